"""A file as chunks of UTF-8, whatever its compression and encoding, and the limits on its rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from chordcast.errors import DataError

CHUNK_BYTES, LONGEST_LINE, MOST_COLUMNS = 12 << 20, 8 << 20, 50_000
_UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1255 cp1256 cp874 gb18030 cp932 cp949 big5hkscs"
_SAMPLE_BYTES, _LONGEST_QUOTED_LINES = 200_000, 200
_RESHAPE = "Save it with one row an observation, as in unique_id,ds,y."


@contextmanager
def _unpacked(path: Path, name: str) -> Iterator[Any]:
    from xopen import xopen

    try:
        # By its descriptor, so that its contents decide and not its name.
        with path.open("rb") as file, open(file.fileno(), "rb", closefd=False) as nameless:
            if not nameless.peek().startswith(b"PK\x03\x04"):
                yield xopen(nameless, "rb", threads=0)
                return
            archive = zipfile.ZipFile(file)
            members = [member for member in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", member)]
            if len(members) != 1:
                raise DataError(
                    f"{name} holds {len(members)} files ({', '.join(members[:5])}). Unpack it and give one."
                )
            yield archive.open(members[0])
    except DataError:
        raise
    except Exception as error:  # Each decompressor has errors of its own, with no common root.
        raise DataError(f"{name} is truncated or damaged ({error}). Export or copy it again.") from None


def guess_encoding(path: Path, name: str) -> tuple[str, list[str]]:
    """With a note, unless it is Unicode. chardet is shown the words alone, since digits would drown them."""
    with _unpacked(path, name) as stream:
        sample = stream.read(_SAMPLE_BYTES) + stream.readline(1000)
        if b"\0" not in sample:
            pieces = iter(lambda: stream.read(_SAMPLE_BYTES) + stream.readline(_SAMPLE_BYTES), b"")
            sample = next((piece for piece in pieces if not piece.isascii()), b"") if sample.isascii() else sample
            cells = dict.fromkeys(re.split(rb'[,;\t\r\n"0-9]|(?<![\x80-\xff])\|', sample))
            sample = b"".join(cell + b" " for cell in cells if not cell.isascii())
    if not sample:  # All of it is ASCII.
        return "utf-8", []
    import chardet

    found = chardet.detect(sample, include_encodings=_UNICODE + _CODE_PAGES.split(), compat_names=False)["encoding"]
    if found is None:
        raise DataError(f"{name} is a binary file, or is damaged. Save the table as CSV, xlsx, Parquet or JSON Lines.")
    example = sample.decode(found, "replace")[:30].strip()
    note = f"The text isn't UTF-8, so it was read as {found}. If {example!r} looks wrong, give --encoding."
    return found, [note] * (found not in _UNICODE)


def utf8_chunks(path: Path, encoding: str, name: str) -> Iterator[bytes]:
    """Whole rows, each ended by a line feed alone, except perhaps the last."""
    with _unpacked(path, name) as stream:
        text = io.TextIOWrapper(stream, encoding)
        line = partial(text.readline, 8 * CHUNK_BYTES + 2 * LONGEST_LINE)
        try:
            while chunk := (text.read(CHUNK_BYTES) + line()).removeprefix("\ufeff").rstrip("\x1a"):
                # A quoted cell may hold line ends, but a lone inch mark mustn't hold back the whole file.
                more, quotes = list[str](), '"' in chunk and chunk.count('"')
                while quotes % 2 and len(more) < _LONGEST_QUOTED_LINES:
                    more.append(line())
                    quotes += more[-1].count('"')
                if "\0" in chunk:
                    raise DataError(f"{name} holds binary data, so it is damaged or isn't text. Export it again.")
                yield "".join([chunk, *more]).encode()
        except UnicodeError as error:
            near = getattr(error, "object", b"")[max(getattr(error, "start", 0) - 30, 0) :][:40]
            raise DataError(
                f"{name} is cut off, or isn't {encoding} text, near {near!r}. Save it as UTF-8, or give --encoding."
            ) from None


def check_width(name: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise DataError(f"{name} has {width:,} columns, and the limit is {MOST_COLUMNS:,}. {_RESHAPE}")


def checked_lines(chunk: bytes, name: str) -> bytes:
    """A line that is too long covers one of the places probed."""
    for place in range(LONGEST_LINE, len(chunk), LONGEST_LINE):
        length = (chunk.find(b"\n", place) + 1 or len(chunk)) - chunk.rfind(b"\n", 0, place) - 1
        if length > LONGEST_LINE:
            raise DataError(
                f"{name} has a line of {length / 2**20:.0f} MB, and the limit is {LONGEST_LINE >> 20} MB. {_RESHAPE}"
            )
    return chunk
