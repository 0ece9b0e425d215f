"""Tables out, as CSV, TSV, Parquet, xlsx or JSON Lines: streamed, and whole or not at all."""

import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from chordcast.data.remote.addresses import is_database, is_store, scheme_of, shown
from chordcast.data.remote.stores import check_store, placed
from chordcast.data.writing.text import write_delimited, write_json_lines
from chordcast.data.writing.workbook import write_workbook
from chordcast.errors import OptionError, WriteError
from chordcast.replacing import FREE_SPACE, NO_ROOM, atomic_path

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".xlsx": "xlsx",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
}
_COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}
_ROW_GROUP = 250_000


def check_output(path: str | os.PathLike[str] | None, inputs: Iterable[object] = ()) -> None:
    """Refuse, before any work, a table's path that couldn't be written or that would replace an input."""
    if path is not None and str(path) != "-":
        if not is_database(path):
            _format_of(Path(shown(path)))
        check_destination(path, inputs)


def check_destination(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """The same for a file of any kind, such as a model or a report."""
    if is_store(path):
        return check_store(str(path), list(inputs))
    if scheme_of(path):
        raise OptionError(f"Can't write this to {shown(path)}. Name a file; only a job's --output may be a database.")
    target = Path(path)
    if target.is_dir():
        raise OptionError(f"The output {target} is a folder. Give a file's name.")
    if not target.parent.is_dir():
        raise OptionError(f"The output's folder {target.parent} doesn't exist. Create it, or choose another.")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise OptionError(f"The output's folder {target.parent} isn't writable. Choose another.")
    for source in inputs:
        if isinstance(source, str | os.PathLike) and _would_change(target, os.fspath(source)):
            raise OptionError(f"The output {target} would overwrite the input {source}. Choose another name or folder.")
    return None


def _would_change(target: Path, source: str) -> bool:
    try:
        if source == "-":
            return os.path.samestat(os.fstat(sys.stdin.fileno()), target.stat())
        if Path(source).is_dir():
            # A Parquet file written into an input folder would be read as history next time.
            inside = target.resolve().is_relative_to(Path(source).resolve())
            return inside and _FORMATS.get(target.suffix.lower()) == "parquet"
        return target.samefile(source)
    except (OSError, ValueError):
        return False


def write_tables(
    tables: Iterable[pa.Table], path: str | os.PathLike[str] | None, escape_formulas: bool = True
) -> list[str]:
    """Write tables of one schema as one file, or as CSV on standard output. Returns notes for the user."""
    if path is None or str(path) == "-":
        return _write_standard_output(tables, escape_formulas)
    check_output(path)
    try:
        with placed(path) as local, atomic_path(local) as partial:
            return _write_file(tables, partial, *_format_of(Path(local)), escape_formulas)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        remedy = FREE_SPACE if error.errno in NO_ROOM else "No file was replaced. Mend that, or write elsewhere."
        raise WriteError(f"Can't write {shown(path)}: {cause}. {remedy}") from None


def _write_file(
    tables: Iterable[pa.Table], path: Path, kind: str, compression: str | None, escape_formulas: bool
) -> list[str]:
    if kind == "parquet":
        return _write_parquet(iter(tables), path)
    if kind == "xlsx":
        return write_workbook(tables, path)
    with pa.output_stream(str(path), compression=compression) as sink:
        if kind == "jsonl":
            return write_json_lines(tables, sink)
        return write_delimited(tables, sink, "\t" if kind == "tsv" else ",", escape_formulas)


def _format_of(path: Path) -> tuple[str, str | None]:
    compression = _COMPRESSIONS.get(path.suffix.lower())
    kind = _FORMATS.get(Path(path.stem).suffix.lower() if compression else path.suffix.lower())
    if kind is None or (compression and kind in ("parquet", "xlsx")):
        raise OptionError(
            f"The output's format follows its extension, and {path.name!r} has none that is known. "
            "Use .csv, .tsv, .jsonl (each also with .gz), .parquet or .xlsx."
        )
    return kind, compression


def _write_standard_output(tables: Iterable[pa.Table], escape_formulas: bool) -> list[str]:
    # Held back until it is complete, so that a pipe never receives half a result.
    with tempfile.SpooledTemporaryFile(max_size=32 << 20) as held:
        notes = write_delimited(tables, held, ",", escape_formulas)
        held.seek(0)
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(held, sys.stdout.buffer)
        else:
            sys.stdout.write(held.read().decode())
        sys.stdout.flush()
    return notes


def _write_parquet(tables: Iterator[pa.Table], path: Path) -> list[str]:
    import pyarrow.parquet as pq

    first = next(tables, pa.table({}))
    with pq.ParquetWriter(path, first.schema) as writer:
        waiting: list[pa.Table] = []
        rows = 0
        for table in itertools.chain([first], tables):
            waiting.append(table.cast(first.schema))
            rows += table.num_rows
            if rows >= _ROW_GROUP:
                writer.write_table(pa.concat_tables(waiting))
                waiting, rows = [], 0
        if waiting:
            writer.write_table(pa.concat_tables(waiting))
    return []
