"""The weeks in which a whole collection peaks or dips each year, which one slow seller's history can't show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.periods import day_numbers
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.shape import effective_count, key_means
from chordcast.series import Series

# Trade follows the weekdays, so a peak comes back after 52 weeks, and not on its date.
_YEAR, _WEEKS_SEEN = 52, 4 * 52
_YEAR_WEIGHTS = np.array([1, 2, 4, 8])  # the latest last
_FEWEST_SERIES, _FEWEST_REPEATS, _LEAST_REPETITION = 20, 13, 0.3
_LARGEST_RATIO, _LEAST_INDEX = 12.0, 0.25


@dataclass(frozen=True)
class CommonWeeks:
    """Each week's usual departure from the level, as a share of it, and how much of that a series usually has."""

    departures: tuple[float, ...]
    loading_variance: float

    @classmethod
    def of(cls, sample: Sequence[Series]) -> Self | None:
        """None unless one year's departures predict the next's."""
        found = [_ratios(series) for series in sample if _suits(series) and len(series) > _YEAR]
        if len(found) < _FEWEST_SERIES:
            return None
        weeks, ratios = map(np.concatenate, zip(*found, strict=True))
        first = int(weeks.max()) + 1 - _WEEKS_SEEN
        means, counts = key_means(weeks[weeks >= first] - first, ratios[weeks >= first], _WEEKS_SEEN)
        index = np.where(counts >= _FEWEST_SERIES / 2, means - 1, np.nan)
        pairs = np.array([index[_YEAR:], index[:-_YEAR]])
        if (pairs := pairs[:, np.isfinite(pairs).all(axis=0)]).shape[1] < _FEWEST_REPEATS:
            return None
        if not (repetition := np.corrcoef(pairs)[0, 1]) > _LEAST_REPETITION:
            return None
        by_year = np.roll(index.reshape(-1, _YEAR), first % _YEAR, axis=1)
        weights, years = np.isfinite(by_year) * _YEAR_WEIGHTS[:, None], np.isfinite(by_year).sum(axis=0)
        usual = np.sum(np.nan_to_num(by_year) * weights, axis=0) / weights.sum(axis=0).clip(1e-9)
        departures = usual * years * repetition / (1 + (years - 1) * repetition)  # Spearman and Brown's reliability
        loadings, variances = np.array([_loading(ratio, departures[own % _YEAR]) for own, ratio in found]).T
        spread = np.average((loadings - 1) ** 2 - variances, weights=1 / (variances + 0.3) ** 2)
        return cls(tuple(departures.tolist()), max(float(spread), 0.02))


def remove_common_weeks(series: Series, common: CommonWeeks | None) -> Change | None:
    if common is None or not _suits(series):
        return None
    departures, (weeks, ratios) = np.array(common.departures), _ratios(series)
    own, variance = _loading(ratios, departures[weeks % _YEAR])
    loading = max(1 + (own - 1) * common.loading_variance / (common.loading_variance + variance), 0)
    return pattern_removed(series, np.maximum(1 + loading * departures[_weeks(series) % _YEAR], _LEAST_INDEX), True)


def _suits(series: Series) -> bool:
    is_weekly = series.times is not None and round(series.period_days or 0) == 7
    return bool(is_weekly and series.observed.any() and series.values.min() >= 0 and series.values.any())


def _weeks(series: Series) -> IntArray:
    assert series.times is not None
    return (day_numbers(series.times) + 3) // 7


def _ratios(series: Series) -> tuple[IntArray, FloatArray]:
    """Since its first sale: the weeks' numbers, and its values over the mean of the year around each."""
    from chordcast.numerics.medians import running_mean

    start = int(np.argmax(series.values > 0))
    y = series.known[start:]
    levels = running_mean(y, _YEAR + 1) if len(y) > _YEAR else np.full(len(y), np.nanmean(y))
    return _weeks(series)[start : len(series)], np.minimum(y / np.where(levels > 0, levels, np.nan), _LARGEST_RATIO)


def _loading(ratios: FloatArray, departures: FloatArray) -> tuple[float, float]:
    """The slope of a series' ratios on the common departures, and its variance."""
    known = np.isfinite(ratios)
    if known.sum() < _FEWEST_REPEATS or not np.ptp(departures[known]) > 0:
        return 1.0, 1e6
    x, y = (each[known] - each[known].mean() for each in (departures, ratios))
    slope = float(x @ y / (x @ x))
    noise = y - slope * x
    # A busy week's noise is the larger, and such weeks decide the slope.
    variance = max(float(noise**2 @ x**2 / (x @ x)), float(noise.var())) / (x @ x)
    return slope, variance * len(x) / effective_count(noise)[0] + 1e-9
