"""Names of frequencies, and the seasons that each one implies."""

import re
from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import IntArray, Seasons
from chordcast.data.calendar import (
    DAY,
    FIRST_WEEKDAY,
    HOUR,
    LAST_WEEKDAY,
    MINUTE,
    MONDAY,
    MONTH_END,
    SECOND,
    WEEK,
    Calendar,
    first_day,
    month_of,
    month_phase,
)
from chordcast.data.options import tidy_seasons
from chordcast.errors import OptionError

BUSINESS_DAYS = tuple(day * DAY for day in range(5))
_YEAR = 365.25 * DAY
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WORDS = {
    "Y": "yearly annual annually year years",
    "6M": "half-yearly semiannual",
    "Q": "quarterly quarter quarters",
    "M": "monthly month months",
    "SMS": "semimonthly",
    "DEKAD": "ten-day ten-daily dekadal",
    "2W": "fortnightly biweekly",
    "W": "weekly week weeks",
    "D": "daily day days",
    "B": "business business-daily business-days weekdays",
    "H": "hourly hour hours",
    "30MIN": "half-hourly",
    "MIN": "minutely minute minutes mins t",
    "S": "secondly second seconds sec secs",
    "L": "millisecond milliseconds",
    "U": "microsecond microseconds us",
}
_ALIAS_OF_WORD = {word: alias for alias, words in _WORDS.items() for word in words.split()}
_FIXED_UNITS = {"W": WEEK, "D": DAY, "H": HOUR, "MIN": MINUTE, "S": SECOND, "L": 1000, "U": 1}
_MONTH_UNITS = {"M": 1, "Q": 3, "Y": 12, "A": 12}


