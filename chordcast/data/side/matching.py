"""Which of the input's series a row of a side table means."""

import csv
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.faults import counted, listed
from chordcast.data.source import SeriesKeys
from chordcast.data.spellings.column_names import is_total
from chordcast.data.tidy.series_ids import tidied
from chordcast.errors import DataError

_NO_SERIES: IntArray = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Selection:
    """Sorted places in `Matcher.ids`. `is_one` is whether the row names one series in full, and not a group."""

    series: IntArray
    is_one: bool = False

    @property
    def breadth(self) -> int:
        """Where two rows select a series, the one with the lower breadth says more about it."""
        return len(self.series) - self.is_one


def loosely(name: str) -> str:
    """An id without what typing or a spreadsheet does to it: stray spaces, an apostrophe, lost zeros, a '.0'."""
    name = tidied(name.removeprefix("'"))
    return (number[1].lstrip("0") or "0") if (number := re.fullmatch(r"([0-9]+)(\.0)?", name)) else name


class Spellings:
    """Finds a name as it is written, or else the only one that is loosely the same."""

    def __init__(self, names: Iterable[str]) -> None:
        self._places = {name: place for place, name in enumerate(names)}

    def find(self, name: str) -> int | None:
        place = self._places.get(name)
        if place is None and name.startswith("'"):
            place = self._places.get(name[1:])
        return self._loose.get(loosely(name)) if place is None else place

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for name, place in self._places.items():
            key = loosely(name)
            found[key] = None if key in found else place
        return found


class _Groups:
    """The series that have each value of one column."""

    def __init__(self, cells: Sequence[str | None]) -> None:
        members: dict[str, list[int]] = defaultdict(list)
        tidy = {cell: tidied(cell) for cell in set(cells) if cell is not None}
        for place, cell in enumerate(cells):
            if cell is not None:
                members[tidy[cell]].append(place)
        self._spellings, self._members = Spellings(members), list(members.values())
        self._arrays: dict[int, IntArray] = {}

    def find(self, cell: str) -> IntArray:
        if (place := self._spellings.find(tidied(cell))) is None:
            return _NO_SERIES
        if place not in self._arrays:
            self._arrays[place] = np.array(self._members[place], dtype=np.int64)
        return self._arrays[place]


