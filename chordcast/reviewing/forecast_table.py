"""One table of forecasts, from any place that an input may come from."""

import re
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.cells.opening import input_name, open_table
from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.times import TimeReader
from chordcast.data.parsing.values import NumberReader
from chordcast.data.parsing.zones import Clock
from chordcast.data.raw_table import RawTable, as_text, is_blank
from chordcast.data.side.matching import Spellings
from chordcast.data.spellings.column_names import ID_NAMES, TIME_NAMES, rank
from chordcast.data.spool import Scratch
from chordcast.errors import DataError, OptionError

FORECAST, SYSTEM = "forecast", "system"
MOST_ROWS = 30_000_000
_BOUND = re.compile(r"(.+)-lo-(\d+(?:\.\d+)?)")
_KEYS = {"unique_id": ID_NAMES, "ds": TIME_NAMES, "origin": ("origin", "cutoff"), "scenario": ("scenario",)}


class NotForecasts(DataError):
    """The table has no column of forecasts."""


@dataclass(frozen=True)
class ForecastTable:
    """`numbers` has `forecast`, each level's `lo-80` and `hi-80`, and perhaps `system` and `other`.

    Times are still as written."""

    name: str
    keys: dict[str, pa.DictionaryArray]
    numbers: dict[str, FloatArray]
    rows: IntArray
    date_format: str | None

    def stamps(self, column: str, calendar: Calendar | None) -> IntArray:
        """On the clock of the actuals' calendar, if there is one."""
        encoded, is_counted = self.keys[column], calendar is not None and calendar.kind == "count"
        try:
            stamps = self._read_times(column, calendar, "integer" if is_counted else None)
        except DataError:
            if is_counted or not self.date_format:
                raise
            stamps = self._read_times(column, calendar, self.date_format)
        return stamps[encoded.indices.to_numpy()]

    def _read_times(self, column: str, calendar: Calendar | None, date_format: str | None) -> IntArray:
        reader = TimeReader(f"{self.name}, column {column!r}", column, False, ReadOptions(date_format=date_format))
        encoded = reader.observe(self.keys[column])
        reader.decide(None if date_format == "integer" else calendar)
        times = reader.parse(encoded.dictionary)
        if calendar and (reader.is_count != (calendar.kind == "count") or (reader.is_count and not times.valid.any())):
            raise DataError(
                f"The forecasts and the actuals don't overlap: one has dates, and the other numbered periods. "
                f"{self.name} has {column} {str(encoded.dictionary[0])[:40]!r}. Give actuals like the forecast's input."
            )
        if not times.valid.all():
            place = int(np.argmax(~times.valid[encoded.indices.to_numpy()]))
            cell, (complaint, _) = str(encoded[place].as_py())[:60], reader.explain()
            raise DataError(
                f"{self.name}, row {self.rows[place]}, column {column!r}: {cell!r} {complaint}. Correct it."
            )
        clock = Clock(calendar.zone, calendar.wall_clock) if calendar else Clock()
        return clock.for_other(times, reader.zone).stamps(times)[0]

    def frequency(self) -> str | None:
        """Of its first series, for actuals that are too few to show their own."""
        ids = self.keys["unique_id"].indices.to_numpy()
        times = pd.DatetimeIndex(np.unique(self.stamps("ds", None)[ids == ids[0]]).view("datetime64[us]"))
        return pd.infer_freq(times) if len(times) > 2 else None


def read_forecasts(
    data: Any, options: ReadOptions, frame_name: str, scenario: str | None = None, other: str | None = None
) -> ForecastTable:
    """`other` may name a column that holds somebody else's forecast."""
    name = input_name(data, frame_name)
    with closing(Scratch()) as scratch:
        raw = open_table(data, name, options, scratch, is_side_table=True)
        keys, numbers = _key_places(name, raw), _number_places(name, raw, other)
        reader = NumberReader(ReadOptions(), points_may_group=False)
        parts: dict[str, list[Any]] = {job: [] for job in (*keys, *numbers, "row")}
        for block in raw.blocks:
            block = block.filter(~is_blank(block.columns[keys["ds"]]) | ~is_blank(block.columns[numbers[FORECAST]]))
            for job, place in keys.items():
                parts[job].append(_key(block.columns[place], job))
            for job, place in numbers.items():
                parts[job].append(reader.observe(block.columns[place]))
            parts["row"].append(block.rows)
            if sum(map(len, parts["row"])) > MOST_ROWS:
                raise DataError(f"{name} has over {MOST_ROWS:,} forecasts. Review fewer nights or series at a time.")
    if not sum(map(len, parts["row"])):
        raise DataError(f"{name} has no rows, so there is nothing to review. Check what the forecast wrote.")
    rows = np.concatenate(parts["row"])
    reader.decide()
    values = {job: _numbers(reader, parts[job], rows, name, raw.names[place]) for job, place in numbers.items()}
    encoded = {job: _joined(parts[job]) for job in keys}
    encoded.setdefault("unique_id", pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [""]))
    return _one_scenario(ForecastTable(name, encoded, values, rows, options.date_format), scenario)