@dataclass(frozen=True)
class Frequency:
    """A calendar that the user named. `phase` places its periods where the dates can't: for transactions, say."""

    calendar: Calendar
    phase: int = 0
    # W-SUN and ME name a period by its last day; W and MS by its first.
    labelled_by_end: bool = False
    # Whether the name itself says where periods lie, as W-FRI does and "weekly" doesn't.
    anchored: bool = False
    # What 3m or ms means if the times are less than a day apart.
    if_short: "Frequency | None" = None
    year_ends: int = 0  # the month, from 1, that Q-MAR and its like name

    def period_of(self, stamps: IntArray) -> IntArray:
        """The period that each time falls within."""
        calendar, phases = self.calendar, np.array([self.phase])
        if calendar.kind in ("count", "fixed"):
            lead = calendar.step - DAY if self.labelled_by_end else 0
            return (stamps - self.phase + lead) // calendar.step
        if calendar.kind == "week_slots":
            weeks, within = np.divmod(stamps - MONDAY, WEEK)
            return weeks * len(calendar.slots) + np.searchsorted(calendar.slots, within, side="right") - 1
        if calendar.kind != "months":
            return calendar.period_at(stamps - self.phase)
        months = month_of(stamps // DAY)
        offset = month_of(calendar.stamps(np.array([0]), phases) // DAY)
        return (months - offset + (calendar.step - 1 if self.labelled_by_end else 0)) // calendar.step

    def start_of(self, periods: IntArray) -> IntArray:
        """The first time that falls within each period."""
        calendar = self.calendar
        labels = calendar.stamps(periods, np.array([self.phase]))
        if calendar.kind == "months":
            return first_day(month_of(labels // DAY) - (calendar.step - 1) * self.labelled_by_end) * DAY
        return labels - (calendar.step - DAY) * self.labelled_by_end

    def from_year_2000(self) -> tuple[Calendar, int, int]:
        """The calendar, a first period and a phase, for series that have no dates of their own."""
        start = int(self.period_of(np.array([10957 * DAY]))[0])
        label = self.calendar.stamps(np.array([start]), np.array([self.phase]))[0]
        return self.calendar, start + int(label < 10957 * DAY), self.phase


def parse_frequency(text: str) -> Frequency:
    """From a plain word or a pandas alias."""
    if short := re.fullmatch(r"([1-9][0-9]{0,5})? ?(ms?)", text.strip()):
        # In lower case these are minutes and milliseconds, unless so many months is a usual period.
        count = int(short[1] or 1)
        brief = Frequency(Calendar("fixed", count * (MINUTE if short[2] == "m" else 1000)))
        return replace(parse_frequency(text.upper()), if_short=brief) if 12 % count == 0 or count == 24 else brief
    if nth := re.fullmatch(rf"(?:WOM-([1-4])|LWOM-)({'|'.join(_WEEKDAYS)})", text.strip().upper()):
        anchor = (0, 7 * (int(nth[1] or 0) - 1), _WEEKDAYS.index(nth[2]))
        return Frequency(Calendar("weekday_cycle", slots=(0,), anchor=anchor))
    words = text.strip().lower().replace("_", "-").replace(" ", "-")
    match = re.fullmatch(r"(\d{1,6})?-?([A-Z]+)(?:-([A-Z]{3}))?", _ALIAS_OF_WORD.get(words, words).upper())
    frequency = None
    if match and int(match[1] or 1) > 0:
        unit = _ALIAS_OF_WORD.get(match[2].lower(), match[2])
        frequency = _from_alias(int(match[1] or 1), unit, match[3])
    if frequency is None:
        raise OptionError(
            "--freq must be yearly, quarterly, monthly, weekly, daily, business or hourly, or a pandas alias such as "
            f"15min, 2W, W-SUN or ME; got {text!r}."
        )
    return frequency


def _from_alias(count: int, unit: str, anchor: str | None) -> Frequency | None:
    if unit == "W" and anchor in _WEEKDAYS:
        return Frequency(Calendar("fixed", count * WEEK), MONDAY + _WEEKDAYS.index(anchor) * DAY, True, True)
    if unit in _FIXED_UNITS and anchor is None:
        return Frequency(Calendar("fixed", count * _FIXED_UNITS[unit]), MONDAY if unit == "W" else 0)
    if unit in ("B", "C") and count == 1 and anchor is None:
        return Frequency(Calendar("week_slots", slots=BUSINESS_DAYS))
    if unit in ("SMS", "SM", "SME") and count == 1 and anchor is None:
        return Frequency(Calendar("month_slots", slots=(1, 15) if unit == "SMS" else (15, MONTH_END)))
    if unit == "DEKAD" and count == 1 and anchor is None:
        return Frequency(Calendar("month_slots", slots=(1, 11, 21)))
    match = re.fullmatch(r"(B?)([MQYA])([SE]?)", unit)
    if not match or anchor not in (None, *_MONTHS):
        return None
    business, months, at_end = match[1], _MONTH_UNITS[match[2]], match[3] == "E"
    at_end = at_end or (match[3] == "" and bool(anchor or business))
    rule = (LAST_WEEKDAY if at_end else FIRST_WEEKDAY) if business else (MONTH_END if at_end else 1)
    step = count * months
    month = _MONTHS.index(anchor) if anchor else 11 if at_end else 0
    return Frequency(
        Calendar("months", step),
        int(month_phase(month % step, rule, 0)),
        at_end,
        bool(anchor),
        None,
        (month + 1) * at_end,
    )


def frequency_name(calendar: Calendar) -> str | None:
    """A plain word where there is one, else an alias; None for a count."""
    if calendar.kind == "count":
        return None
    if calendar.kind == "months":
        return {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}.get(calendar.step, f"{calendar.step}M")
    if calendar.kind == "month_slots":
        return {2: "semimonthly", 3: "ten-day"}.get(len(calendar.slots), f"{len(calendar.slots)} times a month")
    if calendar.kind in ("year_slots", "weekday_cycle"):
        words = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
        return words.get(round(calendar.periods_a_year), f"{calendar.periods_a_year:g} periods a year")
    if calendar.kind == "week_slots":
        days = len({slot // DAY for slot in calendar.slots})
        if len(calendar.slots) > days:
            return f"{len(calendar.slots)} times a week"
        return "business" if calendar.slots == BUSINESS_DAYS else f"{days} days a week"
    words = {WEEK: "weekly", DAY: "daily", HOUR: "hourly"}
    for unit, alias in ((WEEK, "W"), (DAY, "D"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (1000, "ms")):
        if calendar.step % unit == 0:
            return words.get(calendar.step, f"{calendar.step // unit}{alias}")
    return f"{calendar.step}us"


def cycle_text(calendar: Calendar) -> str:
    """A weekday cycle in words."""
    month, shift, day = calendar.anchor
    name = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")[day]
    nth = {0: "first", 7: "second", 14: "third", 21: "fourth", -7: "last"}.get(shift)
    if calendar.step < 12:
        return f"the {nth} {name} of the month" if nth else f"the same {name} of the month"
    weeks = "-".join(str(days // 7) for days in np.diff(calendar.slots)[:3])
    periods = f"{weeks} weeks, in " if len(calendar.slots) > 3 else ""
    return f"{periods}years of 52 or 53 weeks that turn on a {name} near 1 {_MONTHS[month].title()}"


def default_seasons(calendar: Calendar) -> Seasons:
    """The one or two shortest natural cycles that hold at least two periods."""
    if calendar.kind == "count":
        return ()
    if calendar.kind == "months":
        return tidy_seasons([12 / calendar.step]) if calendar.step <= 6 else ()
    if calendar.kind in ("month_slots", "year_slots", "weekday_cycle"):
        return tidy_seasons([calendar.periods_a_year])
    if calendar.kind == "week_slots":
        days = len({slot // DAY for slot in calendar.slots})
        per_day, uneven = divmod(len(calendar.slots), days)
        return tidy_seasons([1 if uneven else per_day, len(calendar.slots)])
    step = calendar.step
    cycles = (MINUTE, HOUR) if step < MINUTE else (HOUR, DAY) if step < 5 * MINUTE else (DAY, WEEK)
    lengths = [cycle // step for cycle in cycles if cycle % step == 0 and cycle > step]
    if step >= DAY and _YEAR / step >= 2:
        lengths.append(13 if step == 4 * WEEK else round(_YEAR / step, 2))  # type: ignore[arg-type]
    return tidy_seasons(lengths)
