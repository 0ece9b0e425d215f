"""pandas frames and Series, Polars frames, Arrow tables and dictionaries of columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.data.key_types import arrow_type, pandas_type
from chordcast.data.raw_table import (
    CELLS_PER_BLOCK,
    Block,
    RawTable,
    cell_text,
    column_from_cells,
    plain_column,
)
from chordcast.data.spellings.column_names import ID_NAMES, TIME_NAMES, rank
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.part_names import part_named
from chordcast.errors import DataError

_LETTERS: dict[str | None, str] = {"quarter": "Q", "month": "M", "hour": "H"}


def open_frame(frame: Any) -> RawTable:
    table, columns = _columns_of(frame)
    count = len(columns[0]) if columns else 0
    size = max(CELLS_PER_BLOCK // max(len(columns), 1), 1000)
    blocks = (
        Block(
            [plain_column(column.slice(start, size)) for column in columns],
            np.arange(start, min(start + size, count)) + 1,
        )
        for start in range(0, count, size)
    )
    return replace(table, names=[name.strip() for name in table.names], blocks=blocks, typed=True)


def _columns_of(frame: Any) -> tuple[RawTable, list[Any]]:
    """What is known of the table, and its whole columns."""
    if type(frame).__module__.startswith("polars") and hasattr(frame, "lazy"):
        frame = frame.lazy().collect()
        # Arrow has no integers of 128 bits, which Polars' sums may be.
        frame = frame.cast({name: str for name, kind in frame.schema.items() if "Int128" in str(kind)}).to_arrow()
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return RawTable(frame.schema.names, iter(()), types=list(map(arrow_type, frame.schema.types))), frame.columns
    import pandas as pd

    try:
        if isinstance(frame, pd.Series):
            frame = _series_as_frame(frame)
        elif isinstance(frame, list | tuple) and frame and isinstance(frame[0], pd.Series):
            frame = pd.concat(frame, axis="columns")
        elif isinstance(frame, Mapping) or _are_records(frame):
            frame = pd.DataFrame(frame)
        elif not isinstance(frame, pd.DataFrame):
            return _columns_of(pa.RecordBatchReader.from_stream(frame).read_all())
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            f"This {type(frame).__name__} isn't a table. Give a path, a pandas or Polars frame, an Arrow table, "
            "a list or an array of numbers, or a dictionary of those."
        ) from None
    return _pandas_columns(frame)


def _are_records(rows: Any) -> bool:
    is_list = isinstance(rows, list) and bool(rows) and isinstance(rows[0], Mapping)
    return is_list or (isinstance(rows, np.ndarray) and rows.dtype.names is not None)


def _series_as_frame(series: Any) -> Any:
    import pandas as pd

    if series.index.nlevels == 1:
        series = series.rename_axis("ds")
        name = "y" if series.name is None else series.name
        name = _label(name) if isinstance(name, tuple) else name
        return pd.DataFrame({"unique_id": [name] * len(series), "y": series.array}, index=series.index)
    return series.to_frame("y")


def _pandas_columns(frame: Any) -> tuple[RawTable, list[Any]]:
    index, labels = frame.index, frame.columns
    levels = [
        index.get_level_values(place) for place, name in enumerate(index.names) if name is None or name not in labels
    ]
    # The last level, if it is of unnamed integers, may only number the rows. Beside a time and numbers alone, it can't.
    is_numbered = bool(levels) and levels[-1].name is None and levels[-1].dtype.kind in "iu"
    has_labels = any(
        kind.kind not in "iufb" or rank(_label(name), ID_NAMES) is not None for name, kind in frame.dtypes.items()
    )
    numbering = [levels.pop()] if is_numbered and (has_labels or not any(map(_is_time, levels[:-1]))) else []
    keys = [place for place, level in enumerate(levels) if index.nlevels > 1 and not _is_time(level)]
    if len(keys) == index.nlevels and not any(_is_time(column) for _, column in frame.iloc[:, :50].items()):
        keys = [place for place in keys if place < len(levels) - 1 or levels[place].dtype.kind not in "iuf"]
    while labels.nlevels > 1 and labels.get_level_values(0).nunique() == 1:
        labels = labels.droplevel(0)  # pivot() leaves the value's name above every series
    if (
        labels.dtype.kind in "iu"
        and any(map(_is_time, levels))
        and (letter := _LETTERS.get(part_named(_label(labels.name))))
    ):
        labels = labels.map(f"{letter}{{}}".format)  # pivot(columns="month") heads them with bare numbers
    columns = [*levels, *(column for _, column in frame.items()), *numbering]
    stacked = {
        place: tuple(filter(None, map(_label, label)))
        for place, label in enumerate(labels, len(levels))
        if isinstance(label, tuple)
    }
    table = RawTable(
        [_label(level.name) for level in levels] + [_label(label) for label in labels] + [""] * len(numbering),
        iter(()),
        categorical=frozenset(_label(name) for name, kind in frame.dtypes.items() if kind == "category"),
        levels={place: parts for place, parts in stacked.items() if len(parts) > 1},
        keys=frozenset(keys),
        ends_with_index=bool(numbering),
        types=list(map(pandas_type, columns)),
        names_type=str(labels.dtype),
    )
    return table, [_arrow_column(column) for column in columns]


def _is_time(column: Any) -> bool:
    name = _label(column.name)
    is_named = rank(name, TIME_NAMES) is not None or part_named(name) is not None
    first = _label(column.array[0]) if len(column) and column.dtype.kind not in "iuf" else ""
    return is_named or column.dtype.kind in "Mm" or looks_like_date(first)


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
