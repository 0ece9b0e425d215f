"""CSV, TSV and JSON Lines."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import as_text

# What a spreadsheet takes for the start of a formula, unless the whole cell is a number.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_ROWS_AT_ONCE = 100_000


def write_delimited(tables: Iterable[pa.Table], sink: Any, separator: str, escape_formulas: bool) -> list[str]:
    escaped_example, has_header, times = None, False, TimeFormatter()
    for table in _slices(tables):
        if not has_header:
            names = pa.array(table.column_names, pa.string())
            names, escaped_example = _without_formulas(names) if escape_formulas else (names, None)
            sink.write((separator.join(_quoted(names, separator).to_pylist()) + "\n").encode())
            has_header = True
        fields = []
        for column in (column.combine_chunks() for column in table.columns):
            text = times.as_text(column) if pa.types.is_timestamp(column.type) else _plain_text(column)
            if _is_text(column.type):
                text, example = _without_formulas(text) if escape_formulas else (text, None)
                escaped_example = escaped_example or example
                text = _quoted(text, separator)
            fields.append(text.fill_null(""))
        if table.num_rows:
            lines = pc.binary_join_element_wise(*fields, separator)
            sink.write(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer())
            sink.write(b"\n")
    if escaped_example is None:
        return []
    return [
        f"Text such as {escaped_example!r} was written with a leading apostrophe, so that a spreadsheet won't run it "
        "as a formula. --no-escape-formulas writes it unchanged."
    ]


def write_json_lines(tables: Iterable[pa.Table], sink: Any) -> list[str]:
    times = TimeFormatter()
    for table in _slices(tables):
        columns = [_json_values(column.combine_chunks(), times) for column in table.columns]
        records = (dict(zip(table.column_names, row, strict=True)) for row in zip(*columns, strict=True))
        sink.write("".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records).encode())
    return []


class TimeFormatter:
    """ISO 8601, as bare dates until a time of day is seen."""

    def __init__(self) -> None:
        self._has_clock = False

    def as_text(self, times: pa.Array) -> pa.Array:
        encoded = times.dictionary_encode()
        distinct = encoded.dictionary
        microseconds = distinct.cast(pa.timestamp("us", times.type.tz), safe=False)
        stamps = microseconds.cast(pa.int64()).to_numpy()
        self._has_clock = self._has_clock or bool(np.any(stamps % 86_400_000_000))
        if times.type.tz:
            text = pa.array([time.isoformat(sep=" ") for time in microseconds.to_pylist()], pa.string())
        elif not self._has_clock:
            text = microseconds.cast(pa.date32()).cast(pa.string())
        else:
            text = microseconds.cast(pa.timestamp("us" if np.any(stamps % 1_000_000) else "s")).cast(pa.string())
        return text.take(encoded.indices)


def _slices(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    for table in tables:
        for start in range(0, max(table.num_rows, 1), _ROWS_AT_ONCE):
            yield table.slice(start, _ROWS_AT_ONCE)


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind)


def _plain_text(column: pa.Array) -> pa.Array:
    if pa.types.is_duration(column.type):
        return as_text(column)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    return column.cast(pa.string())


def _without_formulas(text: pa.Array) -> tuple[pa.Array, str | None]:
    risky = pc.match_substring_regex(text, _FORMULA_START)
    if pc.any(risky).as_py():
        risky = pc.and_not(risky, pc.match_substring_regex(text, _PLAIN_NUMBER))
    if not pc.any(risky).as_py():
        return text, None
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text), text.filter(risky)[0].as_py()


def _quoted(text: pa.Array, separator: str) -> pa.Array:
    # Semicolons and tabs too: a spreadsheet may split on them, and start a cell, and so a formula, mid-id.
    needs_quotes = pc.match_substring_regex(text, f'["\r\n;\t{separator}]|^ | $')
    if not pc.any(needs_quotes).as_py():
        return text
    return pc.if_else(
        needs_quotes, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
    )


def _json_values(column: pa.Array, times: TimeFormatter) -> list[Any]:
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring(times.as_text(column), " ", "T").to_pylist()
    if pa.types.is_floating(column.type):
        return [value if value is not None and math.isfinite(value) else None for value in column.to_pylist()]
    return (_plain_text(column) if pa.types.is_temporal(column.type) else column).to_pylist()
