"""Calendars that follow the weekdays through the months: third Fridays, 4-4-5 months and 52/53-week years."""

from collections.abc import Iterator

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, Calendar, month_of, weekday

# The anchor is the first such weekday on or after the 1st, 8th, 15th or 22nd, or in the month's last seven days.
_NTH_WEEKDAYS = (0, 7, 14, 21, -7)
# A year ends on the weekday nearest a month's end, or on the last one. The next starts a day later.
_YEAR_ENDS, _YEAR_STARTS = (-4, -7), (-3, -6, 0)
_WEEKS = {1: ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13), 3: ((13,) * 4,), 6: ((26, 26),), 12: ((52,),)}
_FEWEST_DATES, _MOST_DATES = 5, 3000


def business_calendar(distinct: IntArray) -> Calendar | None:
    """The likeliest such calendar that holds these times. A holiday may move one in ten of them by a day or two."""
    days = np.unique(distinct // DAY)
    if not _FEWEST_DATES <= len(days) <= _MOST_DATES or len(days) < len(distinct):
        return None
    usual_day = int(np.argmax(np.bincount(weekday(days))))
    shifts = (usual_day - weekday(days) + 3) % 7 - 3
    if np.mean(shifts != 0) > 0.1 or np.abs(shifts).max() > 2:
        return None
    days = days + shifts
    weeks = np.diff(days) // 7
    months = round(float(np.median(weeks)) / 4.35)
    if months not in _WEEKS or weeks.min() < 4 or not np.any(weeks % weeks.min()):
        return None
    return next((one for one in _candidates(days, months, usual_day) if _holds(one, days)), None)


def _candidates(days: IntArray, months: int, day: int) -> Iterator[Calendar]:
    def monthly(shift: int) -> Calendar:
        month = int(month_of(days[:1] - shift)[0]) % months
        return Calendar("weekday_cycle", months, (0,), anchor=(month, shift, day))

    yield from map(monthly, _NTH_WEEKDAYS if months < 12 else ())
    # Without a 53rd week to show where the year turns, it is taken to turn where the table begins.
    before = int(days[0]) - int(np.median(np.diff(days)))
    first_months = month_of(np.array([before, days[0]]) + 15).tolist()
    turns = [(first_months[0], shift) for shift in _YEAR_ENDS] + [(first_months[1], shift) for shift in _YEAR_STARTS]
    turns += [(month, shift) for shift in (*_YEAR_ENDS, *_YEAR_STARTS, -5, -2, -1) for month in range(12)]
    for month, shift in turns:
        for weeks in _WEEKS[months]:
            slots = tuple((7 * np.cumsum([0, *weeks[:-1]])).tolist())
            yield Calendar("weekday_cycle", 12, slots, anchor=(month % 12, shift, day))
    yield from map(monthly, range(-7, 25) if len(days) >= 12 or months == 12 else ())


def _holds(calendar: Calendar, days: IntArray) -> bool:
    periods = calendar.period_at(days * DAY)
    return bool(np.array_equal(calendar.stamps(periods, np.zeros_like(periods)), days * DAY))
