"""One series with all that is known about it, from the reader to the output."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chordcast.arrays import BoolArray, FloatArray, IntArray, Seasons, main_season

TimeArray: TypeAlias = NDArray[np.datetime64]
DAY = np.timedelta64(1, "D")
YEAR_DAYS = 365.2425

# What a season says of the period's length in days, where there are no dates.
_DAYS_BY_SEASON = {4: YEAR_DAYS / 4, 12: YEAR_DAYS / 12, 52: 7.0, 7: 1.0, 5: 1.4, 24: 1 / 24, 48: 1 / 48, 96: 1 / 96}
_BY_PERIOD = ("times", "drivers", "closed", "places", "scale", "offset", "leads", "read", "floors", "caps")


class Occasion(NamedTuple):
    """A holiday or an event. Its ends are days since 1970 on the local clock, or places among counted periods."""

    name: str
    start: float
    end: float  # just past it


class WorkWeek(NamedTuple):
    weekend: tuple[int, ...] = (5, 6)  # Monday is 0
    worked: tuple[int, ...] = ()  # weekend days that are worked, as days since 1970


class UnusableSeries(Exception):
    """One series can't be forecast. The message is its row in `problems`."""


@dataclass(frozen=True, eq=False)
class Series:
    """`values` and `observed` cover the history. The other arrays cover the history and then the horizon.

    Preparation simplifies a series. Period `i` of the simpler one is period `places[i]` of the one that was read, whose
    value there is `offset[i] + scale[i] * values[i]`.
    """

    id: str
    values: FloatArray  # finite: where a point wasn't observed, this is an estimate
    observed: BoolArray
    seasons: Seasons
    horizon: int
    times: TimeArray | None  # as the local clock shows them; None for counted periods
    drivers: FloatArray  # (periods, covariates) flags as 0 and 1, categories as codes, NaN where unknown
    closed: BoolArray  # periods that are zero by the calendar, not for lack of demand
    places: IntArray
    scale: FloatArray
    offset: FloatArray
    attributes: tuple[str | None, ...] = ()
    holidays: tuple[Occasion, ...] = ()
    events: tuple[Occasion, ...] = ()
    floor: float | None = None  # None: zero, unless the history has a negative value
    cap: float = np.inf
    floors: FloatArray | None = None  # each period's own bounds, NaN where it has none
    caps: FloatArray | None = None
    leads: FloatArray | None = None  # (periods, columns) past covariates and related series; NaN over the horizon
    read: FloatArray | None = None  # with related series: its own values as those see them, likewise
    work_week: WorkWeek = WorkWeek()

    @classmethod
    def of(cls, series_id: str, y: FloatArray, seasons: Seasons, horizon: int, **known: Any) -> Self:
        """From values with NaN for what wasn't observed. `known` gives any other fields."""
        y, periods = np.asarray(y, dtype=np.float64), len(y) + horizon
        observed = ~np.isnan(y)
        plain: dict[str, Any] = {
            "times": None,
            "drivers": np.zeros((periods, 0)),
            "closed": np.zeros(periods, dtype=bool),
            "places": np.arange(periods),
            "scale": np.ones(periods),
            "offset": np.zeros(periods),
        }
        return cls(series_id, filled(y, observed), observed, seasons, horizon, **(plain | known))

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def known(self) -> FloatArray:
        """The values, with NaN where they weren't observed."""
        return np.where(self.observed, self.values, np.nan)

    @cached_property
    def is_whole(self) -> bool:
        """Whether every point was observed."""
        return np.count_nonzero(self.observed) == len(self.observed)

    @cached_property
    def seen(self) -> FloatArray:
        """The values that were observed."""
        return self.values if self.is_whole else self.values[self.observed]

    @cached_property
    def lowest(self) -> float:
        """The floor in force."""
        if self.floor is not None:
            return self.floor
        return 0.0 if self.cap >= 0 and not np.count_nonzero(self.seen < 0) else -np.inf

    @cached_property
    def zero(self) -> FloatArray:
        """The value that stands for zero in each period."""
        return -self.offset / self.scale + 0.0

    @cached_property
    def is_zero(self) -> BoolArray:
        """The points that were observed, and read as zero."""
        found: BoolArray = self.observed & (self.values == self.zero[: len(self)])
        return found

    @cached_property
    def may_be_closed(self) -> bool:
        """Whether it has both zeros and sales, and nothing negative."""
        if not np.count_nonzero(self.is_zero):
            return False
        above = self.known - self.zero[: len(self)]
        return bool(np.count_nonzero(above > 0) and not np.count_nonzero(above < 0))

    @cached_property
    def period_days(self) -> float | None:
        """The mean distance between periods: from the times, else from the season, else unknown."""
        if self.times is None or len(self.times) < 2:
            return _DAYS_BY_SEASON.get(main_season(self.seasons))
        return _days_between(self.times[:: len(self.times) - 1].tobytes(), self.times.dtype) / (len(self.times) - 1)

    def until(self, length: int, horizon: int | None = None) -> Self:
        """What was known after `length` points. Gaps are filled afresh, since a value filled earlier saw the future."""
        horizon = self.horizon if horizon is None else horizon
        cut = self.take(np.arange(length + horizon), length)
        return replace(cut, values=filled(cut.values, cut.observed))

    def take(self, periods: IntArray, length: int) -> Self:
        """These periods, of which the first `length` are the history and the rest the horizon."""
        arrays = {name: array[periods] for name in _BY_PERIOD if (array := getattr(self, name)) is not None}
        past = periods[:length]
        for name in {"leads", "read"} & arrays.keys():
            arrays[name][length:] = np.nan
        return replace(
            self, values=self.values[past], observed=self.observed[past], horizon=len(periods) - length, **arrays
        )

    def forgetting(self, points: BoolArray, estimates: FloatArray | None = None) -> Self:
        """With these points unknown. Every unknown point takes its estimate, or else lies on a straight line."""
        if self.is_whole and not np.count_nonzero(points):
            return self
        observed = self.observed & ~points
        values = filled(self.values, observed) if estimates is None else np.where(observed, self.values, estimates)
        return replace(self, values=values, observed=observed)

    def without(self, scale: FloatArray | float = 1.0, offset: FloatArray | float = 0.0) -> Self:
        """`(series - offset) / scale`, for a positive scale. Each is a number, or covers the horizon too."""
        past_scale, past_offset = (
            each[: len(self)] if isinstance(each, np.ndarray) else each for each in (scale, offset)
        )
        return replace(
            self,
            values=(self.values - past_offset) / past_scale,
            scale=self.scale * scale,
            offset=self.offset + self.scale * offset,
            floor=0.0 if self.lowest >= 0 and not np.count_nonzero(offset) else -np.inf,
            cap=np.inf,
        )


@lru_cache(maxsize=64)
def _days_between(ends: bytes, kind: np.dtype[np.datetime64]) -> float:
    first, last = np.frombuffer(ends, kind)
    return float((last - first) / DAY)


def filled(values: FloatArray, observed: BoolArray) -> FloatArray:
    """Gaps as straight lines, and level beyond the first and last observed points. Zero if there are none."""
    if observed.all():
        return values
    if not observed.any():
        return np.zeros(len(values))
    places = np.flatnonzero(observed)
    return np.where(observed, values, np.interp(np.arange(len(values)), places, values[places]))
