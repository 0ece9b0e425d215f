"""GluonTS's JSON Lines: one object a series, with its start and a list called target."""

import itertools
import json
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chordcast.data.calendar import DAY, HOUR, SECOND, first_day, month_of
from chordcast.data.cells.listed_series import Listed, fits_the_calendar, long_table
from chordcast.data.collection import Collection
from chordcast.data.frequency import Frequency, parse_frequency
from chordcast.data.raw_table import RawTable, column_from_cells, is_numeric
from chordcast.data.season_test import SeasonTest
from chordcast.data.spellings.spans import Span, read_span
from chordcast.errors import DataError

_OF_SEASON = {4: "quarterly", 7: "daily", 12: "monthly", 24: "hourly", 52: "weekly"}
_OF_DAYS = {7: "weekly", 28: "monthly", 29: "monthly", 30: "monthly", 31: "monthly", 365: "yearly", 366: "yearly"}
_OF_DAYS |= dict.fromkeys((90, 91, 92), "quarterly")
_PROBED_SERIES = 200

Records = dict[int, dict[str, Any]]


def is_gluonts(record: dict[str, Any]) -> bool:
    return isinstance(record.get("target"), list)


def open_gluonts(groups: Iterator[Records], name: str, freq: str | None) -> RawTable:
    first = next(groups)
    record, sample = next(iter(first.values())), dict(itertools.islice(first.items(), _PROBED_SERIES))
    notes = ["Read the file as GluonTS's format, one line a series."]
    freq = freq or record.get("freq") or _declared_beside(name)
    if not freq and "start" in record:
        freq = _likely_freq(name, sample)
        notes.append(f"That format doesn't say how long a period is. It is taken to be {freq}; --freq overrides this.")
    frequency = parse_frequency(str(freq)) if freq and "start" in record else None
    static = [
        (key, place) for key in ("feat_static_cat", "feat_static_real") for place in range(len(_list(record, key)))
    ]
    lines = (line for records in itertools.chain([first], groups) for line in records.items())
    series = (_series(name, *line, order, frequency, static) for order, line in enumerate(lines))
    table = long_table(series, frequency, [f"{key}_{place}" for key, place in static])
    return replace(table, freq=str(freq) if freq else None, notes=notes)


def _list(record: dict[str, Any], key: str) -> list[Any]:
    return cells if isinstance(cells := record.get(key), list) else []


def _series(
    name: str, row: int, record: dict[str, Any], order: int, frequency: Frequency | None, static: list[tuple[str, int]]
) -> Listed:
    target = record.get("target")
    if not isinstance(target, list) or any(isinstance(cell, list) for cell in target[:1]):
        raise DataError(f"{name}, row {row}: its target isn't one list of numbers. Give each series a line of its own.")
    start = _start(name, row, record).first if frequency else 1
    if frequency and frequency.year_ends and re.fullmatch(r"\d{4}(Q\d)?", str(record["start"])):
        # As pandas has it, a fiscal year is named for the calendar year that it ends in.
        start = int(first_day(month_of(np.array([start // DAY])) + frequency.year_ends - 12)[0]) * DAY
    if frequency and not fits_the_calendar(start, len(target), frequency):
        raise DataError(f"{name}, row {row}: at this frequency the series runs past the year 9999. Correct --freq.")
    attributes = tuple(next(map(str, _list(record, key)[place:]), None) for key, place in static)
    return Listed(record.get("item_id", record.get("id", order)), start, column_from_cells(target), row, attributes)


def _start(name: str, row: int, record: dict[str, Any]) -> Span:
    written = str(record.get("start"))
    if (span := read_span(written, "ymd", None)) is None:
        raise DataError(f"{name}, row {row}: the start {written[:40]!r} is not a date. Write it as 2024-01-31 08:00.")
    return span


def _declared_beside(name: str) -> str | None:
    """A saved data set has metadata.json beside its folders train and test."""
    for folder in Path(name).absolute().parents[:2]:
        with suppress(OSError, ValueError, AttributeError):
            metadata = json.loads((folder / "metadata.json").read_bytes())
            if freq := metadata.get("freq") or metadata.get("time_granularity"):
                return str(freq)
    return None


def _likely_freq(name: str, sample: Records) -> str:
    """By how the starts are written, or else by the season, among the periods that would end in the past."""
    spans = [_start(name, row, record) for row, record in sample.items()]
    if re.search(r"\d-\d+-\d+/", str(next(iter(sample.values()))["start"])):
        return "weekly"
    if spelled := _OF_DAYS.get((spans[0].last + 1 - spans[0].first) // DAY):
        return spelled
    starts = np.array([span.first for span in spans])
    if np.any(starts % HOUR):
        raise DataError(
            f"{name} is in GluonTS's format, which doesn't say how long a period is. Give --freq 15min, say."
        )
    days, months = starts // DAY, month_of(starts // DAY)
    are_months = np.all((days == first_day(months)) | (days + 1 == first_day(months + 1)))
    steps = {"monthly": 28 * DAY, "quarterly": 90 * DAY} if are_months else {}
    steps = {"hourly": HOUR} if np.any(starts % DAY) else steps | {"daily": DAY, "weekly": 7 * DAY, "hourly": HOUR}
    targets = [column_from_cells(_list(record, "target")) for record in sample.values()]
    lengths, now = np.array(list(map(len, targets))), time.time() * SECOND + 366 * DAY
    possible = [freq for freq, step in steps.items() if np.all(starts + lengths * float(step) < now)] or list(steps)
    arrays = [y[np.isfinite(y)] for y in (one.to_numpy(zero_copy_only=False) for one in targets if is_numeric(one))]
    test = SeasonTest()
    if arrays := [y for y in arrays if len(y)]:
        test.show(Collection.from_arrays(list(map(str, range(len(arrays)))), arrays))
    return next((freq for season in test.choose() if (freq := _OF_SEASON[int(season)]) in possible), possible[0])
