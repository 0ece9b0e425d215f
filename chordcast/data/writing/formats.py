"""A table's file, in the format that its extension names."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from chordcast.data.writing.text import write_delimited, write_json_lines
from chordcast.data.writing.workbook import write_workbook
from chordcast.errors import OptionError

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


def write_file(tables: Iterable[pa.Table], path: Path, escape_formulas: bool) -> list[str]:
    """Returns notes for the user."""
    kind, compression = format_of(path)
    if kind == "parquet":
        return _write_parquet(iter(tables), path)
    if kind == "xlsx":
        return write_workbook(tables, path)
    with pa.output_stream(str(path), compression=compression) as sink:
        if kind == "jsonl":
            return write_json_lines(tables, sink)
        return write_delimited(tables, sink, "\t" if kind == "tsv" else ",", escape_formulas)


def is_parquet(name: str) -> bool:
    return _FORMATS.get(Path(name).suffix.lower()) == "parquet"


def format_of(path: Path) -> tuple[str, str | None]:
    """And the compression."""
    compression = _COMPRESSIONS.get(path.suffix.lower())
    kind = _FORMATS.get(Path(path.stem).suffix.lower() if compression else path.suffix.lower())
    if kind is None or (compression and kind in ("parquet", "xlsx")):
        raise OptionError(
            f"The output's format follows its extension, and {path.name!r} has none that is known. "
            "Use .csv, .tsv, .jsonl (each also with .gz), .parquet or .xlsx."
        )
    return kind, compression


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
