"""The lifecycle table: when series start and end, and which replace which."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from chordcast.data.faults import counted, listed
from chordcast.data.options import ReadOptions
from chordcast.data.side.matching import Matcher, loosely, unmatched_note
from chordcast.data.side.table import Field, SideTable, TableKind, read_side_table, written_id
from chordcast.data.source import SeriesKeys, SourceInfo
from chordcast.data.tidy.series_ids import quoted_id
from chordcast.errors import DataError

LIFECYCLE = TableKind(
    "the lifecycle table",
    (
        Field("start", "time", "startdate launch launchdate from"),
        Field("end", "time", "enddate until to discontinued"),
        Field("replaces", "text", "predecessor"),
        Field("share", "number"),
    ),
    most_rows=200_000,
    keeps_unmatched=True,
)
ALWAYS = -np.inf, np.inf


@dataclass(frozen=True)
class Lifecycle:
    spans: dict[str, tuple[float, float]]  # a series' first and last instants, in a `Span`'s units
    replaced: dict[str, dict[str, float]]  # each successor's predecessors and shares; predecessors come first
    keys: SeriesKeys  # with the new series last
    new: list[str]
    notes: list[str]


def read_lifecycle(data: Any, matcher: Matcher, info: SourceInfo, options: ReadOptions) -> Lifecycle:
    table = read_side_table(data, LIFECYCLE, matcher, info, options)
    starts = np.array([span.first if span else np.nan for span in table.times["start"]])
    ends = np.array([span.last if span else np.nan for span in table.times["end"]])
    table.refuse(ends < starts, "it ends before it starts", "Correct its dates.")
    table.refuse(table.numbers["share"] <= 0, "its share isn't above zero", "Write half as 0.5 or 50%.")
    series = _Series(table, matcher)
    links = series.links()
    spans: dict[str, list[float]] = defaultdict(lambda: list(ALWAYS))
    for side, dates in enumerate((starts, ends)):
        setters: dict[str, int] = {}
        for row in sorted(np.flatnonzero(np.isfinite(dates)).tolist(), key=lambda row: -len(series.named[row])):
            for name in series.named[row]:
                other = setters.get(name, row)
                if len(series.named[other]) == len(series.named[row]) and dates[other] != dates[row]:
                    raise DataError(
                        f"{table.naming([other, row])}: {name!r} has two {('starts', 'ends')[side]}. Keep one."
                    )
                spans[name][side], setters[name] = dates[row], row
    replaced, notes = _in_order(table, links), list(table.notes)
    if implied := _hand_over(replaced, spans):
        notes.append(f"{counted(len(implied), 'series')} with no end ({listed(implied, 3)}) will stop when replaced.")
    if wrong := [name for name, (first, last) in spans.items() if last < first]:
        rows = [row for row, names in enumerate(series.named) if wrong[0] in names]
        raise DataError(f"{table.naming(rows)}: {wrong[0]!r} ends before it starts. Correct its dates.")
    unmatched = [written_id(keys) for keys, names in zip(table.keys, series.named, strict=True) if not names]
    if unmatched and len(unmatched) == len(table):
        raise matcher.no_match(table.name, unmatched)
    notes += [unmatched_note(table.name, len(unmatched), unmatched)] if unmatched else []
    new = series.keys.ids[len(matcher.ids) :]
    return Lifecycle({name: (first, last) for name, (first, last) in spans.items()}, replaced, series.keys, new, notes)


class _Series:
    """Finds each row's series, and makes those that the input lacks."""

    def __init__(self, table: SideTable, matcher: Matcher) -> None:
        known, self._table = matcher.keys, table
        self.keys = SeriesKeys(
            list(known.ids), known.id_columns, {name: list(each) for name, each in known.columns.items()}
        )
        self._places, self._matcher = {name: place for place, name in enumerate(known.ids)}, matcher
        self.named = [[known.ids[place] for place in each.series] for each in table.selections]

    def links(self) -> list[tuple[int, str, str]]:
        """Each row, successor and predecessor. A predecessor may itself be new, so rows wait their turn."""
        table, found = self._table, []
        for row, (start, old) in enumerate(zip(table.times["start"], table.texts["replaces"], strict=True)):
            if start and not old and not self.named[row]:
                self.named[row] = [self._successor(row, None)]
        waiting = [row for row, old in enumerate(table.texts["replaces"]) if old]
        while waiting:
            matcher = Matcher(self.keys.take(list(range(len(self.keys.ids))))) if self._has_new else self._matcher
            if not (ready := {row: olds for row in waiting if (olds := self._predecessors(row, matcher))}):
                raise self._unknown(waiting)
            for row, olds in ready.items():
                self.named[row] = [self._successor(row, old, matcher) for old in olds]
                found += [(row, new, self.keys.ids[old]) for new, old in zip(self.named[row], olds, strict=True)]
            waiting = [row for row in waiting if row not in ready]
        for row in (row for row, names in enumerate(self.named) if not names and self._has_new):
            self.named[row] = [name for name in [written_id(table.keys[row])] if name in self._places]
        return found

    @property
    def _has_new(self) -> bool:
        return len(self.keys.ids) > len(self._matcher.ids)

    def _predecessors(self, row: int, matcher: Matcher) -> list[int]:
        """Of those that `replaces` names, the ones that share the most keys with the row, such as its store."""
        olds, own = matcher.named(self._table.texts["replaces"][row]).series.tolist(), self._own_keys(row)
        shared = [sum(loosely(self.keys.columns[key][old] or "") == loosely(own[key]) for key in own) for old in olds]
        return [old for old, count in zip(olds, shared, strict=True) if count == max(shared)]

    def _own_keys(self, row: int) -> dict[str, str]:
        given, columns = dict(self._table.keys[row]), self.keys.id_columns
        parts = self._matcher.id_parts(whole) if (whole := given.pop("unique_id", "")) else ()
        # An id that lacks some keys is taken for the last of them, as a product's is.
        return dict(zip(columns[::-1], parts[::-1] or [whole] * bool(whole), strict=False)) | given

    def _successor(self, row: int, old: int | None, matcher: Matcher | None = None) -> str:
        """It takes from its predecessor the keys and attributes that its row doesn't give."""
        columns = self.keys.id_columns
        cells = {key: None if old is None else each[old] for key, each in self.keys.columns.items()} | self._own_keys(
            row
        )
        if not self._table.keys[row] or (lacking := [key for key in columns if not cells.get(key)]):
            needed = listed(lacking) if self._table.keys[row] else "id"
            raise DataError(f"{self._table.naming([row])}: it has no {needed}, so it names no one series. Add that.")
        parts = [str(cells[key]) for key in columns] or [written_id(self._table.keys[row])]
        name = quoted_id(parts) if len(parts) > 1 else parts[0]
        if len(known := (matcher or self._matcher).named(name).series) == 1:
            return self.keys.ids[known[0]]
        if name not in self._places:
            self._places[name] = len(self.keys.ids)
            self.keys.ids.append(name)
            for key, each in self.keys.columns.items():
                each.append(cells[key])
        return name

    def _unknown(self, rows: list[int]) -> DataError:
        table = self._table
        olds, news = [table.texts["replaces"][row] for row in rows], {written_id(table.keys[row]) for row in rows}
        if set(olds) <= news:
            return _circle(table, rows)
        row, old = next((row, old) for row, old in zip(rows, olds, strict=True) if old not in news)
        return DataError(
            f"{table.naming([row])}: it replaces {old!r}, which is no series of the input, such as "
            f"{self.keys.ids[0]!r}. Correct it, or add that series' history."
        )


