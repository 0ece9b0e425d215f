"""A series as level, season and remainder, by medians, which no gap or outlier bends. Steps judge points by it."""

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.series import YEAR_DAYS, Series

_NEAR_CYCLES = 6
_LEAST_LIFT = 0.05  # of the mean, where there are zeros
_OFF_SEASON_DAYS = 35
_SLOW_SHARE = 0.3  # of zeros


@dataclass(frozen=True)
class Shape:
    """On a log scale where the series is never negative. The arrays are NaN where it wasn't observed."""

    values: FloatArray  # transformed
    is_ratio: bool
    lift: float  # added before the logarithm, so that the noise of small counts doesn't pass for great change
    period: float  # 1 where there is no season
    seasonal: FloatArray  # at each point, what the other cycles say; 0 where they say nothing, and never NaN
    slope: float  # the usual change in one period

    @cached_property
    def adjusted(self) -> FloatArray:
        return self.values - self.seasonal

    @cached_property
    def level(self) -> FloatArray:
        """Without the season or the usual slope."""
        return self.adjusted - self.slope * np.arange(len(self.values))

    @cached_property
    def spread(self) -> float:
        from chordcast.numerics.medians import quantile_of_sorted

        ordered = np.sort(self.values)
        return quantile_of_sorted(ordered, 0.9) - quantile_of_sorted(ordered, 0.1)

    def restored(self, values: FloatArray) -> FloatArray:
        return np.maximum(np.exp(values) - self.lift, 0) if self.is_ratio else values


_shapes: WeakKeyDictionary[Series, Shape] = WeakKeyDictionary()


def shape_of(series: Series) -> Shape:
    """Several steps ask for it, so it is kept as long as its series."""
    if (shape := _shapes.get(series)) is None:
        shape = _shapes[series] = _decomposed(series)
    return shape


def _decomposed(series: Series) -> Shape:
    from chordcast.numerics.medians import phase_medians, quantile, running_mean, running_median

    ordered = np.sort(series.seen)
    is_ratio = bool(ordered[0] >= 0 and ordered[-1] > 0)
    lift = _lift(ordered) if is_ratio else 0.0
    values = np.log(series.known + lift) if is_ratio else series.known
    period = _period(series)
    lag = round(period)
    slope = quantile(values[lag:] - values[:-lag]) / lag
    slope = 0.0 if math.isnan(slope) else slope
    seasonal: FloatArray = np.zeros(len(series))
    if period > 1:
        flat = values - slope * np.arange(len(series))
        first = phase_medians(flat - running_mean(flat, lag), period, _NEAR_CYCLES)
        level = running_median(flat - first, max(lag // 2, 3))
        seasonal = phase_medians(flat - level, period, _NEAR_CYCLES)
    return Shape(values, is_ratio, lift, period, seasonal, slope)


def _lift(ordered: FloatArray) -> float:
    steps = distinct_steps(ordered)
    grain = float(steps.min()) if len(steps) > 3 or ordered[0] == 0 else 0.0
    return 2 * grain + (_LEAST_LIFT * float(ordered.mean()) if ordered[0] == 0 else 0.0)


def distinct_steps(ordered: FloatArray) -> FloatArray:
    """From each of these ascending values to the next that differs."""
    steps = ordered[1:] - ordered[:-1]
    return steps[steps > 0]


def _period(series: Series) -> float:
    """A longer season holds the shorter where it is a whole number of them, and serves once it has been seen thrice."""
    period = 1.0
    for season in series.seasons:
        if len(series) >= 3 * season and season % period == 0 or (period == 1 and len(series) >= season + 2):
            period = float(season)
    return period


def periods_a_year(series: Series) -> float | None:
    if not series.period_days:
        return None
    count = YEAR_DAYS / series.period_days
    return round(count) if count < 30 else count


def is_slow(series: Series) -> bool:
    """Whether zeros are so common that a sale is no outlier."""
    return bool(np.count_nonzero(series.is_zero) >= _SLOW_SHARE * len(series.seen))


def has_off_season(series: Series) -> bool:
    if not np.count_nonzero(series.closed):
        return False
    starts, ends = runs_of(series.closed)
    return bool((ends - starts).max(initial=0) * (series.period_days or 0) > _OFF_SEASON_DAYS)


def runs_of(flags: BoolArray) -> tuple[IntArray, IntArray]:
    """Where each run of true flags starts, and just past where it ends."""
    padded = np.zeros(len(flags) + 2, dtype=bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def key_means(keys: IntArray, values: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    from chordcast.numerics import medians

    return medians.key_means(np.ascontiguousarray(keys, np.int64), np.ascontiguousarray(values), size)


def moments(values: FloatArray) -> tuple[int, float, float, float]:
    from chordcast.numerics import medians

    return medians.moments(np.ascontiguousarray(values))


def deviation(values: FloatArray) -> float:
    """The standard deviation of those that aren't NaN."""
    count, _, squares, _ = moments(values)
    return math.sqrt(squares / count) if count else np.nan


def effective_count(noise: FloatArray) -> tuple[float, float]:
    """How many independent points these neighbouring ones are worth, and their correlation."""
    count, _, squares, products = moments(noise)
    correlation = min(max(products / max(squares, 1e-300), 0.0), 0.95)
    return count * (1 - correlation) / (1 + correlation), correlation
