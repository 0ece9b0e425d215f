"""A user's own named dates and ranges."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from chordcast.data.calendar import DAY
from chordcast.data.options import ReadOptions
from chordcast.data.side.matching import Matcher, Selection
from chordcast.data.side.table import Field, TableKind, read_side_table
from chordcast.data.source import SourceInfo
from chordcast.data.tidy.series_ids import folded

_LONGEST_WINDOW = 3660
EVENTS = TableKind(
    "the events table",
    (
        Field(
            "name",
            "text",
            "event eventname holiday campaign promotion title label description ereignis evenement evento",
            is_required=True,
        ),
        Field("start", "time", "startdate from begin first ds date day datum von beginn debut inicio fecha", True),
        Field("end", "time", "enddate to until last through bis ende fin"),
        # Prophet's: the days that an event reaches before its date (zero or negative), and after it.
        Field("lower_window", "number"),
        Field("upper_window", "number"),
    ),
    most_rows=200_000,
)


@dataclass(frozen=True)
class Event:
    """`start` and `end` are its first and last instants, in a `Span`'s units. With no ids it holds for every series."""

    name: str
    start: int
    end: int
    ids: tuple[str, ...] | None = None


def read_events(data: Any, matcher: Matcher, info: SourceInfo, options: ReadOptions) -> tuple[list[Event], list[str]]:
    """The events, sorted and each once, and notes on what wasn't used."""
    table = read_side_table(data, EVENTS, matcher, info, options)
    before, after = (np.nan_to_num(table.numbers[side]) for side in ("lower_window", "upper_window"))
    table.refuse(before > 0, "lower_window is above zero", "Write the days before an event as a negative number.")
    table.refuse(after < 0, "upper_window is below zero", "Write the days after an event as a positive number.")
    is_odd = (before % 1 != 0) | (after % 1 != 0) | (after - before > _LONGEST_WINDOW)
    table.refuse(is_odd, f"a window isn't a whole number of days, up to {_LONGEST_WINDOW:,}", "Correct it.")
    pairs = zip(table.times["start"], table.times["end"], strict=True)
    spans = [(start.first, (end or start).last) for start, end in pairs if start]
    table.refuse([last < first for first, last in spans], "the event ends before it starts", "Correct its dates.")

    unit = 1 if info.counted else DAY
    selected: dict[tuple[str, int, int], list[Selection]] = defaultdict(list)
    for place, (name, (first, last)) in enumerate(zip(_unified(table.texts["name"]), spans, strict=True)):
        key = name, first + int(before[place]) * unit, last + int(after[place]) * unit
        selected[key].append(table.selections[place])
    ids: dict[frozenset[Selection], tuple[str, ...] | None] = {}
    for selections in set(map(frozenset, selected.values())):
        series = np.unique(np.concatenate([each.series for each in selections])).tolist()
        ids[selections] = None if len(series) == len(matcher.ids) else tuple(sorted(matcher.ids[at] for at in series))
    return [Event(*key, ids[frozenset(selected[key])]) for key in sorted(selected)], table.notes


def _unified(names: list[str]) -> list[str]:
    """'Sale', 'sale' and 'Sale.' are one event, whose effect is learned from all its dates."""
    counts, usual = Counter(names), dict[str, str]()
    for name in sorted(counts, key=lambda name: (-counts[name], len(name), name)):
        usual.setdefault(folded(name), name)
    return [usual[folded(name)] for name in names]
