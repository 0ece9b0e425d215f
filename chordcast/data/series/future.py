"""A future table, matched to the input's series by id."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from chordcast.arrays import IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.collection import ranges
from chordcast.data.faults import Faults
from chordcast.data.grids.placement import Rows
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.parsing.zones import Clock
from chordcast.data.series.sorting import Buckets, in_order
from chordcast.data.source import Column
from chordcast.data.spellings.column_names import simplified
from chordcast.data.spool import Scratch
from chordcast.data.tidy.series_ids import quoted_id, tidied
from chordcast.errors import DataError

MOST_SCENARIOS = 100
_NONE = -1


class Future:
    """Ids that the input lacks are added to `ids`. The last covariate of its rows is always the scenario's number."""

    def __init__(self, table: ParsedTable, history: ParsedTable, ids: list[str], merged: dict[int, int]) -> None:
        self.table, self.name = table, table.name
        self.scenarios = self._settle_scenarios(len(history.covariates))
        self._history = history
        own, theirs = (one.tidy.layout.labels(one.tidy.layout.ids) for one in (table, history))
        places = [place for place, label in enumerate(theirs) if simplified(label) in map(simplified, own)]
        # With no id column, or only some of the input's, a row holds for several series.
        self.is_shared = 0 < len(places) < len(theirs) or (not own and not table.tidy.layout.values)
        mine = table.tidy.series.keys(table.tidy.ids)
        if self.is_shared:
            wanted = [tuple(key[place] for place in places) or ("",) for key in history.tidy.series.keys(ids)]
            self.source_of = _matched(wanted, mine, once=False)
        else:
            wanted = history.tidy.series.keys(ids) if len(own) > 1 else [(name,) for name in ids]
            self.source_of = _matched([() if code in merged else key for code, key in enumerate(wanted)], mine, True)
            self._add_newcomers(ids, mine)
        self.counts = np.append(table.tidy.counts, 0)[self.source_of]
        self._shared: Rows | None = None
        self._buckets: Buckets | None = None

    def _settle_scenarios(self, covariates: int) -> tuple[str, ...]:
        for reader in self.table.covariates[covariates:]:
            if len(reader.words) > MOST_SCENARIOS:
                raise DataError(f"{self.name} has over {MOST_SCENARIOS} scenarios. Forecast them in several runs.")
            reader.settle(Column(reader.name, "category", tuple(sorted(reader.words))), np.nan, None)
            return reader.column.categories
        return ()

    def _add_newcomers(self, ids: list[str], keys: list[tuple[str, ...]]) -> None:
        new = np.setdiff1d(np.arange(len(keys)), self.source_of)
        names = [self.table.tidy.ids[code] for code in new.tolist()]
        if names and len(keys[0]) > 1:
            taken = set(ids)
            names = [quoted_id(keys[code]) if name in taken else name for code, name in zip(new, names, strict=True)]
        try:
            pa.array(names, pa.string()).cast(pa.type_for_alias(self._history.tidy.id_type))
        except pa.ArrowInvalid as error:
            raise DataError(
                f"{self.name} has ids that aren't numbers, as the input's are ({error}). Correct them."
            ) from None
        ids += names
        self.source_of = np.concatenate([self.source_of, new])

    def sort(self, calendar: Calendar, bucket_of: IntArray, scratch: Scratch) -> None:
        self.table.decide_times_like(self._history, calendar)
        if self.table.times.is_count != (calendar.kind == "count"):
            kinds = ("dates", "period numbers")[:: -1 if calendar.kind == "count" else 1]
            raise DataError(
                f"{self.name} has {kinds[1]}, but the input has {kinds[0]}. Write its times as the input's."
            )
        # An hour that is written twice is told apart within each scenario, after they are separated.
        blanks = Faults(self.name)
        parts = (self._with_scenario(rows, blanks) for rows in self.table.rows())
        if self.is_shared:
            self._shared = in_order(parts, Clock())
        else:
            self._buckets = Buckets(bucket_of, Clock(), scratch)
            code_of = np.zeros(len(self.table.tidy.ids), dtype=np.int32)
            code_of[self.source_of[self.source_of != _NONE]] = np.flatnonzero(self.source_of != _NONE)
            for rows in parts:
                self._buckets.deal(replace(rows, codes=code_of[rows.codes]))
        blanks.raise_any()

    def _with_scenario(self, rows: Rows, blanks: Faults) -> Rows:
        covariates = np.empty((len(rows.codes), 0)) if rows.covariates is None else rows.covariates
        if not self.scenarios:
            named = covariates[:, : len(self._history.covariates)]
            return replace(rows, covariates=np.column_stack([named, np.zeros(len(named))]))
        if (blank := np.isnan(covariates[:, -1])).any():
            place = f"row {rows.numbers[np.argmax(blank)]}"
            blanks.add(place, "the scenario is empty", "Give every row its scenario.", int(blank.sum()))
        return rows

    def take(self, bucket: int, codes: IntArray) -> list[Rows]:
        """For each scenario, the rows of a bucket's series under the input's codes."""
        if self._shared is not None:
            codes = codes[self.source_of[codes] != _NONE]
            firsts, counts = (part[self.source_of[codes]] for part in (self._shared.firsts, self._shared.counts))
            rows: Rows | None = replace(self._shared[ranges(firsts, counts)], codes=np.repeat(codes, counts))
        else:
            rows = self._buckets.take(bucket) if self._buckets else None
        if rows is None or rows.covariates is None:
            return []
        named, scenario = replace(rows, covariates=rows.covariates[:, :-1]), rows.covariates[:, -1]
        return [in_order([named[scenario == number]], self.table.clock) for number in range(len(self.scenarios) or 1)]


def _matched(wanted: list[tuple[str, ...]], keys: list[tuple[str, ...]], once: bool) -> IntArray:
    """For each wanted key, its place among `keys`. Stray spaces and zeros that a spreadsheet dropped are forgiven."""
    exact = {key: place for place, key in enumerate(keys)}
    places = np.array([exact.get(key, _NONE) for key in wanted], dtype=np.int64)
    lacking = np.flatnonzero(places == _NONE).tolist()
    if lacking:
        loose = {_loosely(keys[place]): place for place in np.setdiff1d(np.arange(len(keys)), places).tolist()}
        for code in lacking:
            places[code] = (loose.pop if once else loose.get)(_loosely(wanted[code]), _NONE)
    return places


def _loosely(key: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(part.lstrip("0") if part.isdigit() else part for part in map(tidied, key))
