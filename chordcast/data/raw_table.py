"""A table as its format gave it: named columns whose meaning isn't known yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, IntArray

CELLS_PER_BLOCK = 1_500_000

Levels = dict[int, tuple[str, ...]]  # by column, the parts of a name that a header of several rows gave it


@dataclass(frozen=True)
class Block:
    """Consecutive rows. `rows` are their numbers as the user's editor shows them."""

    columns: list[pa.Array]
    rows: IntArray

    def filter(self, keep: BoolArray) -> "Block":
        mask = pa.array(keep)
        return Block([column.filter(mask) for column in self.columns], self.rows[keep])


@dataclass
class RawTable:
    names: list[str]
    blocks: Iterator[Block]
    # Frames and Parquet declare their columns' types. Elsewhere a type is only how a cell was spelled.
    typed: bool = False
    separator: str | None = None
    # Whether the writer put spaces round every field, so that they are no part of an id.
    padded: bool = False
    # Whether an integer id was written as one, as in JSON, and isn't just how a spreadsheet holds digits.
    keeps_integers: bool = False
    categorical: frozenset[str] = frozenset()  # the columns that a frame declares to be categories
    levels: Levels = field(default_factory=dict)
    keys: frozenset[int] = frozenset()  # the levels of a frame's index that name its series
    ends_with_index: bool = False  # whether the last column is a frame's index of integers, which may only number rows
    types: list[str] = field(default_factory=list)  # of a frame's columns, as `key_types` words them
    names_type: str = ""  # and of its headings
    freq: str | None = None  # where the format declares it
    preamble: str = ""  # the text above the rows, which may state a start or a code for missing values
    formulas: dict[int, str] = field(default_factory=dict)  # by column, the first cell whose value wasn't stored
    notes: list[str] = field(default_factory=list)


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type))


def is_numeric(column: pa.Array) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def as_text(column: pa.Array, local: bool = False) -> pa.Array:
    """With `local`, a timestamp at midnight is written as its day."""
    is_time = pa.types.is_duration(column.type) or (local and pa.types.is_timestamp(column.type))
    if pa.types.is_floating(column.type) or is_time or "binary" in str(column.type):
        encoded = column.dictionary_encode()
        words = pa.array([cell_text(cell) for cell in encoded.dictionary.to_pylist()], pa.string())
        return words.take(encoded.indices)
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.array([cell_text(cell) for cell in column.to_pylist()], pa.string())


def mask_of(condition: pa.Array, null: bool = False) -> BoolArray:
    return condition.fill_null(null).to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> BoolArray:
    return mask_of(pc.match_substring_regex(text, pattern, ignore_case=True))


def is_blank(column: pa.Array) -> BoolArray:
    if is_text(column):
        return mask_of(pc.or_(pc.utf8_is_space(column), pc.equal(column, "")), null=True)
    return mask_of(pc.is_null(column, nan_is_null=True))


def plain_column(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Any Arrow column as text, numbers, booleans, timestamps or durations."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        return plain_column(column.dictionary).take(column.indices)
    if pa.types.is_date(column.type):
        return column.cast(pa.timestamp("us"))
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64()) if column.type.scale > 0 else column.cast(pa.string())
    if pa.types.is_float16(column.type):
        return column.cast(pa.float64())
    is_time = pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type)
    if is_numeric(column) or is_time or pa.types.is_boolean(column.type):
        return column
    return as_text(column)


def cell_text(cell: Any) -> str | None:
    """A spreadsheet's or Python's value as it would be typed."""
    if cell is None or isinstance(cell, str):
        return cell
    if cell != cell:  # NaN and NaT
        return None
    if isinstance(cell, datetime):
        is_day = cell.time() == time() and cell.tzinfo is None
        return cell.date().isoformat() if is_day else cell.isoformat(sep=" ")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(
            ".000000"
        )
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    if isinstance(cell, bytes | bytearray | memoryview):
        text = bytes(cell).decode(errors="surrogateescape")
        return text if text.isprintable() else f"0x{cell.hex()}"
    return str(cell)


def column_from_cells(cells: Sequence[Any]) -> pa.Array:
    """Numbers if every filled cell is one, else text."""
    cells = [None if isinstance(cell, str) and not cell else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and bool not in kinds and all(issubclass(kind, Real | Decimal) for kind in kinds):
        if not all(issubclass(kind, Integral) for kind in kinds):
            return pa.array(np.array(cells, dtype=np.float64), from_pandas=True)
        if all(cell is None or abs(cell) < 2**63 for cell in cells):
            return pa.array(cells, pa.int64())
    if float in kinds and any(isinstance(cell, str) and "," in cell and cell[-1].isdigit() for cell in cells):
        # Real numbers among text such as "1,5": the exponent keeps their point from being read as a thousands mark.
        cells = [
            f"{cell}e0" if isinstance(cell, float) and "e" not in str(cell) and cell % 1 > 0 else cell for cell in cells
        ]
    return pa.array(cells if kinds == {str} else [cell_text(cell) for cell in cells], pa.string())
