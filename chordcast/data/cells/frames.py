"""pandas frames and Series, Polars frames, Arrow tables and dictionaries of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.data.raw_table import (
    CELLS_PER_BLOCK,
    Block,
    RawTable,
    cell_text,
    column_from_cells,
    plain_column,
)
from chordcast.errors import DataError


def open_frame(frame: Any) -> RawTable:
    names, columns = _columns_of(frame)
    count = len(columns[0]) if columns else 0
    size = max(CELLS_PER_BLOCK // max(len(columns), 1), 100)
    blocks = (
        Block(
            [plain_column(column.slice(start, size)) for column in columns],
            np.arange(start, min(start + size, count)) + 1,
        )
        for start in range(0, count, size)
    )
    kinds = frame.dtypes.items() if hasattr(frame, "iloc") and frame.ndim == 2 else ()
    declared = [_label(name) for name, kind in kinds if kind == "category"]
    return RawTable([name.strip() for name in names], blocks, typed=True, categorical=frozenset(declared))


def _columns_of(frame: Any) -> tuple[list[str], list[Any]]:
    if type(frame).__module__.startswith("polars") and hasattr(frame, "lazy"):
        frame = frame.lazy().collect().to_arrow()
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return frame.schema.names, frame.columns
    import pandas as pd

    try:
        if isinstance(frame, pd.Series):
            frame = _series_as_frame(frame)
        elif isinstance(frame, Mapping) or (isinstance(frame, list) and frame and isinstance(frame[0], Mapping)):
            frame = pd.DataFrame(frame)
        elif not isinstance(frame, pd.DataFrame):
            table = pa.table(frame) if hasattr(frame, "__arrow_c_stream__") else None
            return table.schema.names, table.columns  # type: ignore[union-attr]
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            f"This {type(frame).__name__} isn't a table. Give a path, a pandas or Polars frame, an Arrow table, "
            "or pandas.Series(values) for one series."
        ) from None
    return _pandas_columns(frame)


def _series_as_frame(series: Any) -> Any:
    import pandas as pd

    if series.index.nlevels == 1:
        series = series.rename_axis("ds")
        name = "y" if series.name is None else series.name
        return pd.DataFrame({"unique_id": [name] * len(series), "y": series.array}, index=series.index)
    return series.to_frame("y")


def _pandas_columns(frame: Any) -> tuple[list[str], list[Any]]:
    index = frame.index
    # An unnamed index of integers only numbers the rows.
    levels = [
        index.get_level_values(level)
        for level, name in enumerate(index.names)
        if (name is None and index.get_level_values(level).dtype.kind not in "iu") or name not in (None, *frame.columns)
    ]
    labels = frame.columns
    while labels.nlevels > 1 and labels.get_level_values(0).nunique() == 1:
        labels = labels.droplevel(0)  # pivot() leaves the value's name above every series
    names = [_label(level.name) for level in levels] + [_label(label) for label in labels]
    columns = [*levels, *(frame.iloc[:, place] for place in range(frame.shape[1]))]
    return names, [_arrow_column(column) for column in columns]


def _label(label: Any) -> str:
    if isinstance(label, tuple):
        return "/".join(filter(None, map(_label, label)))
    return cell_text(getattr(label, "start_time", label)) or ""


def _arrow_column(column: Any) -> Any:
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.dtype.categories.dtype if not column.isna().any() else object)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    # Arrow would put times of several offsets into the first one's zone.
    if column.dtype != object or pd.api.types.infer_dtype(column) == "string":
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, TypeError, UnicodeError):
            pass
    cells = [None if missing else cell for cell, missing in zip(column, pd.isna(column), strict=True)]
    cells = [cell.encode(errors="replace").decode() if isinstance(cell, str) else cell for cell in cells]
    return column_from_cells([getattr(cell, "start_time", cell) for cell in cells])
