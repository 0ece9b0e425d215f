"""A regular calendar: the map between a series' period numbers and its times.

A time is an int64 "stamp": microseconds since 1970, or the number itself where the input counts periods. A series
adds its own "phase" to the collection's calendar, so that one series' weeks may end on Friday and another's on Sunday.
"""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import IntArray, Json
from chordcast.errors import OptionError

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 4 * DAY  # 1970 began on a Thursday

# Where in its month a date falls. 1 to 31 are days, cut to the month's length, so 31 is the month's end.
MONTH_END, FIRST_WEEKDAY, LAST_WEEKDAY = 31, 32, 33
_RULES = 64


@dataclass(frozen=True)
class Calendar:
    """`step` is in the kind's unit. `slots` are the open times of a week (from Monday), the days of a month, the days
    after 1 January, or the days after a weekday cycle's anchor. That cycle lasts `step` months.
    """

    kind: Literal["count", "fixed", "months", "week_slots", "month_slots", "year_slots", "weekday_cycle"] = "count"
    step: int = 1
    slots: tuple[int, ...] = ()
    zone: str | None = None
    # Whether stamps are the zone's clock readings, as days are, or instants, as hours are.
    wall_clock: bool = True
    unit: str = "us"
    # A month within the step, a number of days from its 1st, and a weekday: the first such on or after that day.
    anchor: tuple[int, ...] = ()
    elapsed: bool = False  # whether stamps are durations, and not times

    def stamps(self, periods: IntArray, phases: IntArray) -> IntArray:
        if self.kind in ("count", "fixed"):
            return periods * self.step + phases
        if self.kind == "months":
            place, time_of_day = np.divmod(phases, DAY)
            month_offset, rule = np.divmod(place, _RULES)
            return day_in_month(periods * self.step + month_offset, rule) * DAY + time_of_day
        cycle, slot = np.divmod(periods, len(self.slots))
        slots = np.array(self.slots)[slot]
        if self.kind == "week_slots":
            return MONDAY + cycle * WEEK + slots + phases
        if self.kind == "month_slots":
            return day_in_month(cycle, slots) * DAY + phases
        if self.kind == "year_slots":
            return (first_day(cycle * 12) + slots) * DAY + phases
        month, shift, day = self.anchor
        earliest = first_day(cycle * self.step + month) + shift
        return (earliest + (day - weekday(earliest)) % 7 + slots) * DAY + phases

    @property
    def periods_a_year(self) -> float:
        """Of a calendar that repeats by the month or the year."""
        return max(len(self.slots), 1) * 12 / (12 if self.kind == "year_slots" else self.step)

    def period_at(self, stamps: IntArray) -> IntArray:
        """The last period that starts at or before each time, on a calendar that repeats by the month or the year."""
        if stamps.size == 0:
            return stamps
        first, last = (
            round((end / DAY / 365.2425 + spare) * self.periods_a_year)
            for end, spare in ((stamps.min(), -3), (stamps.max(), 3))
        )
        periods = np.arange(first, last + 1)
        return first + np.searchsorted(self.stamps(periods, np.zeros_like(periods)), stamps, side="right") - 1

    def on_the_clock(self, stamps: IntArray) -> IntArray:
        return stamps if self.wall_clock or not self.zone else local_times(stamps, self.zone)

    def to_arrow(self, stamps: IntArray) -> pa.Array:
        if self.kind == "count":
            return pa.array(stamps, pa.int64())
        if self.elapsed:
            return pa.array(stamps, pa.duration("us")).cast(pa.duration(self.unit))
        times = pa.array(stamps, pa.timestamp("us"))
        if self.zone and self.wall_clock:
            times = pc.assume_timezone(times, self.zone, ambiguous="earliest", nonexistent="latest")
        try:
            return times.cast(pa.timestamp(self.unit, self.zone))
        except pa.ArrowInvalid:
            raise OptionError(
                "The forecast runs past the year 2262, where nanosecond timestamps end. "
                "Shorten the horizon, or give the dates as datetime64[us]."
            ) from None

    def to_json(self) -> Json:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Json) -> "Calendar":
        return cls(**{**stored, "slots": tuple(stored["slots"]), "anchor": tuple(stored.get("anchor", ()))})


def local_times(stamps: IntArray, zone: str) -> IntArray:
    """What the zone's clock reads at these instants."""
    return pc.local_timestamp(pa.array(stamps, pa.timestamp("us", zone))).cast(pa.int64()).to_numpy()


def month_phase(month_offset: IntArray | int, rule: IntArray | int, time_of_day: IntArray | int) -> IntArray:
    return np.asarray((np.asarray(month_offset, dtype=np.int64) * _RULES + rule) * DAY + time_of_day)


def month_of(days: IntArray) -> IntArray:
    """Months since January 1970."""
    return _by_table(days, "datetime64[D]", "datetime64[M]")


def first_day(months: IntArray) -> IntArray:
    """Days since 1970."""
    return _by_table(months, "datetime64[M]", "datetime64[D]")


def _by_table(values: IntArray, source: str, target: str) -> IntArray:
    """NumPy's calendar conversion is slow, and millions of rows share a few thousand days."""
    values = np.asarray(values, dtype=np.int64)
    if values.size > 1000 and (high := values.max()) - (low := values.min()) < values.size:
        return np.arange(low, high + 1).astype(source).astype(target).astype(np.int64)[values - low]
    return values.astype(source).astype(target).astype(np.int64)


def weekday(days: IntArray) -> IntArray:
    """Monday is 0."""
    return (days + 3) % 7


def day_in_month(months: IntArray, rule: IntArray | int) -> IntArray:
    first, last = first_day(months), first_day(months + 1) - 1
    days = np.minimum(first + rule - 1, last)
    if np.any(rule > MONTH_END):
        days = np.where(rule == FIRST_WEEKDAY, first + np.array([0, 0, 0, 0, 0, 2, 1])[weekday(first)], days)
        days = np.where(rule == LAST_WEEKDAY, last - np.maximum(weekday(last) - 4, 0), days)
    return days
