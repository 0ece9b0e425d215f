"""What each series is to be forecast for: the periods to skip, and the covariates up to the horizon."""

from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted, listed
from chordcast.data.frequency import frequency_name
from chordcast.data.grids.placement import Grid, Rows, place_in_phase
from chordcast.data.series.calendar_checks import LONGEST_GAP, time_text
from chordcast.data.series.covariate_rows import CovariateMerger, CovariateRows
from chordcast.data.source import Column
from chordcast.errors import DataError

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Request:
    """What the job wants of the future. `future` names the future table, if there is one."""

    horizon: int | None
    has_origin: bool
    future: str | None
    columns: tuple[Column, ...]
    scenarios: tuple[str, ...]
    aggregate: str | None
    always_filled: BoolArray  # whether each covariate is known wherever the value is
    latest: int  # the table's last time: the origin, or else the last that has a value
    is_backtest: bool
    runs_to_end: bool  # whether zeros between a series' rows go on to the table's end, as in a hierarchy


@dataclass(frozen=True)
class Plans:
    """A future table's rows in each scenario: `every` row that holds for a series, and those that name it alone."""

    every: list[Rows]
    named: list[Rows]


class FutureCovariates:
    def __init__(self, name: str, ids: list[str], grid: Grid, request: Request) -> None:
        self._name, self._ids, self._grid, self._request = request.future or name, ids, grid, request
        self._kind = frequency_name(grid.calendar) or f"steps of {grid.calendar.step}"
        self._horizon = request.horizon or 0
        roles = {each.role for each in request.columns}
        self._needs_rows = bool(self._horizon and (request.future or "known" in roles))
        # A table of booked orders has rows only where there are any, and doesn't say when the horizon starts.
        self._has_only_bounds = "known" not in roles and bool(roles & {"floor", "cap"})
        self._merger = CovariateMerger(self._name, ids, request.columns, request.aggregate)
        self._lacking: list[str] = []  # the series that have no row after their end
        self._short: list[str] = []
        self._first_hole = ""
        self._planned = self._skipping = self._longest_skip = self._moved = 0
        self._has_spare = False
        self._cells, self._blanks = 0, np.zeros(len(request.columns), dtype=np.int64)

    def attach(
        self, series: Collection, own: CovariateRows | None, planned: list[Rows], table_ends: IntArray
    ) -> Collection:
        """`own` is the input's covariates, and `planned` the future table's rows in each scenario."""
        own = None if own is None else own.of(series.positions)
        ends = series.starts + series.lengths - 1
        plans = [plan[plan.periods > ends[plan.codes]] for plan in self._plans(series, own, planned)]
        firsts = ends + 1 if self._has_only_bounds else self._firsts(plans, ends + 1)
        firsts = np.maximum(table_ends, ends) + 1 if self._request.has_origin else firsts
        skips = firsts - ends - 1
        self._count_skips(series, skips)
        series = replace(series, skips=skips if skips.any() else None, horizon=self._horizon)
        if self._needs_rows and not self._has_only_bounds:
            self._check_cover(series, plans, firsts)
        return series if own is None else self._with_covariates(series, own, plans, firsts)

    def newcomers(
        self, series: Collection, own: CovariateRows | None, given: Plans, table_ends: IntArray
    ) -> Collection:
        """Those of these empty series that have rows to come. Their rows needn't cover the horizon."""
        own = None if own is None else own.of(series.positions)
        never, always = np.full(len(series), _NEVER), np.full(len(series), -_NEVER)

        def first(rows: CovariateRows, after: IntArray) -> IntArray:
            return self._firsts([rows[rows.periods > after[rows.codes]]], never)

        # A product is launched by the first row that names it in the future table, or else in the input.
        named = self._plans(series, own, given.named) if self._request.future else []
        launches = np.full((len(self._request.scenarios) or 1, len(series)), _NEVER)
        for scenario, plan in enumerate(named):
            launches[scenario] = first(plan, table_ends)
        if named and not self._request.has_origin:
            launches = np.where((launches < _NEVER).any(axis=0), launches, [first(plan, always) for plan in named])
        for rows in () if own is None else (own[np.isfinite(own.covariates).sum(axis=1) > 0], own):
            launches = np.where((launches < _NEVER).any(axis=0), launches, first(rows, table_ends))
        starts = launches.min(axis=0)
        delays = np.minimum(launches - starts, self._horizon).T
        series = replace(series, starts=np.where(starts < _NEVER, starts, 0), horizon=self._horizon)
        series = replace(series, delays=delays) if delays.any() else series
        if self._request.columns:
            plans = self._plans(series, own, given.every)
            series = self._with_covariates(series, own, plans, series.starts, counts_blanks=False)
        return series.take(starts < _NEVER)

    def _plans(self, series: Collection, own: CovariateRows | None, planned: list[Rows]) -> list[CovariateRows]:
        if not self._needs_rows:
            return []
        if self._request.future:
            return [self._dated(series, rows[np.isin(rows.codes, series.positions)]) for rows in planned]
        if own is None:
            return []
        # Where a blank is usual, as it is between events, a blank row is part of the plan.
        return [own[np.isfinite(own.covariates).sum(axis=1) > 0] if self._request.always_filled.any() else own]

    def _dated(self, series: Collection, rows: Rows) -> CovariateRows:
        placed = place_in_phase(
            self._grid, rows, series.phases[np.searchsorted(series.positions, rows.codes[rows.firsts])]
        )
        shares = rows.continues & (np.diff(placed.periods) == 0) & (np.diff(rows.stamps) > 0)
        wrong = (
            placed.astray
            | np.append(shares & (self._grid.bins is None or not self._request.aggregate), False)[: len(rows.codes)]
        )
        if wrong.any():
            first = int(np.argmax(wrong))
            time = time_text(self._grid.calendar, rows.stamps[first + (not placed.astray[first])])
            raise DataError(
                f"{self._name}, row {rows.numbers[first + (not placed.astray[first])]}: {time} is off the input's "
                f"calendar ({self._kind}). Give one row a period, dated as the input's are."
            )
        self._moved += int(placed.moved.sum())
        remedy = "Keep one. If they are for different series, name the id column as the input does; if they are "
        return self._merger.merge(rows, placed.periods, f"{remedy}alternatives, add a column named scenario.").of(
            series.positions
        )

    def _firsts(self, plans: list[CovariateRows], default: IntArray) -> IntArray:
        firsts = np.full(len(default), _NEVER)
        for plan in plans:
            np.minimum.at(firsts, plan.codes, plan.periods)
        return np.where(firsts < _NEVER, firsts, default)

    def _count_skips(self, series: Collection, skips: IntArray) -> None:
        self._skipping += int(np.count_nonzero(skips))
        self._longest_skip = max(self._longest_skip, int(skips.max()))
        if skips.max() > LONGEST_GAP:
            cause = "--origin" if self._request.has_origin else f"its first row in {self._name}"
            raise DataError(
                f"Series {series.ids[int(np.argmax(skips))]!r} ends {skips.max():,} periods before {cause}, which is "
                "too far to forecast across. Correct the date, or remove the series."
            )

    def _check_cover(self, series: Collection, plans: list[CovariateRows], firsts: IntArray) -> None:
        covered = np.zeros((len(series), len(plans) or 1, self._horizon), dtype=bool)
        for scenario, plan in enumerate(plans):
            steps = plan.periods - firsts[plan.codes]
            inside = (steps >= 0) & (steps < self._horizon)
            covered[plan.codes[inside], scenario, steps[inside]] = True
            self._has_spare |= bool((steps >= self._horizon).any())
        has_some, has_all = covered.any(axis=(1, 2)), covered.all(axis=(1, 2))
        self._planned += int(has_some.sum())
        self._lacking += [series.ids[index] for index in np.flatnonzero(~has_some)]
        self._short += [series.ids[index] for index in np.flatnonzero(has_some & ~has_all)]
        if not self._first_hole and not has_all.all():
            index = int(np.argmax(has_some & ~has_all) if (has_some & ~has_all).any() else np.argmin(has_all))
            self._first_hole = self._describe_hole(series, index, int(firsts[index]), covered[index])

    def _describe_hole(self, series: Collection, index: int, first: int, covered: BoolArray) -> str:
        scenario, step = np.argwhere(~covered)[0].tolist()
        stamps = series.calendar.stamps(first + np.array([0, self._horizon - 1, step]), series.phases[[index]])
        start, end, hole = (time_text(series.calendar, stamp) for stamp in stamps)
        which = f" in scenario {self._request.scenarios[scenario]!r}" if self._request.scenarios else ""
        text = f"{series.ids[index]!r} needs a row for each period from {start} to {end} ({self._kind})"
        held = np.flatnonzero(covered[scenario])
        if len(held) > 1 and np.diff(held).min() > 1:
            return f"{text}, and has none for {hole}{which}: its rows come only every {np.diff(held).min()} periods"
        return f"{text}, and has none for {hole}{which}" if covered.any() else text

    def _with_covariates(
        self,
        series: Collection,
        own: CovariateRows | None,
        plans: list[CovariateRows],
        firsts: IntArray,
        counts_blanks: bool = True,
    ) -> Collection:
        width, after = len(self._request.columns), series.starts + series.lengths
        past = np.full((len(series.values), width), np.nan)
        if own is not None:
            _put(past, own, series.starts, after, series.offsets)
        if not self._horizon:
            return replace(series, past_covariates=past)
        offsets = series.future_offsets
        future = np.full((offsets[-1], len(self._request.scenarios) or 1, width), np.nan)
        for scenario, plan in enumerate(plans):
            if own is not None and series.skips is not None:
                _put(future[:, scenario], own, after, firsts, offsets)
            _put(future[:, scenario], plan, after, firsts + self._horizon, offsets)
        bounds = [
            place for place, column in enumerate(self._request.columns) if column.role in ("floor", "cap", "price")
        ]
        if bounds and own is not None:  # The input's own rows may hold them, whatever the future is read from.
            _put(given := np.full((offsets[-1], width), np.nan), own, after, firsts + self._horizon, offsets)
            future[..., bounds] = np.where(np.isnan(future[..., bounds]), given[:, None, bounds], future[..., bounds])
        if counts_blanks:
            window = future[(offsets[1:, None] - 1 - np.arange(self._horizon)).ravel()]
            self._cells += window.shape[0] * window.shape[1]
            self._blanks += np.isnan(window).sum(axis=(0, 1))
        return replace(series, past_covariates=past, future_covariates=future)

    def raise_any(self) -> None:
        self._merger.conflicts.raise_any()
        request = self._request
        if self._lacking and not self._planned and not request.future:
            known = [each.name for each in request.columns if each.role == "known"]
            raise DataError(
                f"The covariates {listed(known)} need values over the horizon, "
                f"and {self._name} has none: {self._first_hole}. Give --future FILE with the id, the time and the "
                "covariates, or add those rows to the input with the value left empty."
            )
        if self._lacking or self._short:
            faults = [f"has no future rows for {counted(len(self._lacking), 'series')} ({listed(self._lacking, 5)})"]
            faults = faults * bool(self._lacking)
            faults += [f"lacks periods for {counted(len(self._short), 'series')} ({listed(self._short, 5)})"] * bool(
                self._short
            )
            remedy = "remove those series from the input" if self._lacking else "if they end early, shorten --horizon"
            raise DataError(f"{self._name} {' and '.join(faults)}: {self._first_hole}. Add the rows, or {remedy}.")
        empty = request.always_filled & (self._blanks == self._cells) & (self._cells > 0)
        if empty.any():
            raise DataError(
                f"{self._name} has no future value of {request.columns[int(np.argmax(empty))].name!r}: its cells are "
                "empty. Fill them in, or leave it out of --covariates."
            )

    def notes(self) -> list[str]:
        notes, request = [], self._request
        if self._needs_rows:
            source = self._name if request.future else "the rows at the input's end that have no value"
            spare = " Its later rows aren't used." * self._has_spare
            scenarios = f", in the scenarios {listed(list(request.scenarios))}" * bool(request.scenarios)
            notes.append(f"The future is read from {source}{scenarios}.{spare}")
        if self._moved:
            notes.append(f"{counted(self._moved, 'future time')} lay off the calendar and went to the nearest period.")
        if blank := [
            column.name
            for column, count in zip(request.columns, self._blanks * request.always_filled, strict=True)
            if count
        ]:
            notes.append(f"Some future values of {listed(blank)} are empty, and count as unknown.")
        if self._skipping:
            notes.append(
                f"{counted(self._skipping, 'series')} end{'s' * (self._skipping == 1)} up to "
                f"{counted(self._longest_skip, 'period')} early for the first period to forecast. The gap is forecast "
                "across, with wider intervals."
            )
        return notes


def _put(target: FloatArray, rows: CovariateRows, starts: IntArray, stops: IntArray, offsets: IntArray) -> None:
    """Each series' rows from its start up to its stop, at its offset."""
    rows = rows[(rows.periods >= starts[rows.codes]) & (rows.periods < stops[rows.codes])]
    if len(rows.codes) == len(target):  # They are sorted, and fill it.
        target[:] = rows.covariates
    else:
        target[(offsets[:-1] - starts)[rows.codes] + rows.periods] = rows.covariates
