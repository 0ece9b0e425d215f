"""Placing rows on a calendar: each row's period and each series' phase."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.calendar import (
    DAY,
    FIRST_WEEKDAY,
    LAST_WEEKDAY,
    MONTH_END,
    Calendar,
    day_in_month,
    first_day,
    month_of,
    month_phase,
)
from chordcast.data.frequency import Frequency

# How far, in periods, a time may lie from its period's own and still be taken for it: a Friday moved to Thursday.
_TOLERANCE = 0.3
_HOLIDAY_SHIFT = 3 * DAY


@dataclass(frozen=True)
class Rows:
    """Sorted by series and then by time. `codes` number the series."""

    codes: IntArray
    stamps: IntArray
    values: FloatArray
    numbers: IntArray  # in the input
    covariates: FloatArray | None = None  # (rows, covariates)

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        columns = ([getattr(part, one.name) for part in parts] for one in fields(cls))
        return cls(*(np.concatenate(column) for column in columns if column[0] is not None))

    def __getitem__(self, chosen: IntArray | BoolArray) -> "Rows":
        covariates = None if self.covariates is None else self.covariates[chosen]
        return Rows(self.codes[chosen], self.stamps[chosen], self.values[chosen], self.numbers[chosen], covariates)

    @cached_property
    def continues(self) -> BoolArray:
        """Whether each row but the first is of the same series as the row before."""
        return self.codes[1:] == self.codes[:-1]

    @cached_property
    def firsts(self) -> IntArray:
        return np.flatnonzero(np.concatenate([[len(self.codes) > 0], ~self.continues]))

    @cached_property
    def counts(self) -> IntArray:
        return np.diff(self.firsts, append=len(self.codes))

    def spread(self, per_series: np.ndarray) -> np.ndarray:
        return np.repeat(per_series, self.counts)

    def sorted(self) -> "Rows":
        """Rows of one time keep their order."""
        in_time = ~self.continues | (self.stamps[1:] >= self.stamps[:-1])
        if np.all(self.codes[1:] >= self.codes[:-1]) and in_time.all():
            return self
        return self[np.lexsort((self.stamps, self.codes))]


@dataclass(frozen=True)
class Grid:
    calendar: Calendar
    # Set when times are gathered into periods, as transactions are, rather than lying on the calendar.
    bins: Frequency | None = None
    month_rule: int = MONTH_END
    strays_before: int | None = None  # Earlier rows that lie off the calendar are left out, and not refused.


@dataclass(frozen=True)
class Placement:
    periods: IntArray
    phases: IntArray  # one a series
    moved: BoolArray  # not exactly on the calendar
    astray: BoolArray  # too far from it


def place(grid: Grid, rows: Rows) -> Placement:
    if grid.bins is not None:
        return place_in_phase(grid, rows, np.full(len(rows.firsts), grid.bins.phase))
    phases = _month_phases(grid, rows) if grid.calendar.kind == "months" else _phases(grid.calendar, rows)
    return place_in_phase(grid, rows, phases)


def strays(grid: Grid, rows: Rows) -> BoolArray:
    """The rows that have no period of their own."""
    placed = place(grid, rows)
    shares = rows.continues & (np.diff(placed.periods) == 0)
    return placed.astray | (placed.moved & (np.r_[False, shares] | np.r_[shares, False]))


def place_in_phase(grid: Grid, rows: Rows, phases: IntArray) -> Placement:
    calendar = grid.calendar
    if grid.bins is not None:
        nowhere = np.zeros(len(rows.codes), dtype=bool)
        return Placement(grid.bins.period_of(rows.stamps), phases, nowhere, nowhere)
    row_phases = rows.spread(phases)
    periods = nearest_periods(calendar, rows.stamps, row_phases)
    expected = calendar.stamps(periods, row_phases)
    moved = expected != rows.stamps
    if not moved.any() or calendar.kind == "count":
        return Placement(periods, phases, moved, moved)
    if calendar.kind == "months":
        astray = month_of(expected // DAY) != month_of(rows.stamps // DAY)
    elif calendar.kind == "weekday_cycle":
        astray = np.abs(expected - rows.stamps) > _HOLIDAY_SHIFT
    else:
        astray = np.abs(expected - rows.stamps) > _TOLERANCE * (calendar.step if calendar.kind == "fixed" else DAY)
    return Placement(periods, phases, moved, astray)


def nearest_periods(calendar: Calendar, stamps: IntArray, phases: IntArray) -> IntArray:
    if calendar.kind in ("count", "fixed"):
        return (stamps - phases + calendar.step // 2) // calendar.step
    if calendar.kind == "months":
        offsets = month_of(calendar.stamps(np.zeros_like(phases), phases) // DAY) if calendar.step > 1 else 0
        return (month_of(stamps // DAY) - offsets + calendar.step // 2) // calendar.step
    leeway = _HOLIDAY_SHIFT if calendar.kind == "weekday_cycle" else DAY // 4 if _is_whole_days(calendar) else 0
    return Frequency(calendar).period_of(stamps - phases + leeway)


def _is_whole_days(calendar: Calendar) -> bool:
    return calendar.kind != "week_slots" or all(slot % DAY == 0 for slot in calendar.slots)


def _phases(calendar: Calendar, rows: Rows) -> IntArray:
    if calendar.slots:
        return commonest(rows, rows.stamps % DAY)[0] * _is_whole_days(calendar)
    phases, shares = commonest(rows, rows.stamps % calendar.step)
    if calendar.kind == "fixed" and calendar.step < DAY and calendar.step % 4 == 0:
        # Readings a few seconds either side of the hour share no phase, and belong on the hour.
        quarter = calendar.step // 4
        phases = np.where(shares < 0.5, (phases + quarter // 2) // quarter * quarter, phases)
    return phases


def _month_phases(grid: Grid, rows: Rows) -> IntArray:
    days, time_of_day = np.divmod(rows.stamps, DAY)
    months = month_of(days)
    offsets = commonest(rows, months % grid.calendar.step)[0]
    return month_phase(offsets, month_rules(rows, days, months, grid.month_rule), commonest(rows, time_of_day)[0])


def month_rules(rows: Rows, days: IntArray, months: IntArray, preferred: int) -> IntArray:
    """For each series, the rule that gives the most of its dates. The collection's usual rule wins a tie."""

    def hits(rules: IntArray) -> IntArray:
        return np.add.reduceat((day_in_month(months, rows.spread(rules)) == days).astype(np.int64), rows.firsts)

    def everywhere(rule: int) -> IntArray:
        return np.full(len(rows.firsts), rule)

    if np.array_equal(hits(everywhere(preferred)), rows.counts):
        return everywhere(preferred)
    day_of_month = days - first_day(months) + 1
    own = [commonest(rows, day_of_month)[0], np.maximum.reduceat(day_of_month, rows.firsts)]
    rules = np.array(
        [everywhere(preferred), everywhere(MONTH_END), *own, everywhere(FIRST_WEEKDAY), everywhere(LAST_WEEKDAY)]
    )
    return rules[np.argmax([hits(rule) for rule in rules], axis=0), np.arange(len(rows.firsts))]


def commonest(rows: Rows, values: IntArray) -> tuple[IntArray, FloatArray]:
    """Each series' most frequent value, the smallest on a tie, and its share of the series' rows."""
    if np.all(~rows.continues | (values[1:] == values[:-1])):
        return values[rows.firsts], np.ones(len(rows.firsts))
    owners = rows.spread(np.arange(len(rows.firsts)))
    ordered = values[np.lexsort((values, owners))]
    runs = np.flatnonzero(np.concatenate([[True], ~rows.continues | (ordered[1:] != ordered[:-1])]))
    lengths = np.diff(runs, append=len(values))
    ranking = np.lexsort((-lengths, owners[runs]))
    best = ranking[np.searchsorted(owners[runs], np.arange(len(rows.firsts)))]
    return ordered[runs[best]], lengths[best] / rows.counts
