"""Tables out, as CSV, TSV, Parquet, xlsx or JSON Lines: streamed, and whole or not at all."""

import os
from collections.abc import Iterable

import pyarrow as pa

from chordcast.data.writing.destinations import check_destination, check_distinct, check_output
from chordcast.data.writing.outputs import Outputs

__all__ = ["Outputs", "check_destination", "check_distinct", "check_output", "write_tables"]


def write_tables(
    tables: Iterable[pa.Table], path: str | os.PathLike[str] | None, escape_formulas: bool = True
) -> list[str]:
    """Write tables of one schema as one file, or as CSV on standard output. Returns notes for the user."""
    check_output(path)
    with Outputs() as outputs:
        outputs.tables(tables, path, escape_formulas)
    return outputs.notes
