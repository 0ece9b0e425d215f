"""Working out a text file's encoding, and streaming it as UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from chordcast.data.cells.code_pages import guess_code_page
from chordcast.errors import DataError

Opener = Callable[[], AbstractContextManager[Any]]

CHUNK_BYTES = 12 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PROBED_FIELDS = 600
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1b\x1c]")


def detect_encoding(opener: Opener, name: str) -> tuple[str, list[str]]:
    """The encoding, and a note if it is a guess. Reads the whole file, since the first accent may come late."""
    with opener() as stream:
        chunk = stream.read(CHUNK_BYTES)
        if marked := _unicode_by_start(chunk[:4096]):
            return marked, []
        if len(_CONTROL_BYTES.findall(chunk[:4096])) > len(chunk[:4096]) // 100:
            raise DataError(
                f"{name} is a binary file of no known format. Save the table as CSV, xlsx, Parquet or JSON Lines."
            )
        decoder = codecs.getincrementaldecoder("utf-8")()
        while chunk:
            try:
                if not chunk.isascii() or decoder.getstate()[0]:
                    decoder.decode(chunk)
            except UnicodeDecodeError:
                return _guess_code_page(chunk)
            chunk = stream.read(CHUNK_BYTES)
    return "utf-8", []


def _unicode_by_start(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(chunk: bytes) -> tuple[str, list[str]]:
    fields = re.findall(rb"[^\x80-\xff,;\t\r\n\"]{0,30}[\x80-\xff][^,;\t\r\n\"]{0,60}", _accented_part(chunk))
    if sum(map(_is_utf8, fields)) >= len(fields) / 3 and not _are_short(fields):
        return "utf-8", []  # with a damaged spot, which reading will name
    encoding = guess_code_page(list(dict.fromkeys(fields))[:_PROBED_FIELDS])
    example = fields[0].decode(encoding, errors="replace").strip() if fields else ""
    return encoding, [
        f"The text isn't UTF-8, so it was read as {encoding}. If {example!r} looks wrong, give --encoding."
    ]


def _accented_part(chunk: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", chunk)
    start = max(first.start() - 30, 0) if first else 0
    return chunk[start : start + 200_000]


def _are_short(fields: list[bytes]) -> bool:
    """A Chinese or Korean word or two may be valid UTF-8 by chance, though of letters from no one script."""
    words = {field.decode() for field in fields if _is_utf8(field)}
    return len(words) <= 2 and not any(re.search("[A-Za-z]|[\u0800-\uffff]|[а-я]{3}|[α-ω]{3}", word) for word in words)


def _is_utf8(field: bytes) -> bool:
    return "\ufffd" not in field.decode(errors="replace")


def utf8_chunks(opener: Opener, encoding: str, name: str) -> Iterator[bytes]:
    """Whole lines of UTF-8, each ended by a line feed alone, except perhaps the last."""
    rest = b""
    for chunk in _transcoded(opener, encoding, name):
        text = rest + chunk
        held = b"\r" if text.endswith(b"\r") else b""  # its line feed may open the next chunk
        if b"\r" in text:
            text = text.removesuffix(held).replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = _last_row_end(text)
        rest = text[end:] + held
        if len(rest) > 8 * CHUNK_BYTES:
            raise DataError(f"{name} has a line of over {len(rest) >> 20} MB. Save it with one row a line.")
        if end:
            yield text[:end]
    if rest.strip(b"\x1a"):
        yield rest.replace(b"\r", b"\n").rstrip(b"\x1a")


def _transcoded(opener: Opener, encoding: str, name: str) -> Iterator[bytes]:
    decoder, line, is_first = codecs.getincrementaldecoder(encoding)(), 1, True
    with opener() as stream:
        while True:
            raw = stream.read(CHUNK_BYTES)
            try:
                is_ready = encoding == "utf-8" and raw.isascii() and not decoder.getstate()[0]
                chunk = raw if is_ready else decoder.decode(raw, final=not raw).encode()
            except UnicodeError as error:
                start = getattr(error, "start", 0)
                line += raw[:start].count(b"\n")
                cause = f"has bytes ({raw[start : start + 4].hex(' ')}) that aren't" if raw else "is cut off, or isn't"
                raise DataError(
                    f"{name}, row {line} {cause} {encoding} text. Save it again as UTF-8, or give --encoding."
                ) from None
            if b"\x00" in chunk:
                line += chunk[: chunk.index(b"\x00")].count(b"\n")
                raise DataError(
                    f"{name} holds binary data at row {line}, so it is damaged or isn't text. Export it again."
                )
            if not raw:
                return
            line += chunk.count(b"\n")
            yield chunk.removeprefix(codecs.BOM_UTF8) if is_first else chunk
            is_first = False


def _last_row_end(text: bytes) -> int:
    """After the last line feed that is outside quotes. A lone inch mark must not hold back the whole file."""
    last = end = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    for _ in range(200):
        if quotes % 2 == 0 or end == 0:
            break
        previous = text.rfind(b"\n", 0, end - 1) + 1
        quotes -= text.count(b'"', previous, end)
        end = previous
    return end if quotes % 2 == 0 and end else last
