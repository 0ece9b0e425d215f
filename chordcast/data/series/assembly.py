"""The last pass: each sorted bucket becomes regular series."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.frequency import frequency_name
from chordcast.data.grids.placement import Grid, Rows, nearest_periods, place, strays
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.series.calendar_checks import CalendarChecks, time_text
from chordcast.data.series.completeness import Completeness, Lacks
from chordcast.data.series.covariate_rows import CovariateMerger, CovariateRows
from chordcast.data.series.future_covariates import FutureCovariates, Plans, Request
from chordcast.data.series.gaps import Gaps
from chordcast.data.series.period_ends import PeriodEnds
from chordcast.data.series.repeats import Repeats

BATCH_POINTS = 1_000_000


class Assembler:
    def __init__(self, parsed: ParsedTable, ids: list[str], grid: Grid, options: ReadOptions, request: Request) -> None:
        table, latest = parsed.tidy, request.latest
        name, layout, calendar = table.name, table.layout, grid.calendar
        self._missing = options.missing or ("zero" if options.absent_means_zero else "interpolate")
        self._missing = "zero-to-end" if request.runs_to_end and self._missing == "zero" else self._missing
        self._completeness, self._unfinished = None, None
        if options.aggregate == "sum":
            ends = _period_ends(grid, parsed.distinct_stamps, latest)
            if ends and grid.bins and request.is_backtest and ends.is_unfinished and ends.first < ends.last:
                self._unfinished = int(grid.bins.start_of(np.array([ends.last]))[0])
                latest = self._unfinished - 1
                ends = ends.without_last()
            blanks_are_zero = (options.missing or "").startswith("zero")
            runs_to_end = request.runs_to_end or self._missing == "zero-to-end"
            self._completeness = Completeness(ids, grid, ends, blanks_are_zero, runs_to_end)
        self._ids, self._id_type, self._grid, self._latest, self._request = ids, table.id_type, grid, latest, request
        column = f"column {layout.labels(layout.times)[0]!r}" if layout.times else "dates across the top"
        self._checks = CalendarChecks(name, column, ids, calendar, self._missing.startswith("zero"))
        self._repeats = Repeats(name, ids, calendar, options, layout)
        self._covariates = CovariateMerger(name, ids, request.columns, options.aggregate)
        self.gaps = Gaps(name, ids, calendar, self._missing)
        self._future = FutureCovariates(name, ids, grid, request)
        self.origin = int(np.iinfo(np.int64).min)  # the stamp of the table's last period
        self._moved = self._ignored = self._strays = 0
        self._first_stray = ""

    def collections(self, rows: Rows | None, plans: Plans) -> Iterator[Collection]:
        """A bucket's series, and then its new series. Once a fault is found the rest is only counted."""
        valued: IntArray = np.zeros(0, dtype=np.int64)
        own, blank = None, []
        if rows is not None and len((rows := self._without_strays(rows)).codes):
            placed = place(self._grid, rows)
            if not self._checks.passes(rows, placed):
                return
            self._moved += int(placed.moved.sum())
            if self._request.columns:
                own = self._covariates.merge(rows, placed.periods, "Give --aggregate sum, mean or last to merge them.")
            known, periods, phases, lacks = self._with_values(rows, placed.periods, placed.phases)
            valued = known.codes[known.firsts]
            if len(valued) and not self._repeats.conflicts:
                yield from self._batches(known, periods, phases, lacks, own, plans.every)
            if self._request.horizon and len(valued) < len(rows.firsts):
                is_blank = ~np.isin(rows.codes, valued)
                blank = [rows[is_blank]]
                own = own or CovariateRows(blank[0].codes, placed.periods[is_blank], np.empty((is_blank.sum(), 0)))
        parts = [replace(part, covariates=None)[~np.isin(part.codes, valued)] for part in (*plans.named, *blank)]
        if parts and len((waiting := Rows.joined(parts).sorted()).codes):
            phases, nothing = place(self._grid, waiting).phases, np.zeros(len(waiting.firsts), dtype=np.int64)
            empty = self._collection(waiting.codes[waiting.firsts], np.empty(0), nothing, nothing, phases)
            if len(newcomers := self._future.newcomers(empty, own, plans, self._last_periods(phases))):
                yield newcomers

    def _without_strays(self, rows: Rows) -> Rows:
        if self._grid.strays_before is None:
            return rows
        odd = strays(self._grid, rows) & (rows.stamps < self._grid.strays_before)
        for index in np.flatnonzero(odd)[: not self._strays]:
            self._first_stray = f"row {rows.numbers[index]} ({time_text(self._grid.calendar, rows.stamps[index])})"
        self._strays += int(odd.sum())
        return rows[~odd] if odd.any() else rows

    def _with_values(self, rows: Rows, periods: IntArray, phases: IntArray) -> tuple[Rows, IntArray, IntArray, Lacks]:
        """One row a period that has a value, up to the origin."""
        rows, kept = replace(rows, covariates=None) if self._request.columns else rows, ~np.isnan(rows.values)
        is_later = np.zeros(len(kept), dtype=bool)
        if self._request.has_origin or self._completeness:
            is_later = (
                rows.stamps > self._latest if self._grid.bins else periods > rows.spread(self._last_periods(phases))
            )
            self._ignored += int(np.count_nonzero(kept & is_later))
            kept &= ~is_later
        lacks = self._completeness.measure(rows[~is_later], periods[~is_later]) if self._completeness else Lacks()
        if not kept.all():
            phases = phases[np.logical_or.reduceat(kept, rows.firsts)]
            rows, periods = rows[kept], periods[kept]
        return *self._repeats.merge(rows, periods), phases, lacks

    def _batches(
        self,
        rows: Rows,
        periods: IntArray,
        phases: IntArray,
        lacks: Lacks,
        own: CovariateRows | None,
        planned: list[Rows],
    ) -> Iterator[Collection]:
        """Filling can make a sparse bucket many times larger, so it is done a batch at a time."""
        starts, ends = periods[rows.firsts], periods[rows.firsts + rows.counts - 1]
        table_ends, request = self._last_periods(phases), self._request
        self.origin = int(self._grid.calendar.stamps(table_ends, phases).max(initial=self.origin))
        if not request.has_origin and not (request.future and request.horizon):
            self.gaps.count_early_ends(int(np.count_nonzero(ends < table_ends)))
        goes_on = (self._missing == "zero-to-end") & ~np.isin(rows.codes[rows.firsts], lacks.late)
        lengths = np.where(goes_on, np.maximum(ends, table_ends), ends) - starts + 1
        sizes = lengths
        if request.columns:
            ahead = (np.maximum(table_ends - ends, 0) + (request.horizon or 0)) * (len(request.scenarios) or 1)
            sizes = lengths + (lengths + ahead) * len(request.columns)
        batch_of = (np.cumsum(sizes) - sizes) // (2 * BATCH_POINTS)
        for batch in np.unique(batch_of):
            chosen = batch_of == batch
            mine = rows.spread(chosen)
            part, part_periods = (rows, periods) if chosen.all() else (rows[mine], periods[mine])
            values, observed = self.gaps.fill(part, part_periods, phases[chosen], lengths[chosen])
            series = self._collection(part.codes[part.firsts], values, lengths[chosen], starts[chosen], phases[chosen])
            series = replace(series, observed=observed)
            if self._completeness:
                series, blank = self._completeness.marked(series, lacks)
                self.gaps.filled -= blank * (observed is None)
            yield self._future.attach(series, own, planned, table_ends[chosen])

    def _collection(
        self, codes: IntArray, values: np.ndarray, lengths: IntArray, starts: IntArray, phases: IntArray
    ) -> Collection:
        ids = [self._ids[code] for code in codes.tolist()]
        return Collection(
            ids, values, lengths, codes.astype(np.int64), starts, phases, (), self._grid.calendar, self._id_type
        )

    def _last_periods(self, phases: IntArray) -> IntArray:
        latest = np.full(len(phases), self._latest)
        if self._grid.bins is not None:
            return self._grid.bins.period_of(latest)
        nearest = nearest_periods(self._grid.calendar, latest, phases)
        return nearest - (self._grid.calendar.stamps(nearest, phases) > latest)

    def raise_any(self) -> None:
        self._checks.raise_any()
        self._repeats.conflicts.raise_any()
        self._covariates.conflicts.raise_any()
        self.gaps.refused.raise_any("period")
        self._future.raise_any()

    def notes(self) -> list[str]:
        strayed = f"Skipped {counted(self._strays, 'stray row')} off the calendar, such as {self._first_stray}."
        notes = [f"{strayed} --freq names another calendar."] * bool(self._strays)
        if self._moved:
            kind = frequency_name(self._grid.calendar)
            notes.append(
                f"{counted(self._moved, 'time')} lay slightly off the calendar ({kind}) and went to the nearest period."
            )
        if self._request.has_origin:
            ignored = f" Ignored {counted(self._ignored, 'later value')}." * bool(self._ignored)
            end = time_text(self._grid.calendar, self._latest).removesuffix(" 23:59:59")
            notes.append(f"Every series' history runs to {end}, the origin.{ignored}")
        if self._unfinished is not None:
            start = time_text(self._grid.calendar, self._unfinished)
            notes.append(f"The period from {start} is unfinished, so the backtest ends before it.")
        notes += [*self._repeats.notes(), *self._covariates.notes()]
        notes += self._completeness.notes() if self._completeness else []
        return [*notes, *self.gaps.notes(), *self._future.notes()]


def _period_ends(grid: Grid, stamps: IntArray, latest: int) -> PeriodEnds | None:
    if grid.bins is None or grid.calendar.kind == "count" or not len(stamps) or stamps[0] > latest:
        return None
    return PeriodEnds(grid.bins, stamps, latest)
