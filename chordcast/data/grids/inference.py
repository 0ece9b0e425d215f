"""Inferring the calendar from the steps between a series' times."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import (
    DAY,
    HOUR,
    MINUTE,
    MONDAY,
    MONTH_END,
    SECOND,
    WEEK,
    Calendar,
    day_in_month,
    first_day,
    month_of,
    weekday,
)
from chordcast.data.frequency import Frequency
from chordcast.data.grids.business import business_calendar
from chordcast.data.grids.placement import Grid, Rows, month_rules, place, strays

_USUAL_STEPS = (SECOND, MINUTE, 5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, DAY, WEEK, 2 * WEEK, 4 * WEEK)
_DAYS_OF_MONTH = (
    *((1, 15), (1, 16), (15, MONTH_END), (1, 11, 21), (10, 20, MONTH_END), (5, 15, 25), (1, 10, 20), (10, 20, 30)),
    *((1, 8, 15, 22), (1, 6, 11, 16, 21, 26)),
)
_MOST = 0.8
_FEWEST_RECENT, _MOST_STRAYS, _RARE_WEEKDAY = 12, 0.05, 0.03


def infer_count(rows: Rows) -> Grid:
    steps = _steps(rows, rows.stamps)
    return Grid(Calendar("count", _common_step(steps) if len(steps) else 1))


def infer_grid(rows: Rows, distinct: IntArray) -> Grid | None:
    """From a sample of whole series and the whole input's distinct times. None if the times are irregular."""
    if len(_steps(rows, rows.stamps)) == 0:
        return _grid_of_lone_points(distinct)
    steps = _steps(rows, rows.stamps)
    usual = np.median(steps)
    monthly = _monthly_grid(rows) if usual >= 26 * DAY else None
    if monthly and _share_on(monthly, rows) >= _MOST:
        return monthly
    if calendar := business_calendar(distinct) if monthly else _days_of_month(distinct, usual):
        return Grid(calendar)
    step = _common_step(steps)
    if monthly and step < 4 * WEEK and _is_one_a_period(monthly, rows):
        return monthly
    # Times that are all whole minutes, but an hour apart at random, aren't a minutely series.
    if usual <= 3 * step or (step % DAY == 0) or (step == HOUR and usual < DAY / 2):
        return Grid(_open_times(distinct, step) or Calendar("fixed", step))
    return _jittered_grid(rows, distinct, steps)


