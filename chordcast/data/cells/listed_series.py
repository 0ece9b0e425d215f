"""Series that come whole, as a start and a list of values, laid out as a long table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, first_day, month_of, month_phase
from chordcast.data.frequency import Frequency
from chordcast.data.raw_table import Block, RawTable, as_text, column_from_cells, is_text

_ROWS_A_BLOCK = 500_000
_LAST_STAMP = 2_932_896 * DAY  # the end of the year 9999


@dataclass(frozen=True)
class Listed:
    """`start` is a stamp, or with no frequency the number of the first period. `row` is its line in the file."""

    id: Any
    start: int
    values: pa.Array
    row: int
    attributes: tuple[str | None, ...] = ()


def long_table(series: Iterable[Listed], frequency: Frequency | None, attributes: Iterable[str] = ()) -> RawTable:
    return RawTable(["unique_id", "ds", "y", *attributes], _blocks(series, frequency), typed=True)


def _blocks(series: Iterable[Listed], frequency: Frequency | None) -> Iterator[Block]:
    waiting: list[Listed] = []
    rows = 0
    for one in series:
        waiting.append(one)
        rows += len(one.values)
        if rows >= _ROWS_A_BLOCK:
            yield _block(waiting, frequency)
            waiting, rows = [], 0
    if waiting:
        yield _block(waiting, frequency)


def _block(series: list[Listed], frequency: Frequency | None) -> Block:
    # An empty series keeps one empty row, so that it is accounted for.
    values = [one.values if len(one.values) else pa.nulls(1, pa.float64()) for one in series]
    as_one_type = as_text if any(map(is_text, values)) else lambda column: column.cast(pa.float64(), safe=False)
    owners = np.repeat(np.arange(len(series)), list(map(len, values)))
    stamps = np.concatenate([_stamps(one.start, len(y), frequency) for one, y in zip(series, values, strict=True)])
    labels = zip(*((one.id, *one.attributes) for one in series), strict=True)
    ids, *attributes = (column_from_cells(cells).take(owners) for cells in labels)
    times = pa.array(stamps) if frequency is None else pa.array(stamps, pa.timestamp("us"))
    rows = np.array([one.row for one in series])[owners]
    return Block([ids, times, pa.concat_arrays(list(map(as_one_type, values))), *attributes], rows)


def _stamps(start: int, count: int, frequency: Frequency | None) -> IntArray:
    steps = np.arange(count)
    if frequency is None or frequency.calendar.kind == "fixed":
        return start + steps * (frequency.calendar.step if frequency else 1)
    calendar, stamp = frequency.calendar, np.array([start])
    if calendar.kind != "months":
        return calendar.stamps(frequency.period_of(stamp) + steps, stamp % DAY)
    month = month_of(stamp // DAY)
    is_month_end = stamp // DAY + 1 == first_day(month + 1)
    day = np.where(is_month_end, 31, stamp // DAY - first_day(month) + 1)
    return calendar.stamps(month // calendar.step + steps, month_phase(month % calendar.step, day, stamp % DAY))


def fits_the_calendar(start: int, count: int, frequency: Frequency) -> bool:
    """Whether the series ends before the year 10000."""
    step = frequency.calendar.step * {"fixed": 1, "months": 31 * DAY}.get(frequency.calendar.kind, DAY)
    return start + count * step < _LAST_STAMP
