"""What every driver is: a source of columns for a regression, in groups that holdouts keep or drop whole."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.periods import Nights, day_numbers, shared_by_times, weekdays_at
from chordcast.series import DAY, Series, TimeArray

MAIN, LATE = "main", "late"
_TENTS_A_DAY = 8
_CARRIED = 0.7


class Term(NamedTuple):
    group: str
    values: FloatArray  # over the history and the horizon; (terms, periods) for several with one group and prior
    prior: float  # the size to expect of its coefficient


@dataclass(frozen=True)
class Clock:
    """How the periods of a collection lie in the day and the week. It decides which terms there are."""

    per_day: int  # 0 for periods longer than a day, and where it is unknown
    has_dates: bool
    night_hours: int = 0  # over which a step at midnight is spread; stored, since the coefficients depend on it
    edition: int = 2  # of the terms: the format of the model that first had them


class View:
    """One series as the drivers see it."""

    def __init__(self, series: Series, clock: Clock) -> None:
        self.series, self.clock = series, clock
        self.groups: Container[str] | None = None  # of the driver at hand, where only some are wanted
        self.standardised: dict[int, tuple[FloatArray, float]] = {}  # by column

    def wants(self, group: str) -> bool:
        return self.groups is None or group in self.groups

    @cached_property
    def weekdays(self) -> np.ndarray:
        if self.series.times is None:
            return self.series.places // max(self.clock.per_day, 1) % 7
        return weekdays_at(self.series.times)

    @cached_property
    def on_weekdays(self) -> FloatArray:
        """(7, periods) of 0 and 1, from Monday."""
        return _indicators(self.weekdays) if self.series.times is None else _on_weekdays_at(self.series.times)

    @cached_property
    def weekend(self) -> tuple[int, ...]:
        return self.series.work_week.weekend if self.clock.edition > 2 else (5, 6)

    @cached_property
    def is_weekend(self) -> BoolArray:
        return np.array([day in self.weekend for day in range(7)])[self.weekdays]

    @cached_property
    def is_worked_weekend(self) -> BoolArray:
        times = self.series.times
        return np.isin(self.weekdays if times is None else day_numbers(times), self.series.work_week.worked)

    @cached_property
    def tents(self) -> FloatArray:
        """(tents, periods) through which an effect varies over the day. None for daily and coarser data."""
        times, count = self.series.times, min(_TENTS_A_DAY, self.clock.per_day)
        if count < 2:
            return np.zeros((0, len(self.series.places)))
        day = (
            self.series.places / max(self.clock.per_day, 1) if times is None else (times - np.datetime64(0, "D")) / DAY
        )
        away = (day % 1 * count - np.arange(count)[:, None] + count / 2) % count - count / 2
        return np.maximum(1 - np.abs(away), 0)

    @cached_property
    def _nights(self) -> Nights:
        return Nights.of(self.series.times, self.clock.night_hours)

    def eased_overnight(self, terms: Iterable[Term]) -> Iterator[Term]:
        """In data finer than daily, the terms without their steps at midnight. Holdouts may restore the first's."""
        if not self.clock.night_hours:
            yield from terms
            return
        for place, term in enumerate(terms):
            if place and not self.wants(term.group):
                continue
            yield (eased := term._replace(values=self._nights.eased(term.values)))
            if not place:
                yield Term("at midnight", term.values - eased.values, term.prior)

    def earlier(self, values: FloatArray, count: int = 1) -> FloatArray:
        """The values of so many days before, or periods."""
        lag, moved = min(count * max(self.clock.per_day, 1), len(values)), np.zeros(len(values))
        moved[lag:] = values[: len(values) - lag]
        return moved

    def carried_over(self, values: FloatArray, prior: float) -> Iterator[Term]:
        """A driver's later effects in daily and coarser data: after two to four periods, and slowly fading."""
        if self.clock.edition > 2 and self.clock.per_day < 2 and self.wants(LATE):
            from chordcast.numerics.fading import fading_mean

            padded = np.concatenate([np.zeros(5), values])
            late = padded[3:-2], padded[2:-3], padded[1:-4], fading_mean(padded[:-5], 1 - _CARRIED)
            yield Term(LATE, np.array(late), prior)

    def later(self, values: FloatArray) -> FloatArray:
        """The values of a day later. The history's don't look into the horizon, so every scenario shares them."""
        length, lead, moved = len(self.series), max(self.clock.per_day, 1), np.zeros(len(values))
        moved[:-lead] = values[lead:]
        moved[max(length - lead, 0) : length] = 0
        return moved


def _indicators(days: IntArray) -> FloatArray:
    found: FloatArray = (days == np.arange(7)[:, None]).astype(float)
    return found


@shared_by_times
def _on_weekdays_at(times: TimeArray) -> FloatArray:
    return _indicators(weekdays_at(times))


class Driver(Protocol):
    """A frozen dataclass whose fields are JSON."""

    @property
    def name(self) -> str:
        """Its column in `effects`."""

    def terms(self, view: View) -> Iterator[Term]:
        """The same terms for every series. All are zero where the driver is at its usual value."""

    def states(self, view: View) -> Iterator[tuple[str, BoolArray]]:
        """Each named state under which a series might be closed, and when it holds."""

    def surprise(self, view: View) -> str | None:
        """What its horizon holds that the collection's history never did."""