def grid_despite_strays(rows: Rows, distinct: IntArray) -> Grid | None:
    """`infer_grid`, but the latest third of the times decides where only a few earlier rows lie off their calendar."""
    recent = distinct[-max(len(distinct) // 3, _FEWEST_RECENT) :]
    is_recent = rows.stamps >= recent[:1].sum()
    if len(distinct) >= 2 * _FEWEST_RECENT and is_recent.any() and (grid := infer_grid(rows[is_recent], recent)):
        odd = strays(grid, rows)
        if 0 < odd.mean() <= _MOST_STRAYS and (grid.calendar.kind == "week_slots" or not odd[is_recent].any()):
            return _lenient(replace(grid, strays_before=int(recent[0])))
    return (grid := infer_grid(rows, distinct)) and _lenient(grid)


def _lenient(grid: Grid) -> Grid:
    """A rare row on a closed day is no slip of the pen, however recent."""
    return replace(grid, strays_before=2**62) if grid.calendar.kind == "week_slots" else grid


def named_grid(frequency: Frequency, rows: Rows) -> Grid:
    """Dates that already lie on --freq's calendar keep their own weekday or day of the month."""
    calendar = frequency.calendar
    if calendar.kind == "month_slots":
        calendar = _days_of_month(np.unique(rows.stamps), 30 * DAY / len(calendar.slots)) or calendar
    if calendar.kind == "months" and not frequency.anchored:
        business = business_calendar(np.unique(rows.stamps))
        calendar = business if business and business.periods_a_year == calendar.periods_a_year else calendar
    grid = Grid(calendar, month_rule=_usual_month_rule(rows) if calendar.kind == "months" else MONTH_END)
    placed = place(grid, rows)
    shares_period = rows.continues & (np.diff(placed.periods) == 0) & (np.diff(rows.stamps) > 0)
    on_calendar = placed.moved.mean() <= 1 - _MOST and not placed.astray.any() and not shares_period.any()
    has_steps = len(_steps(rows, rows.stamps)) > 0 or len(np.unique(rows.stamps)) == 1
    return grid if on_calendar and has_steps and not frequency.anchored else Grid(frequency.calendar, frequency)


def regularity(stamps: IntArray, named: Calendar | None) -> float:
    """From 0 to 1: how fully these times fill a calendar of a usual kind, or the named one."""
    distinct = np.unique(stamps)
    if len(distinct) < 2:
        return 0.0
    rows = _one_series(distinct)
    grid = infer_grid(rows, distinct) if named is None else Grid(named)
    if grid is None:
        # Transactions: their days can still tell.
        days = np.unique(distinct // DAY * DAY)
        return regularity(days, named) if 1 < len(days) < len(distinct) else 0.0
    periods = place(grid, rows).periods
    filled = len(np.unique(periods)) / (np.ptp(periods) + 1)
    is_usual = named is not None or grid.calendar.kind != "fixed" or grid.calendar.step in _USUAL_STEPS
    return float(filled * (1 if is_usual else 0.6) * (0.5 + 0.5 * _share_on(grid, rows)))


def _one_series(stamps: IntArray) -> Rows:
    zeros = np.zeros(len(stamps), dtype=np.int64)
    return Rows(zeros, stamps, np.zeros(len(stamps)), zeros)


def _steps(rows: Rows, values: IntArray) -> IntArray:
    steps = np.diff(values)[rows.continues]
    return steps[steps > 0]


def _common_step(steps: IntArray) -> int:
    """The largest step that divides all the others, unless only a few stray times stand against the usual one."""
    sizes, counts = np.unique(steps, return_counts=True)
    usual, divisor = int(sizes[np.argmax(counts)]), int(np.gcd.reduce(sizes))
    strays = counts[sizes % usual != 0].sum()
    allowed = max(2, len(steps) * (0.25 if usual >= 5 * divisor else 0.05))
    return usual if strays <= allowed and counts.max() > max(3, len(steps) / 2) else divisor


def _share_on(grid: Grid, rows: Rows) -> float:
    """The share of steps whose two ends lie exactly on the calendar, in different periods."""
    placed = place(grid, rows)
    fits = ~placed.moved[1:] & ~placed.moved[:-1] & (np.diff(placed.periods) > 0)
    return float(np.mean(fits[rows.continues & (np.diff(rows.stamps) > 0)]))


def _is_one_a_period(grid: Grid, rows: Rows) -> bool:
    placed = place(grid, rows)
    jumps = np.diff(placed.periods)[rows.continues & (np.diff(rows.stamps) > 0)]
    return bool(jumps.min() > 0 and np.mean(jumps == 1) >= _MOST and not placed.astray.any())


def _usual_month_rule(rows: Rows) -> int:
    days = rows.stamps // DAY
    months = month_of(days)
    rules = month_rules(rows, days, months, 1 if days[0] == first_day(months[:1])[0] else MONTH_END)
    return int(np.argmax(np.bincount(rules, weights=rows.counts)))


def _monthly_grid(rows: Rows) -> Grid | None:
    steps = _steps(rows, month_of(rows.stamps // DAY))
    return Grid(Calendar("months", _common_step(steps)), month_rule=_usual_month_rule(rows)) if len(steps) else None


def _days_of_month(distinct: IntArray, usual_step: float) -> Calendar | None:
    """Half months, ten-day periods and their like."""
    steps = np.diff(distinct)
    if not 4 * DAY <= usual_step <= 18 * DAY or np.all(steps % WEEK == 0):
        return None
    days = distinct // DAY
    months = month_of(days)
    for slots in _DAYS_OF_MONTH:
        # Within a month or two, evenly spaced days may fall on these by chance.
        fits_step = abs(usual_step / DAY * len(slots) - 31) <= 5 and (len(slots) == 2 or np.any(steps % steps.min()))
        if fits_step and np.any([days == day_in_month(months, slot) for slot in slots], axis=0).all():
            return Calendar("month_slots", slots=slots)
    return None


def _grid_of_lone_points(distinct: IntArray) -> Grid:
    """No series has two times, so the dates themselves are all there is to go on."""
    days, time_of_day = np.divmod(distinct, DAY)
    months = month_of(days)
    if time_of_day.any():
        return Grid(Calendar("fixed", HOUR))
    if np.all((days == first_day(months)) | (days == day_in_month(months, MONTH_END))):
        return Grid(Calendar("months"))
    return Grid(Calendar("fixed", DAY))


def _jittered_grid(rows: Rows, distinct: IntArray, steps: IntArray) -> Grid | None:
    """Readings taken about once a period."""
    usual = float(np.median(steps))
    day_jumps = np.diff(rows.stamps // DAY)[rows.continues & (np.diff(rows.stamps) > 0)]
    if day_jumps.min() > 0 and np.mean(day_jumps == 1) > 0.6:
        calendar = _open_times(np.unique(distinct // DAY * DAY), DAY) or Calendar("fixed", DAY)
        return Grid(calendar, Frequency(calendar))
    for step in _USUAL_STEPS:
        if abs(usual - step) < 0.1 * step and _is_one_a_period(grid := Grid(Calendar("fixed", step)), rows):
            return grid
    return None


def _open_times(distinct: IntArray, step: int) -> Calendar | None:
    """A week with closed days or hours, such as business days, if the data leave no doubt of it."""
    if step > DAY or DAY % step:
        return None
    days = np.unique(distinct // DAY)
    open_days = _open_days(days)
    times = np.array([0]) if step == DAY else _open_hours(distinct, days, step)
    if times is None or (len(open_days) == 7 and len(times) == DAY // step):
        return None
    slots = (open_days[:, None] * DAY + times).ravel()
    seen = np.unique((distinct - MONDAY) % WEEK)
    weeks = len(np.unique((distinct - MONDAY) // WEEK))
    if step < DAY and weeks >= 4 and len(distinct) >= 0.9 * (weeks - 1) * len(seen):
        slots = seen  # Saturday's hours may be shorter
    return Calendar("week_slots", slots=tuple(slots.tolist()))


def _open_days(days: IntArray) -> IntArray:
    counts = np.bincount(weekday(days), minlength=7)
    seen = np.flatnonzero(counts > _RARE_WEEKDAY * counts.max())
    # Long breaks say nothing about the week, and one mistyped year mustn't hide its pattern.
    span = np.minimum(np.diff(days), 14).sum() + 1
    filled = len(days) / (span * len(seen) / 7)
    crosses_weekend = np.any((weekday(days[:-1]) == 4) & (np.diff(days) <= 4))
    if seen.max() <= 4 and len(seen) >= 4 and crosses_weekend and (filled >= 0.7 or len(days) >= 25):
        return seen if len(seen) == 4 and span >= 56 and filled >= 0.85 else np.arange(5)
    return seen if span >= 21 and filled >= 0.85 else np.arange(7)


def _open_hours(distinct: IntArray, days: IntArray, step: int) -> IntArray | None:
    times = np.unique(distinct % DAY)
    if len(np.unique(times % step)) > 1:
        return None
    is_closed_at_times = len(days) >= 3 and len(times) <= 0.88 * DAY / step
    if is_closed_at_times and len(distinct) >= 0.7 * len(days) * len(times):
        return times
    return np.arange(times[0] % step, DAY, step) if step >= MINUTE else None