class Matcher:
    """Selects series by an id, by id columns or a hierarchy's keys, or by static columns.

    With `has_totals`, the word Total stands for every value of a key. `left_out` are ids that no row can select.
    """

    def __init__(self, keys: SeriesKeys, has_totals: bool = False, left_out: Iterable[str] = ()) -> None:
        self.keys, self._has_totals = keys.without(left_out), has_totals
        self.ids = self.keys.ids
        self._groups: dict[str, _Groups] = {}

    @cached_property
    def everything(self) -> Selection:
        return Selection(np.arange(len(self.ids)))

    def select(self, series_id: str, cells: Mapping[str, str]) -> Selection:
        """The series that a row means, from its id and its cells under the input's column names. Blank means any."""
        keys = {name: cell for name, cell in cells.items() if name in self.keys.id_columns}
        if keys and len(keys) == len(self.keys.id_columns) and any(map(str.strip, keys.values())):
            series_id = ""  # The keys say it all.
            # An input may have a series of its own in which one key is blank.
            if len(found := self._having(keys)) == 1:
                return Selection(found, is_one=True)
        named = self.named(series_id) if series_id.strip() else self.everything
        given = {name: cell for name, cell in cells.items() if not self._means_any(name, cell)}
        if named.is_one or given.keys() >= set(self.keys.id_columns or [""]):
            given = {name: cell for name, cell in given.items() if name in keys}
        if not given:
            return named
        found = self._having(given)
        return Selection(found if named is self.everything else _common(named.series, found), named.is_one)

    def named(self, series_id: str) -> Selection:
        """The series of this id, or those under the total of this id."""
        if (place := self._spellings.find(series_id)) is not None:
            return Selection(np.array([place]), is_one=True)
        if self._has_totals and is_total(series_id):
            return self.everything
        if len(self.keys.id_columns) < 2:
            found = self._readings(series_id.strip().strip("[]")) if self._has_totals else []
            return Selection(found[0][1] if found else _NO_SERIES)
        readings = self._readings(series_id.removeprefix("'")) or self._readings(series_id.strip().strip("[]"))
        if not readings:
            return Selection(_NO_SERIES)
        # A state and its capital may share a name. The id is then the state's, as in the forecasts.
        (keys, widest), *others = readings
        for other, series in others:
            if len(_common(widest, series)) < len(series):
                ways = ("/".join(f"{name}={cell}" for name, cell in each.items()) for each in (keys, other))
                raise DataError(f"{series_id[:60]!r} could mean {' or '.join(ways)}. Write it as one of those.")
        return Selection(widest, is_one=len(keys) == len(self.keys.id_columns))

    def id_parts(self, series_id: str) -> tuple[str, ...]:
        """The keys that an id is made of, if it has one for each id column."""
        parts = split_id(series_id) if len(self.keys.id_columns) > 1 else [series_id]
        return tuple(parts) if len(parts) == len(self.keys.id_columns) else ()

    def no_match(self, table: str, theirs: Sequence[str]) -> DataError:
        columns = listed(list(self.keys.id_columns))
        remedy = f"Name each series as the input does, in {columns} or 'unique_id'" if columns else ""
        return DataError(
            f"{table} matches no series of the input: it has {listed(list(dict.fromkeys(theirs)), 3)}, and the input "
            f"has {listed(self.ids, 3)}. {remedy or 'Write those ids in a column unique_id'}, or leave the id out "
            "to mean every series."
        )

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.ids)

    def _column(self, name: str) -> _Groups:
        if name not in self._groups:
            self._groups[name] = _Groups(self.keys.columns[name])
        return self._groups[name]

    def _means_any(self, name: str, cell: str) -> bool:
        return not cell.strip() or (self._has_totals and is_total(cell) and not len(self._column(name).find(cell)))

    def _having(self, cells: Mapping[str, str]) -> IntArray:
        if cells.keys() == set(self.keys.id_columns):
            place = self._spellings.find("/".join(cells[name] for name in self.keys.id_columns))
            if place is not None and (len(cells) == 1 or all(self.keys.columns[n][place] == cells[n] for n in cells)):
                return np.array([place])
        return reduce(_common, sorted((self._column(name).find(cell) for name, cell in cells.items()), key=len))

    def _readings(self, series_id: str) -> list[tuple[dict[str, str], IntArray]]:
        """Each way to take an id's parts, such as north/bolts or store=1, for keys that some series have."""
        names, found = self.keys.id_columns, []
        for parts in dict.fromkeys([tuple(split_id(series_id)), (series_id,)]):
            for chosen in itertools.combinations(names, len(parts)) if parts else ():
                keys = {name: part.removeprefix(f"{name}=") for name, part in zip(chosen, parts, strict=True)}
                if len(series := self._having(keys)):
                    found.append((keys, series))
        return found


def unmatched_note(table: str, rows: int, ids: Sequence[str]) -> str:
    verb = "matches no series, and isn't" if rows == 1 else "match no series, and aren't"
    return f"{counted(rows, 'row')} of {table} {verb} used: {listed(list(dict.fromkeys(ids)), 5)}."


def unused_columns_notes(table: str, labels: Sequence[str]) -> list[str]:
    verb = "isn't" if len(labels) == 1 else "aren't"
    return [f"{counted(len(labels), 'column')} of {table} {verb} used: {listed(list(labels))}."] if labels else []


def split_id(series_id: str) -> list[str]:
    try:
        return next(csv.reader([series_id], delimiter="/"))
    except csv.Error:
        return [series_id]


def _common(few: IntArray, many: IntArray) -> IntArray:
    """Of two sorted arrays. It costs little when the first is short, however long the second."""
    if not len(few) or not len(many):
        return _NO_SERIES
    return few[many[np.minimum(np.searchsorted(many, few), len(many) - 1)] == few]
