"""A yearly pattern from as little as fifteen months, shrunk as far as the years disagree."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.periods import shared_by_times
from chordcast.preparation.shape import deviation, effective_count, key_means, moments, periods_a_year, shape_of
from chordcast.series import DAY, YEAR_DAYS, Series, TimeArray

_WEEKS = 52
_YEARS_SEEN = 6
_DOUBTFUL, _SURE = 0.25, 0.6  # the least share of the variance that repeats


@dataclass(frozen=True)
class Binned:
    """A series by quarters, months or weeks of the year, without its shorter seasons, and in logs if `is_ratio`."""

    per_year: int
    first: int  # the first bin's number; bins of one number fall on the same dates in every series that has dates
    values: FloatArray  # NaN where there is none
    positions: FloatArray  # of each period of the history and the horizon, in bins from the start of its year
    is_ratio: bool

    @cached_property
    def phases(self) -> np.ndarray:
        return (self.first + np.arange(len(self.values))) % self.per_year

    def at_periods(self, profile: FloatArray) -> FloatArray:
        return np.interp(self.positions, np.arange(self.per_year + 1), np.concatenate([profile, profile[:1]]))


def binned(series: Series) -> Binned | None:
    year = periods_a_year(series)
    if not year or year < 4 or not series.seasons or (year < 50 and year != series.seasons[0]):
        return None
    per_year = round(min(year, _WEEKS))
    if series.times is None or year not in (4, 12) and year < 50:
        cycle = series.seasons[0] if year < 60 else year
        first, bins, positions = _bins(np.arange(len(series.scale)) * (per_year / cycle), len(series), per_year)
    else:
        first, bins, positions = _dated_bins(series.times, len(series), per_year, year < 50)
    shape = shape_of(series)
    values = shape.restored(shape.adjusted) if 1 < shape.period < year / 2 else series.known
    means, counts = key_means(bins, values, int(bins.max()) + 1)
    means[counts < max(0.3 * counts.max(), 1)] = np.nan
    if shape.is_ratio and np.count_nonzero(means > 0):
        means = np.log(np.maximum(means, 0.02 * moments(means)[1]))
    return Binned(per_year, first, means, positions, shape.is_ratio)


@shared_by_times
def _dated_bins(times: TimeArray, length: int, per_year: int, by_months: bool) -> tuple[int, IntArray, FloatArray]:
    if by_months:
        return _bins((times.astype("datetime64[M]").astype(int) // (12 // per_year)).astype(float), length, per_year)
    return _bins((times - np.datetime64(0, "D")) / DAY * (_WEEKS / YEAR_DAYS), length, per_year)


def _bins(positions: FloatArray, length: int, per_year: int) -> tuple[int, IntArray, FloatArray]:
    """The first bin that is read; each past period's, counted from that; and the positions within their years."""
    bins = np.round(positions[:length]).astype(int)
    first = max(int(bins.min()), int(bins.max()) + 1 - _YEARS_SEEN * per_year)
    return first, bins - first, positions % per_year


def yearly_profile(
    values: FloatArray, phases: np.ndarray, per_year: int, needs_repeats: bool = True
) -> FloatArray | None:
    """One number for each bin of the year, with mean zero, or None where the years don't repeat each other."""
    from scipy.special import chdtri

    from chordcast.numerics.medians import quantile, running_mean

    growth = values[per_year:] - values[:-per_year]
    if np.count_nonzero(~np.isnan(growth)) < max(3, per_year / 5):
        return None
    rest = values - quantile(growth) / per_year * np.arange(len(values))
    rest -= moments(rest)[1]
    if len(values) >= 2.5 * per_year:
        rest -= running_mean(rest - key_means(phases, rest, per_year)[0][phases], per_year)
    changes = rest[per_year:] - rest[:-per_year]
    worth, correlation = effective_count(changes)
    count = np.count_nonzero(~np.isnan(changes))
    noise, degrees = deviation(changes) ** 2 * count / (count - 1) / 2, max(worth - 1, 0.5)
    worst_noise = noise * degrees / chdtri(degrees, 0.9)
    if worst_noise >= (1 - _DOUBTFUL) * (whole := deviation(rest) ** 2):
        return None
    # Only what has repeated is evidence. And one shift of level, seen once, looks like a season on top of a trend.
    repeated = deviation(np.concatenate([values[per_year:] + 0 * growth, values[:-per_year] + 0 * growth])) ** 2
    spread = min(whole, repeated if needs_repeats else np.inf, _variance_around_one_step(values))
    trust = min(max((1 - worst_noise / max(spread, 1e-300) - _DOUBTFUL) / (_SURE - _DOUBTFUL), 0), 1)
    if trust == 0 or spread < 1e-20:
        return None
    means, years = key_means(phases, rest, per_year)
    seen = np.flatnonzero(years)
    whole_year = means if len(seen) == per_year else np.interp(np.arange(per_year), seen, means[seen], period=per_year)
    harmonics = np.fft.rfft(whole_year)
    turns = np.exp(2j * math.pi * np.arange(len(harmonics)) / per_year)
    noise_power = (
        per_year * noise * np.mean(1 / years[seen]) * (1 - correlation**2) / np.abs(1 - correlation * turns) ** 2
    )
    gains = np.maximum(1 - (1 + (per_year > 12)) * noise_power / np.maximum(np.abs(harmonics) ** 2, 1e-300), 0)
    gains[0] = 0
    profile: FloatArray = trust * np.fft.irfft(harmonics * gains, per_year)
    return profile


def _variance_around_one_step(values: FloatArray) -> float:
    known = values[~np.isnan(values)]
    centred, before = known - known.mean(), np.arange(1, len(known))
    explained = np.cumsum(centred)[:-1] ** 2 * len(known) / (before * (len(known) - before))
    return float(centred @ centred - explained.max()) / len(known)
