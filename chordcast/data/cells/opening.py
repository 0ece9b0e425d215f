"""Telling what an input is, by its first bytes rather than its name, and opening it."""

import bz2
import difflib
import gzip
import itertools
import lzma
import os
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from chordcast.data.cells.database import open_database
from chordcast.data.cells.delimited import open_delimited
from chordcast.data.cells.encoding import Opener, detect_encoding, utf8_chunks
from chordcast.data.cells.frames import open_frame
from chordcast.data.cells.json_lines import open_json_lines
from chordcast.data.cells.monash import MARK, open_monash
from chordcast.data.cells.plain_python import open_plain
from chordcast.data.cells.workbook import open_workbook
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import RawTable
from chordcast.data.remote.addresses import check_spelling, is_database, is_store, shown
from chordcast.data.remote.stores import download
from chordcast.data.spool import Scratch
from chordcast.errors import DataError, OptionError

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_SQLITE = b"SQLite f"
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(str(path), compression="zstd"),
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 9)},
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException, RuntimeError)


def input_name(data: Any, frame: str = "the table") -> str:
    if isinstance(data, str | os.PathLike) or is_database(data):
        return "standard input" if data == "-" else shown(data)
    return frame


def open_table(data: Any, name: str, options: ReadOptions, scratch: Scratch, is_side_table: bool = False) -> RawTable:
    """For a side table, the input's --encoding is used only if the text isn't Unicode."""
    check_spelling(data)
    if is_database(data):
        if is_side_table and not (options.table or options.query):
            raise OptionError(
                f"{name} is a database, and only the input can be read from one. Give a file, or for the future, "
                "have --query return those rows too, with their value null."
            )
        return open_database(data, name, options.table, options.query, scratch)
    if options.table is not None or options.query is not None:
        raise OptionError(f"--table and --query are for databases, and {name} isn't a URL such as sqlite:///sales.db.")
    if not isinstance(data, str | os.PathLike) and not _is_stream(data):
        return open_plain(data, options.shape) or open_frame(data)
    try:
        path = _as_file(data, scratch)
        start = b"" if path.is_dir() else _first_bytes(path)
    except OSError as error:
        raise DataError(f"{name} can't be read: {error.strerror}. Check the path and its permissions.") from None
    with _naming_damage(name):
        if start.startswith(_OLD_EXCEL) or (start.startswith(_ZIP) and _is_workbook(path)):
            return open_workbook(path, name, options.sheet)
    if start.startswith(_SQLITE):
        raise OptionError(f"{name} is an SQLite database. Give it as sqlite:///{name}, with --table or --query.")
    if options.sheet is not None:
        raise OptionError(f"--sheet is for workbooks, and {name} isn't one. Leave it out.")
    if path.is_dir() or start.startswith(_PARQUET):
        from chordcast.data.cells.parquet import open_parquet

        return open_parquet(path, name)
    return _open_text(partial(_decompressed, path, start, name), name, options, is_side_table)


def _is_stream(data: Any) -> bool:
    return callable(getattr(type(data), "read", None))


def _as_file(data: Any, scratch: Scratch) -> Path:
    """Pipes are copied to a file, which can be read twice."""
    if _is_stream(data):
        return _copied(data, scratch)
    if is_store(data):
        return download(data, scratch.new_path())
    if str(data) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("'-' reads standard input, but nothing is piped in. Pipe a table in, or give a path.")
        return _copied(getattr(sys.stdin, "buffer", sys.stdin), scratch)
    path = Path(os.path.expanduser(data))  # noqa: PTH111 (Path.expanduser raises for Excel's "~$book.xlsx")
    if not path.exists():
        siblings = [sibling.name for sibling in path.parent.iterdir()] if path.parent.is_dir() else []
        near = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        remedy = f"Did you mean {path.parent / near[0]}?" if near else "Check the path."
        raise DataError(
            f"The file {shown(data)} doesn't exist. {'Download it first.' if '://' in str(data) else remedy}"
        )
    if path.is_fifo():
        with path.open("rb") as stream:
            return _copied(stream, scratch)
    return path


def _copied(stream: Any, scratch: Scratch) -> Path:
    path = scratch.new_path()
    is_text = isinstance(stream.read(0), str)
    with path.open("w", encoding="utf-8", newline="") if is_text else path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(8)


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DataError(f"{name} is truncated or damaged ({error}). Export or copy it again.") from None


@contextmanager
def _decompressed(path: Path, start: bytes, name: str) -> Iterator[Any]:
    with _naming_damage(name):
        if start.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive, archive.open(_only_member(archive, name)) as stream:
                yield stream
            return
        opener = next((opener for mark, opener in _DECOMPRESSORS.items() if start.startswith(mark)), None)
        with opener(path) if opener else path.open("rb") as stream:
            yield stream


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [member for member in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", member)]
    if len(members) != 1:
        raise DataError(
            f"{name} holds {len(members)} files ({', '.join(members[:5])}). Unpack it and give one of them."
        )
    return members[0]


def _open_text(opener: Opener, name: str, options: ReadOptions, is_side_table: bool) -> RawTable:
    encoding, notes = (
        (options.encoding, []) if options.encoding and not is_side_table else detect_encoding(opener, name)
    )
    if notes and options.encoding:
        encoding, notes = options.encoding, []
    chunks = utf8_chunks(opener, encoding, name)
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    if re.match(rb"\s*(<(\?xml|!doctype|html|table)|%PDF)", first, re.IGNORECASE):
        raise DataError(f"{name} is a web page or a document, whatever its name says. Save the table as CSV or xlsx.")
    if re.match(rb'\s*(\[\s*)?\{\s*("|$)|\s*\[\s*\]?\s*$', first):
        table = open_json_lines(chunks, name, options.freq)
    elif re.match(MARK, first[:100_000]):
        table = open_monash(chunks, name)
    else:
        table = open_delimited(chunks, name, options.separator)
    table.notes[:0] = notes
    return table
