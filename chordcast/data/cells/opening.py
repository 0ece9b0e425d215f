"""Telling what an input is, by its first bytes rather than its name, and opening it."""

import difflib
import itertools
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path
from typing import Any

import pyarrow as pa

from chordcast.data.cells.database import open_database
from chordcast.data.cells.delimited import open_delimited
from chordcast.data.cells.frames import open_frame
from chordcast.data.cells.json_lines import open_json_lines
from chordcast.data.cells.lakes import lake_format
from chordcast.data.cells.monash import MARK, open_monash
from chordcast.data.cells.plain_python import open_plain
from chordcast.data.cells.text import guess_encoding, utf8_chunks
from chordcast.data.cells.workbook import open_workbook
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import RawTable
from chordcast.data.remote.addresses import check_spelling, is_database, is_store, shown
from chordcast.data.remote.stores import download
from chordcast.data.spool import Scratch
from chordcast.errors import DataError, OptionError

_DATABASES = {b"SQLite f": "sqlite", b"DUCK": "duckdb"}


def input_name(data: Any, frame: str = "the table") -> str:
    if isinstance(data, str | os.PathLike) or is_database(data):
        return "standard input" if data == "-" else shown(data)
    return frame


def open_table(data: Any, name: str, options: ReadOptions, scratch: Scratch, is_side_table: bool = False) -> RawTable:
    """For a side table, the input's --encoding is used only if the text isn't Unicode."""
    data = at_hand(data, name, scratch)
    if is_database(data):
        if is_side_table and not (options.table or options.query):
            raise OptionError(
                f"{name} is a database, and only the input can be read from one. Give a file, or for the future, "
                "have --query return those rows too, with their value null."
            )
        return open_database(data, name, options.table, options.query, scratch)
    if options.table is not None or options.query is not None:
        raise OptionError(f"--table and --query are for databases, and {name} isn't a URL such as sqlite:///sales.db.")
    if not isinstance(data, Path):
        return open_plain(data, options.shape) or open_frame(data)
    start = b"" if data.is_dir() else _first_bytes(data)
    if start.startswith(b"\xd0\xcf\x11\xe0") or (start.startswith(b"PK") and _is_workbook(data)):
        return open_workbook(data, name, options.sheet)
    if scheme := _DATABASES.get(start[:8]) or _DATABASES.get(start[8:]):
        raise OptionError(f"{name} is a database. Give it as {scheme}:///{name}, with --table or --query.")
    if options.sheet is not None:
        raise OptionError(f"--sheet is for workbooks, and {name} isn't one. Leave it out.")
    if data.is_dir() or start.startswith(b"PAR1") or lake_format(data):
        from chordcast.data.cells.parquet import open_parquet

        return open_parquet(data, name)
    return _open_text(data, name, options, is_side_table)


def at_hand(data: Any, name: str, scratch: Scratch) -> Any:
    """What can be read more than once: a local path for a pipe or an object, and a table for a stream of batches."""
    check_spelling(data)
    if isinstance(data, pa.RecordBatchReader):
        return data.read_all()
    if is_database(data) or not (isinstance(data, str | os.PathLike) or _is_stream(data)):
        return data
    try:
        path = _as_file(data, scratch)
        path.is_dir() or _first_bytes(path)
    except OSError as error:
        raise DataError(f"{name} can't be read: {error.strerror}. Check the path and its permissions.") from None
    return path


def _is_stream(data: Any) -> bool:
    return callable(getattr(type(data), "read", None))


def _as_file(data: Any, scratch: Scratch) -> Path:
    if _is_stream(data):
        return _copied(data, scratch)
    if is_store(data):
        return download(data, scratch.new_path(".metadata.json" * data.endswith(".metadata.json")))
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
        return stream.read(12)


def _is_workbook(path: Path) -> bool:
    """A damaged archive counts as one, since that reader names the damage."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))
    except (OSError, RuntimeError, ValueError, zipfile.BadZipFile):
        return True


def _open_text(path: Path, name: str, options: ReadOptions, is_side_table: bool) -> RawTable:
    encoding, notes = (options.encoding, []) if options.encoding and not is_side_table else guess_encoding(path, name)
    if notes and options.encoding:
        encoding, notes = options.encoding, []
    chunks = utf8_chunks(path, encoding, name)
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
