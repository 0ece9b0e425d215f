"""How much of each summed period is known. A blank row isn't a zero, and part of a period isn't the whole."""

from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.grids.placement import Grid, Rows
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.series.period_ends import WHOLE, PeriodEnds

# The least share from which a sum is scaled up. An unfinished period needs more, as business may come at its end.
_ENOUGH_OF_ROWS, _ENOUGH_OF_TIME = 0.5, 0.8
_FEWEST_BLANKS_IF_CLOSED = 3
_FEWEST_TICKS_IF_STEADY = 14


@dataclass(frozen=True)
class Shares:
    """The share that is known of some periods of some series."""

    codes: IntArray
    periods: IntArray
    shares: FloatArray

    def laid_over(self, series: Collection) -> FloatArray:
        """A share for each point of these series."""
        found = np.ones(len(series.values))
        owners = np.minimum(np.searchsorted(series.positions, self.codes), len(series) - 1)
        points = self.periods - series.starts[owners]
        inside = (series.positions[owners] == self.codes) & (points >= 0) & (points < series.lengths[owners])
        np.minimum.at(found, (series.offsets[owners] + points)[inside], self.shares[inside])
        return found


_ALL_KNOWN = Shares(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True)
class Lacks:
    """What one bucket's sums lack. `late` are the series whose last rows are blank."""

    rows: Shares = _ALL_KNOWN
    time: Shares = _ALL_KNOWN
    late: IntArray | tuple[()] = ()