def _own_labels(raw: RawTable) -> list[str]:
    """Blank for a hierarchy's keys, which lie between `level` and `ds` and may have any name."""
    labels = list(raw.names)
    keys = range(labels.index("level"), labels.index("ds")) if {"level", "ds"} <= set(labels) else ()
    return ["" if place in keys and label != "scenario" else label for place, label in enumerate(labels)]


def _key_places(name: str, raw: RawTable) -> dict[str, int]:
    places, labels = {}, _own_labels(raw)
    for job, headings in _KEYS.items():
        ranks = [(order, place) for place, label in enumerate(labels) if (order := rank(label, headings)) is not None]
        if ranks:
            places[job] = min(ranks)[1]
    if "ds" not in places:
        raise _not_forecasts(name, raw, "ds")
    return places


def _number_places(name: str, raw: RawTable, other: str | None) -> dict[str, int]:
    """Without a column `forecast`, it is the first that has intervals, as in a backtest's output."""
    labels = [label.strip().lower() for label in _own_labels(raw)]
    bounds = [bound.groups() for bound in map(_BOUND.fullmatch, labels) if bound]
    point = next((label for label in (FORECAST, *(stem for stem, _ in bounds)) if label in labels), None)
    if point is None:
        raise _not_forecasts(name, raw, FORECAST)
    levels = [level for stem, level in bounds if stem == point and f"{point}-hi-{level}" in labels]
    sides = [f"{side}-{level}" for level in levels for side in ("lo", "hi")]
    places = {FORECAST: labels.index(point)} | {side: labels.index(f"{point}-{side}") for side in sides}
    places |= {SYSTEM: labels.index(SYSTEM)} if SYSTEM in labels else {}
    return places | ({"other": raw.names.index(other)} if other and other in raw.names else {})


def _not_forecasts(name: str, raw: RawTable, column: str) -> NotForecasts:
    return NotForecasts(
        f"{name} has no column {column!r}. Its columns are {listed(raw.names, 12)}. Give first what "
        "`chordcast forecast` wrote, and the actuals last. --compare takes a forecast of your own in any layout."
    )


def _key(column: pa.Array, job: str) -> pa.Array:
    is_time = job in ("ds", "origin") and pa.types.is_timestamp(column.type) and not column.null_count
    return (column if is_time else as_text(column, local=True).fill_null("")).dictionary_encode()


def _joined(parts: list[pa.Array]) -> pa.DictionaryArray:
    parts = [part for part in parts if len(part)]
    if len({part.type for part in parts}) > 1:
        parts = [as_text(part.dictionary_decode(), local=True).dictionary_encode() for part in parts]
    return pa.chunked_array(parts).unify_dictionaries().combine_chunks()


def _numbers(reader: NumberReader, parts: list[pa.Array], rows: IntArray, name: str, label: str) -> FloatArray:
    found, start = [], 0
    for part in parts:
        values, bad = reader.read(part)
        if bad.any():
            place = int(np.argmax(bad))
            cell = str(part[place].as_py())[:60]
            complaint = reader.explain(cell)[0]
            raise DataError(f"{name}, row {rows[start + place]}, column {label!r}: {cell!r} {complaint}. Correct it.")
        found.append(values)
        start += len(part)
    return np.concatenate(found)


def _one_scenario(table: ForecastTable, scenario: str | None) -> ForecastTable:
    if "scenario" not in table.keys:
        return table
    names = table.keys["scenario"].dictionary.to_pylist()
    if scenario is None and len(names) == 1:
        return table
    if scenario is None or (place := Spellings(names).find(scenario)) is None:
        raise OptionError(f"{table.name} has the scenarios {listed(names)}. Name the one that came true: --scenario.")
    kept = table.keys["scenario"].indices.to_numpy() == place
    keys = {job: column.filter(kept).dictionary_decode().dictionary_encode() for job, column in table.keys.items()}
    numbers = {job: values[kept] for job, values in table.numbers.items()}
    return replace(table, keys=keys, numbers=numbers, rows=table.rows[kept])