def _in_order(table: SideTable, links: list[tuple[int, str, str]]) -> dict[str, dict[str, float]]:
    shares: dict[str, dict[str, float]] = defaultdict(dict)
    for row, new, old in links:
        shares[new][old] = float(np.nan_to_num(table.numbers["share"][row], nan=1))
    try:
        return {name: shares[name] for name in TopologicalSorter(shares).static_order() if name in shares}
    except CycleError as error:
        raise _circle(table, [row for row, new, old in links if {new, old} <= set(error.args[1])]) from None


def _hand_over(replaced: dict[str, dict[str, float]], spans: dict[str, list[float]]) -> list[str]:
    """Fill in the missing one of a predecessor's end and its successor's start. With neither, it is now."""
    successors: dict[str, list[str]] = defaultdict(list)
    for new, olds in replaced.items():
        for old in olds:
            successors[old].append(new)
    implied = []
    for old, news in successors.items():
        if spans[old][1] == np.inf and sum(replaced[new][old] for new in news) >= 1 - 1e-9:
            spans[old][1] = max(spans[new][0] for new in news) - 1
            implied.append(old)
    for new, olds in replaced.items():
        if spans[new][0] == -np.inf and np.isfinite(last := min(spans[old][1] for old in olds)):
            spans[new][0] = last + 1
    return implied


def _circle(table: SideTable, rows: list[int]) -> DataError:
    return DataError(f"{table.naming(rows)}: these series replace each other in a circle. Remove one of the rows.")
