"""The overrides table, as the share of each series' each step that every row covers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chordcast.archive import ArchiveFormat
from chordcast.arrays import FloatArray, IntArray, Json
from chordcast.data.calendar import DAY
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.options import ReadOptions
from chordcast.data.side.matching import Matcher
from chordcast.data.side.table import Field, TableKind, read_side_table, written_id
from chordcast.data.source import SourceInfo
from chordcast.data.spellings.spans import Span
from chordcast.errors import DataError
from chordcast.periods import period_spans, shares_within

OVERRIDES = TableKind(
    "the overrides",
    (
        Field("start", "time", "startdate from ds date month week period"),
        Field("end", "time", "enddate to until"),
        Field("value", "number", "total quantity units"),
        Field("percent", "percent", "pct change uplift"),
        Field("note", "text", "comment reason"),
    ),
    most_rows=200_000,
)
_FORMAT = ArchiveFormat("overrides", 1, "Submit the job again.")
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Overrides:
    """Row `i` covers the series `series[offsets[i] : offsets[i + 1]]`, with the same rows of `shares`."""

    name: str
    rows: list[Json]  # each one's `row`, `what`, `when`, `note`, and either `value` or `percent`
    ids: list[str]
    offsets: IntArray
    series: IntArray  # in `ids`
    shares: FloatArray  # (pairs, horizon)

    def cells(self, row: int) -> tuple[IntArray, FloatArray]:
        own = slice(self.offsets[row], self.offsets[row + 1])
        return self.series[own], self.shares[own]

    def to_bytes(self) -> bytes:
        arrays = {"offsets": self.offsets, "series": self.series, "shares": self.shares}
        return _FORMAT.pack({"name": self.name, "rows": self.rows, "ids": self.ids}, arrays)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with _FORMAT.unpack(stored, "The job's overrides") as (content, arrays):
            return cls(content["name"], content["rows"], content["ids"], **arrays)


def read_overrides(
    data: Any, matcher: Matcher, info: SourceInfo, options: ReadOptions, batches: Iterable[Collection], horizon: int
) -> tuple[Overrides, list[str]]:
    """And notes. Of a value, what was already sold is taken off, and what lies beyond the horizon is left out."""
    table = read_side_table(data, OVERRIDES, matcher, info, options)
    values, percents = table.numbers["value"], table.numbers["percent"]
    table.refuse(np.isnan(values) == np.isnan(percents), "it needs one of value and percent", "Give exactly one.")
    table.refuse(percents < -100, "its percent is below -100", "Write a fall by a fifth as -20.")
    dates = list(zip(table.times["start"], table.times["end"], strict=True))
    table.refuse(
        [bool(start and end and end.last < start.first) for start, end in dates],
        "it ends before it starts",
        "Correct its dates.",
    )
    rows_of = defaultdict(list)
    for row, place in zip(*table.pairs(), strict=True):
        rows_of[table.ids[place]].append(int(row))
    if sum(map(len, rows_of.values())) * horizon > _MOST_CELLS:
        raise DataError(f"{table.name} covers over {_MOST_CELLS:,} series and steps. Forecast some groups at a time.")
    cells: list[dict[str, FloatArray]] = [{} for _ in dates]
    sold, reached = np.zeros(len(dates)), np.ones(len(dates))
    for batch in batches:
        for index, name in enumerate(batch.ids):
            past = int(batch.lengths[index]) + batch.skip(index)
            spans = period_spans(batch, index, int(batch.starts[index]), past + horizon) if name in rows_of else None
            for row in rows_of.get(name, ()) if spans else ():
                assert spans
                first, stop = _stretch(*dates[row], spans, spans[0][past], batch.calendar.kind == "months")
                if (shares := shares_within(spans, first, stop))[past:].any():
                    cells[row][name] = shares[past:]
                    sold[row] += shares[: batch.lengths[index]] @ batch.series(index)
                    reached[row] = min((spans[1][-1] - (begun := max(first, spans[0][past]))) / (stop - begun), 1)
    kept, ids = [row for row, own in enumerate(cells) if own], sorted({name for own in cells for name in own})
    rows, places = [], {name: place for place, name in enumerate(ids)}
    for row in kept:
        given = (
            {"percent": percents[row]} if np.isnan(values[row]) else {"value": (values[row] - sold[row]) * reached[row]}
        )
        said = {"what": written_id(table.keys[row]) or "all series", "note": table.texts["note"][row]}
        rows.append({"row": int(table.rows[row]), "when": _when(*dates[row], info.counted), **said, **given})
    pairs = [(places[name], cells[row][name]) for row in kept for name in sorted(cells[row])]
    arrays = (
        np.array([place for place, _ in pairs], dtype=np.int64),
        np.reshape([each for _, each in pairs], (-1, horizon)),
    )
    found = Overrides(table.name, rows, ids, np.cumsum([0, *(len(cells[row]) for row in kept)]), *arrays)
    remarks = {
        "outside the horizon, and so not used": [row for row, own in enumerate(cells) if not own],
        "partly past, so what was sold is taken off the value": [row for row in kept if sold[row] and values[row] >= 0],
        "partly beyond the horizon, so the value is cut by days": [
            row for row in kept if reached[row] < 1 and values[row] >= 0
        ],
    }
    notes = [f"{table.naming(own)}: {counted(len(own), 'override')} {what}." for what, own in remarks.items() if own]
    return found, [*table.notes, *notes]


def _stretch(
    start: Span | None, end: Span | None, spans: tuple[IntArray, IntArray], now: int, is_monthly: bool
) -> tuple[int, int]:
    """Its first instant, and the one after its last. Dates that name periods, as `ds` does, mean the whole of them."""
    starts, ends = spans
    first, last = start.first if start else now, end or start
    if last is None:
        return first, ends[-1]
    if last.last - last.first < DAY and (is_monthly or end is None or first in starts):
        own = [np.flatnonzero((starts <= time) & (time < ends)) for time in (first, last.first)]
        is_named = len(own[1]) and (is_monthly or end is None or last.first == starts[own[1][0]])
        return starts[own[0][0]] if len(own[0]) else first, max(ends[own[1][0]] if is_named else 0, last.last + 1)
    return first, last.last + 1


def _when(start: Span | None, end: Span | None, is_counted: bool) -> str:
    if (last := end or start) is None:
        return "the whole horizon"
    times = [
        str(time if is_counted else np.datetime64(time, "us").astype("M8[D]"))
        for time in ((start or last).first, last.last)
    ]
    return " to ".join(dict.fromkeys(times)) if start else f"until {times[1]}"
