"""Where a series' periods lie in the calendar."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.collection import Collection
from chordcast.series import DAY, Series, TimeArray

_SHORTEST_MONTH = 28 * DAY
NIGHT_HOURS = 9

OfTimes = TypeVar("OfTimes", bound=Callable[..., Any])


def shared_by_times(function: OfTimes) -> OfTimes:
    """Most series of a collection have the same times, so they share a function's result. It must not be changed."""

    @lru_cache(maxsize=4)
    def cached(stamps: bytes, kind: np.dtype[np.datetime64], *others: Any) -> Any:
        return function(np.frombuffer(stamps, kind), *others)

    return cast(OfTimes, wraps(function)(lambda times, *others: cached(times.tobytes(), times.dtype, *others)))


def day_numbers(times: TimeArray) -> IntArray:
    """Days since 1970."""
    return times.astype("datetime64[D]").astype(np.int64)


def weekdays(days: IntArray) -> IntArray:
    """Monday is 0."""
    return (days + 3) % 7


@shared_by_times
def weekdays_at(times: TimeArray) -> IntArray:
    return weekdays(day_numbers(times))


def period_edges(times: TimeArray) -> tuple[TimeArray, TimeArray]:
    """When each period starts, and when the next does. Months, quarters and years may be named by their last day."""
    steps = np.diff(times)
    step = steps.min() if len(steps) else DAY
    if step < _SHORTEST_MONTH - 3 * DAY or (steps == _SHORTEST_MONTH).all():
        return times, times + step
    months = times.astype("datetime64[M]")
    count = max(round(float(np.median(steps / DAY)) / 30.44), 1)
    if (np.diff(months).astype(int) != count).any():
        return times, np.append(times[1:], times[-1] + steps[-1])
    names_its_end = ((times - months) >= 25 * DAY).all()
    starts = months - (count - 1) * int(names_its_end)
    return starts.astype(times.dtype), (starts + count).astype(times.dtype)


def period_spans(batch: Collection, index: int, first: int, count: int) -> tuple[IntArray, IntArray]:
    """When a series' periods start and end, from the one numbered `first`, in a `Span`'s units."""
    calendar = batch.calendar
    stamps = calendar.on_the_clock(calendar.stamps(first + np.arange(count + 8), batch.phases[[index]]))
    if calendar.kind == "months":
        stamps = period_edges(stamps.view("datetime64[us]"))[0].view(np.int64)
    # A Friday doesn't last until Monday, and the clock's changes don't alter an hour.
    steps = np.diff(stamps)
    lengths = steps if calendar.kind not in ("fixed", "week_slots") else np.median(steps).astype(np.int64)
    return stamps[:count], (stamps[:-1] + lengths)[:count]


def shares_within(spans: tuple[IntArray, IntArray], first: int, stop: int) -> FloatArray:
    """Of each period, from `first` to just before `stop`."""
    starts, ends = spans
    return (np.minimum(ends, stop) - np.maximum(starts, first)).clip(0) / (ends - starts)


def occasion_edges(series: Series) -> tuple[FloatArray, FloatArray]:
    """When each period starts and ends, in an `Occasion`'s units."""
    return (series.places + 0.0, series.places + 1.0) if series.times is None else _edges_in_days(series.times)


@shared_by_times
def _edges_in_days(times: TimeArray) -> tuple[FloatArray, FloatArray]:
    starts, ends = period_edges(times)
    return (starts - np.datetime64(0, "D")) / DAY, (ends - np.datetime64(0, "D")) / DAY


def days_of_month(times: TimeArray) -> tuple[IntArray, IntArray]:
    """Each period's day from 0 to 30, and the same with the last third of every month counted back from its end."""
    days, months = day_numbers(times), times.astype("datetime64[M]")
    from_start, to_end = days - day_numbers(months), day_numbers(months + 1) - 1 - days
    return from_start, np.where(to_end < 10, 30 - to_end, from_start)


def working_days_left(times: TimeArray, weekend: tuple[int, ...]) -> IntArray:
    """In each period's month, its own day included. The last working day has 1."""
    ends = (times.astype("datetime64[M]") + 1).astype("datetime64[D]")
    return np.busday_count(times.astype("datetime64[D]"), ends, [day not in weekend for day in range(7)])


@shared_by_times
def month_keys(times: TimeArray, weekend: tuple[int, ...]) -> tuple[IntArray, ...]:
    """`days_of_month`, and on working days those left."""
    is_working = ~np.isin(weekdays_at(times), weekend)
    return *days_of_month(times), working_days_left(times, weekend) * is_working


def dates_of_year(times: TimeArray) -> IntArray:
    """The same number for the same month and day, below 12 times 31."""
    months = times.astype("datetime64[M]")
    return months.astype(np.int64) % 12 * 31 + day_numbers(times) - day_numbers(months)


class Nights(NamedTuple):
    """The early hours of data finer than daily, in which the evening before still lingers."""

    periods: IntArray
    midnights: IntArray  # for each of those, the first period of its day
    shares: FloatArray

    @classmethod
    def of(cls, times: TimeArray | None, hours: int = NIGHT_HOURS) -> Self:
        night = np.timedelta64(hours, "h")
        if times is None or len(times) < 2 or np.abs(np.diff(times[:3])).min() >= night:
            return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
        days = times.astype("datetime64[D]")
        shares, midnights = 1 - (times - days) / night, np.searchsorted(days, days)
        periods = np.flatnonzero((shares > 0) & (midnights > 0))
        return cls(periods, midnights[periods], shares[periods])

    def eased(self, effect: FloatArray) -> FloatArray:
        """A date's effect without its steps at midnight, which would pass for a new level and show in the forecast."""
        eased = effect.astype(float)
        eased[..., self.periods] += self.shares * (eased[..., self.midnights - 1] - eased[..., self.midnights])
        return eased
