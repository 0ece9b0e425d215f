"""A future table, matched to the input's series. It can be too long to hold, so its rows are dealt into buckets."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from chordcast.arrays import IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.collection import ranges
from chordcast.data.faults import Faults, counted
from chordcast.data.grids.placement import Rows
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.parsing.zones import Clock
from chordcast.data.series.future_covariates import Plans
from chordcast.data.series.sorting import Buckets, in_order
from chordcast.data.side.columns import KeyColumns, shared_columns
from chordcast.data.side.matching import Matcher, unmatched_note, unused_columns_notes
from chordcast.data.source import Column, SeriesKeys
from chordcast.data.spool import Scratch
from chordcast.data.tidy.series_ids import quoted_id, tidied
from chordcast.errors import DataError

MOST_SCENARIOS = 100
_NONE = -1


def input_keys(history: ParsedTable) -> SeriesKeys:
    """By the id columns, in the order of the series' codes."""
    tidy = history.tidy
    labels, parts = tidy.layout.labels(tidy.layout.ids), tidy.series.keys(tidy.ids)
    columns: dict[str, list[str | None]] = {label: [key[at] for key in parts] for at, label in enumerate(labels)}
    return SeriesKeys(list(tidy.ids), tuple(labels), columns)


class Future:
    """New series are added to `ids`. The last covariate of its rows is always the scenario's number.

    A row names one series, or a group by some of the keys or a total's id. For each period the narrowest row holds.
    """

    def __init__(self, table: ParsedTable, history: ParsedTable, ids: list[str], merged: dict[int, int]) -> None:
        self.table, self.name, self._history = table, table.name, history
        self.scenarios = self._settle_scenarios(len(history.covariates))
        self.new_keys: list[tuple[str, ...]] = []  # of each new series, under the input's id columns
        self._code_of = np.full(len(table.tidy.ids), _NONE)  # the series that each of this table's ids is
        self._groups: dict[int, IntArray] = {}  # or those that it stands for
        self._unmatched: list[int] = []
        self._match(ids, [code for code in range(len(ids)) if code not in merged])
        own = np.flatnonzero(self._code_of != _NONE)
        self.source_of = np.full(len(ids), _NONE)  # each series' own id in this table
        self.source_of[self._code_of[own]] = own
        self.counts = np.bincount(self._code_of[own], table.tidy.counts[own], len(ids)).astype(np.int64)
        for group, series in self._groups.items():
            self.counts[series] += table.tidy.counts[group]
        self._shared: Rows | None = None
        self._is_used = np.zeros(0, dtype=bool)  # of each shared row
        self._buckets: Buckets | None = None

    def _match(self, ids: list[str], codes: list[int]) -> None:
        tidy, layout = self.table.tidy, self._history.tidy.layout
        has_totals = bool(layout.ids) and set(layout.ids) <= set(layout.static)
        matcher = Matcher(input_keys(self._history).take(codes), has_totals)
        labels = dict(enumerate(tidy.layout.labels(tidy.layout.ids)))
        keys = shared_columns(labels, matcher.keys.id_columns)
        columns = KeyColumns(None if keys else 0, keys)
        is_whole = len(keys) in (0, len(layout.ids))
        # Most tables spell every id as the input does.
        exact = {ids[code]: code for code in codes} if is_whole else {}
        self._code_of[:] = [exact.get(name, _NONE) for name in tidy.ids]
        claimed, new, places = set(self._code_of.tolist()), {}, np.array(codes)
        written = tidy.series.keys(tidy.ids)
        for own in np.flatnonzero(self._code_of == _NONE).tolist():
            try:
                found = columns.select(matcher, written[own])
            except DataError as error:
                raise DataError(f"{self.name}: {error}") from None
            series = places[found.series]
            # Beside rows for 007, those for 7 are another product's.
            is_taken = found.is_one and series[0] in claimed and _bare(tidy.ids[own]) != _bare(ids[series[0]])
            if found.is_one and not is_taken:
                self._code_of[own] = series[0]
            elif len(series) and not is_taken:
                self._groups[own] = series
            elif is_whole and all(parts := written[own] if keys else matcher.id_parts(tidy.ids[own]) or ("",)):
                new[own] = parts
            else:
                self._unmatched.append(own)
        if not self._groups and (self._code_of == _NONE).all():
            raise matcher.no_match(self.name, tidy.ids)
        self._add_newcomers(ids, new)

    def _settle_scenarios(self, covariates: int) -> tuple[str, ...]:
        for reader in self.table.covariates[covariates:]:
            if len(reader.words) > MOST_SCENARIOS:
                raise DataError(f"{self.name} has over {MOST_SCENARIOS} scenarios. Forecast them in several runs.")
            reader.settle(Column(reader.name, "category", tuple(sorted(reader.words))), np.nan, None)
            return reader.column.categories
        return ()

    def _add_newcomers(self, ids: list[str], new: dict[int, tuple[str, ...]]) -> None:
        taken, names = set(ids), list[str]()
        codes: dict[tuple[str, ...], int] = {}
        for own, parts in new.items():
            if (key := tuple(map(tidied, parts))) not in codes:
                codes[key] = len(ids) + len(names)
                names.append(quoted_id(parts) if "/".join(parts) in taken else "/".join(parts))
                self.new_keys.append(parts)
            self._code_of[own] = codes[key]
        try:
            pa.array(names, pa.string()).cast(pa.type_for_alias(self._history.tidy.id_type))
        except pa.ArrowInvalid as error:
            raise DataError(
                f"{self.name} has ids that aren't numbers, as the input's are ({error}). Correct them."
            ) from None
        ids += names

    def sort(self, calendar: Calendar, bucket_of: IntArray, scratch: Scratch) -> None:
        self.table.decide_times_like(self._history, calendar)
        if self.table.times.is_count != (calendar.kind == "count"):
            kinds = ("dates", "period numbers")[:: -1 if calendar.kind == "count" else 1]
            raise DataError(
                f"{self.name} has {kinds[1]}, but the input has {kinds[0]}. Write its times as the input's."
            )
        # An hour that is written twice is told apart within each scenario, after they are separated.
        blanks = Faults(self.name)
        self._buckets, shared = Buckets(bucket_of, Clock(), scratch), []
        is_group = np.isin(np.arange(len(self._code_of)), list(self._groups))
        for rows in (self._with_scenario(rows, blanks) for rows in self.table.rows()):
            codes = self._code_of[rows.codes].astype(np.int32)
            self._buckets.deal(replace(rows, codes=codes)[codes != _NONE])
            shared.append(rows[is_group[rows.codes]])
        blanks.raise_any()
        if self._groups:
            self._shared = in_order(shared, Clock())
            self._is_used = np.zeros(len(self._shared.codes), dtype=bool)

    def _with_scenario(self, rows: Rows, blanks: Faults) -> Rows:
        covariates = np.empty((len(rows.codes), 0)) if rows.covariates is None else rows.covariates
        if not self.scenarios:
            named = covariates[:, : len(self._history.covariates)]
            return replace(rows, covariates=np.column_stack([named, np.zeros(len(named))]))
        if (blank := np.isnan(covariates[:, -1])).any():
            place = f"row {rows.numbers[np.argmax(blank)]}"
            blanks.add(place, "the scenario is empty", "Give every row its scenario.", int(blank.sum()))
        return rows

    def take(self, bucket: int, first: int, count: int) -> Plans:
        """The rows of a bucket's series, whose codes run from `first`."""
        own = self._buckets.take(bucket) if self._buckets else None
        named = self._by_scenario(own)
        if self._shared is None:
            return Plans(named, named)
        return Plans(self._by_scenario(self._with_shared(own, self._shared, first, first + count)), named)

    def _with_shared(self, own: Rows | None, shared: Rows, first: int, stop: int) -> Rows:
        groups = [self._groups[code] for code in shared.codes[shared.firsts].tolist()]
        inside = [series[slice(*np.searchsorted(series, [first, stop]))] for series in groups]
        sizes = [len(series) for series in inside]
        counts = np.repeat(shared.counts, sizes)
        sources = ranges(np.repeat(shared.firsts, sizes), counts)
        rows = replace(shared[sources], codes=np.repeat(np.concatenate(inside), counts))
        breadths = shared.spread(np.array([len(series) for series in groups]))[sources]
        if own is not None:
            rows, breadths = Rows.joined([rows, own]), np.pad(breadths, (0, len(own.codes)))
        assert rows.covariates is not None
        is_kept = np.ones(len(breadths), dtype=bool)
        if len(set(breadths.tolist())) > 1:
            cells = np.column_stack([rows.codes, rows.stamps, rows.covariates[:, -1].astype(np.int64)])
            cell_of = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            narrowest = np.full(len(cells), breadths.max())
            np.minimum.at(narrowest, cell_of, breadths)
            is_kept = breadths == narrowest[cell_of]
        self._is_used[sources[is_kept[: len(sources)]]] = True
        return rows[is_kept]

    def _by_scenario(self, rows: Rows | None) -> list[Rows]:
        if rows is None or rows.covariates is None or not len(rows.codes):
            return []
        named, scenario = replace(rows, covariates=rows.covariates[:, :-1]), rows.covariates[:, -1]
        return [in_order([named[scenario == number]], self.table.clock) for number in range(len(self.scenarios) or 1)]

    def notes(self) -> list[str]:
        tidy, notes = self.table.tidy, []
        if self._unmatched:
            ids = [tidy.ids[own] for own in self._unmatched]
            notes.append(unmatched_note(self.name, int(tidy.counts[self._unmatched].sum()), ids))
        if self._shared is not None and not self._is_used.all():
            spare = self._shared[~self._is_used]
            notes.append(
                f"Passed over {counted(len(spare.codes), 'row')} of {self.name}, such as row {spare.numbers[0]}, "
                "for groups whose series all have rows of their own."
            )
        return notes + unused_columns_notes(self.name, tidy.layout.ignored)


def _bare(name: str) -> str:
    return "".join(tidied(name).split()).replace("'", "")
