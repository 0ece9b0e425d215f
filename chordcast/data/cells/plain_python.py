"""Series with no table round them: a list or an array of values, several of those, or a dictionary of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.data.cells.listed_series import Listed, long_table
from chordcast.data.raw_table import RawTable, column_from_cells, plain_column
from chordcast.data.spellings.column_names import ID_NAMES, TIME_NAMES, rank
from chordcast.data.spellings.part_names import part_named


def open_plain(data: Any, shape: str | None) -> RawTable | None:
    """None if it is something else, such as a dictionary of columns. Periods count from 0, as places in a list do."""
    notes = []
    if isinstance(data, Mapping):
        if not data or not all(map(_is_values, data.values())) or _are_columns(list(map(str, data))):
            return None
    elif _is_values(data) and len(data):
        data = {getattr(data, "name", None) or "y": data}
    elif isinstance(data, np.ndarray) and data.ndim == 2 and data.size and _is_values(data[0]):
        shape = shape or ("rows" if data.shape[1] >= data.shape[0] else "columns")
        notes = [f"Each of the array's {shape} is read as a series. shape='rows' or 'columns' says which."]
        data = dict(enumerate(data if shape == "rows" else data.T))
    elif isinstance(data, list | tuple) and data and all(map(_is_values, data)):
        data = dict(enumerate(data))
    else:
        return None
    series = (Listed(name, 0, _column(values), row) for row, (name, values) in enumerate(data.items(), start=1))
    return replace(long_table(series, None), notes=notes)


def _is_values(data: Any) -> bool:
    """A pandas Series isn't, since it has times of its own."""
    if isinstance(data, np.ndarray):
        return data.ndim == 1 and (data.dtype.kind in "iufb" or (data.dtype == object and _is_values(list(data[:100]))))
    if isinstance(data, pa.Array | pa.ChunkedArray) or (type(data).__module__, type(data).__name__) == _POLARS_SERIES:
        return _is_values(data[:100].to_numpy(**{"zero_copy_only": False} if isinstance(data, pa.Array) else {}))
    is_sequence = isinstance(data, Sequence) and not isinstance(data, str | bytes)
    return is_sequence and all(cell is None or isinstance(cell, Real | Decimal) for cell in data[:100])


_POLARS_SERIES = ("polars.series.series", "Series")


def _are_columns(names: list[str]) -> bool:
    has_time = any(rank(name, TIME_NAMES) is not None or part_named(name) for name in names[:100])
    return len(names) > 1 and (has_time or any(rank(name, ID_NAMES[:2]) is not None for name in names[:100]))


def _column(values: Any) -> pa.Array:
    if isinstance(values, np.ndarray) and values.dtype != object:
        return pa.array(np.ma.filled(values.astype(np.float64), np.nan), from_pandas=True)
    if hasattr(values, "to_arrow") or isinstance(values, pa.Array | pa.ChunkedArray):
        return plain_column(values.to_arrow() if hasattr(values, "to_arrow") else values)
    return column_from_cells(list(values))
