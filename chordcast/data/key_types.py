"""Giving a result's ids and times the types that the input's had, so that the two join."""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

if TYPE_CHECKING:
    import pandas as pd

PYTHON_DATES = "datetime.date"
_TIME_COLUMNS = ("ds", "cutoff", "origin", "arrives", "runs_out")


def pandas_type(column: Any) -> str:
    """A pandas column's type, in the words that `with_key_types` takes."""
    import pandas as pd

    if column.dtype == object and pd.api.types.infer_dtype(column.to_numpy()[:100]) == "date":
        return PYTHON_DATES
    return f"string[{column.dtype.storage}]" if isinstance(column.dtype, pd.StringDtype) else str(column.dtype)


def arrow_type(kind: pa.DataType) -> str:
    """The pandas type that Polars and Arrow convert back to `kind`."""
    if pa.types.is_date(kind):
        return f"{kind}[pyarrow]"
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return kind.to_pandas_dtype().__name__
    return "category" if pa.types.is_dictionary(kind) else ""


def with_key_types(frame: "pd.DataFrame", types: tuple[str, ...]) -> "pd.DataFrame":
    """`types` are those of the input's id and time. A type that can't hold the result's values is passed over."""
    wanted = dict(zip(("unique_id",), types, strict=False)) | dict.fromkeys(_TIME_COLUMNS, types[1] if types else "")
    for name, kind in wanted.items():
        if kind and name in frame and str(frame[name].dtype) != kind:
            frame[name] = _converted(frame[name], kind, is_id=name == "unique_id")
    return frame


def _converted(column: "pd.Series", kind: str, is_id: bool) -> "pd.Series":
    import pandas as pd

    is_time = column.dtype.kind == "M"
    try:
        if kind == PYTHON_DATES:
            return column.dt.date if is_time and (column.dt.normalize() == column).all() else column
        dtype = pd.api.types.pandas_dtype(kind)
        if isinstance(dtype, pd.PeriodDtype):
            return column.dt.to_period(dtype.freq)
        if is_id and (kind == "category" or kind.startswith(("string", "large_string"))):
            return column.astype(dtype)
        # Times that were written as text or as numbers such as 202401 come back as times.
        if (dtype.kind in "iuf") != (column.dtype.kind in "iuf") or dtype.kind not in "iufMm":
            return column
        converted = column.astype(dtype)
        return converted if converted.astype(column.dtype).equals(column) else column
    except (AttributeError, NotImplementedError, OverflowError, TypeError, ValueError):
        return column