class Completeness:
    """With `runs_to_end`, a series that starts or stops within the table sold nothing before or after."""

    def __init__(
        self, ids: list[str], grid: Grid, ends: PeriodEnds | None, blanks_are_zero: bool, runs_to_end: bool
    ) -> None:
        self._ids, self._grid, self._ends = ids, grid, ends
        self._blanks_are_zero, self._runs_to_end = blanks_are_zero, runs_to_end
        self._blank_rows = self._blank_periods = self._own_ends = 0
        self._blank_example = self._end_example = ""

    def measure(self, rows: Rows, periods: IntArray) -> Lacks:
        """From a bucket's rows up to the origin, blank ones too."""
        has_value = ~np.isnan(rows.values)
        if not has_value.any():
            return Lacks()
        time = self._own_edges(rows[has_value], periods[has_value])
        if self._blanks_are_zero or has_value.all():
            return Lacks(time=time)
        weights = self._usual_sizes(rows, has_value)
        firsts, lasts = (
            rows.spread(pick.reduceat(np.where(has_value, rows.stamps, none), rows.firsts))
            for pick, none in ((np.minimum, rows.stamps.max() + 1), (np.maximum, rows.stamps.min() - 1))
        )
        late = np.unique(rows.codes[(rows.stamps > lasts) & (weights > 0)])
        if self._runs_to_end:
            is_recent = periods >= (self._ends.last if self._ends else periods.max())
            weights = weights * ((rows.stamps >= firsts) & ((rows.stamps <= lasts) | is_recent))
        groups = np.flatnonzero(np.concatenate([[True], ~rows.continues | (np.diff(periods) != 0)]))
        known, whole = np.add.reduceat(weights * has_value, groups), np.add.reduceat(weights, groups)
        short = known < whole
        self._count_blanks(rows[~has_value & (weights > 0) & (rows.stamps >= firsts) & (rows.stamps <= lasts)])
        return Lacks(Shares(rows.codes[groups[short]], periods[groups[short]], known[short] / whole[short]), time, late)

    def _usual_sizes(self, rows: Rows, has_value: BoolArray) -> FloatArray:
        """What each row would usually hold. That is nothing on a weekday or at an hour that is always blank."""
        slots, cycle = self._ends.slots(rows.stamps) if self._ends else (0, 1)
        owners, sizes = rows.spread(np.arange(len(rows.firsts))), np.where(has_value, np.abs(rows.values), 0)
        cells = owners * cycle + slots
        counts, blanks = np.bincount(cells, has_value)[cells], np.bincount(cells, ~has_value)[cells]
        means = (np.bincount(owners, sizes) / np.maximum(np.bincount(owners, has_value), 1))[owners]
        usual = (np.bincount(cells, sizes)[cells] + means) / (counts + 1)
        return np.where((counts == 0) & (blanks >= _FEWEST_BLANKS_IF_CLOSED), 0, np.where(means > 0, usual, 1))

    def _own_edges(self, rows: Rows, periods: IntArray) -> Shares:
        """A series with a row at every tick shows by itself where it starts or stops within a period."""
        if self._ends is None or self._runs_to_end:
            return _ALL_KNOWN
        ticks, lasts = rows.stamps // self._ends.tick, rows.firsts + rows.counts - 1
        held = np.add.reduceat(np.concatenate([[1], ~rows.continues | (np.diff(ticks) != 0)]), rows.firsts)
        spanned = np.ptp(np.searchsorted(self._ends.ticks, [ticks[rows.firsts], ticks[lasts]]), axis=0) + 1
        is_steady = (held >= WHOLE * spanned) & (held >= _FEWEST_TICKS_IF_STEADY)
        firsts, lasts = rows.firsts[is_steady], lasts[is_steady]
        edges = np.concatenate([firsts, lasts])
        shares = self._ends.shares_inside(periods[edges], np.tile(ticks[firsts], 2), np.tile(ticks[lasts], 2))
        if len(short := edges[shares < WHOLE]):
            self._own_ends += len(np.unique(rows.codes[short]))
            self._end_example = self._end_example or self._example(rows[short])
        return Shares(rows.codes[edges], periods[edges], shares)

    def marked(self, series: Collection, lacks: Lacks) -> tuple[Collection, int]:
        """With the sums that aren't whole set aside, and the number of periods whose rows were all blank."""
        of_rows, of_time = lacks.rows.laid_over(series), lacks.time.laid_over(series)
        if ends := self._ends:
            for period, share in ((ends.first, ends.first_share), (ends.last, ends.last_share)):
                everyone = Shares(series.positions, np.full(len(series), period), np.full(len(series), share))
                of_time *= everyone.laid_over(series)
        shares = np.minimum(of_rows, of_time)
        observed = (shares >= WHOLE) & (True if series.observed is None else series.observed)
        if (shares >= WHOLE).all():
            return series, 0
        self._blank_periods += int(np.count_nonzero(of_rows < WHOLE))
        is_scaled = (shares < WHOLE) & (of_rows >= _ENOUGH_OF_ROWS) & (of_time >= _ENOUGH_OF_TIME)
        has_nothing_else = ~np.logical_or.reduceat(observed | is_scaled, series.offsets[:-1])
        is_scaled |= np.repeat(has_nothing_else, series.lengths) & (shares > 0) & (shares < WHOLE)
        estimates = np.divide(series.values, shares, out=np.full(len(shares), np.nan), where=is_scaled)
        return replace(series, observed=observed, estimates=estimates), int(np.count_nonzero(of_rows == 0))

    def _count_blanks(self, blanks: Rows) -> None:
        self._blank_rows += len(blanks.codes)
        self._blank_example = self._blank_example or (self._example(blanks) if len(blanks.codes) else "")

    def _example(self, rows: Rows) -> str:
        return f"{self._ids[rows.codes[0]]!r} at {time_text(self._grid.calendar, rows.stamps[0])}"

    def notes(self) -> list[str]:
        notes, ends = [], self._ends
        if self._blank_periods:
            example = f", as for {self._blank_example}" * bool(self._blank_example)
            notes.append(
                f"Rows without a value leave {counted(self._blank_periods, 'sum')} incomplete{example}. Such a sum is "
                "scaled up if half of it is known, and is never scored. If a blank means zero, give --missing zero."
            )
        elif self._blank_rows:
            notes.append(
                f"{counted(self._blank_rows, 'row')} without a value, as for {self._blank_example}, added nothing to "
                "sums that are nearly whole."
            )
        if ends:
            for side, verb, share, tick in (
                ("first", "start", ends.first_share, ends.ticks[0]),
                ("last", "end", ends.last_share, ends.ticks[-1]),
            ):
                if share < WHOLE:
                    notes.append(
                        f"The rows {verb} at {time_text(self._grid.calendar, tick * ends.tick)}, part-way through the "
                        f"{side} period, so its sum isn't taken for a whole one or scored. If it is whole, add a row "
                        f"of 0 at that period's {verb}."
                    )
        if self._own_ends:
            notes.append(
                f"{counted(self._own_ends, 'series')} start or stop part-way through a period, such as "
                f"{self._end_example}. Those sums aren't taken for whole ones."
            )
        return notes
