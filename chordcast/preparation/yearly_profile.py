"""A yearly pattern from as little as fifteen months, shrunk as far as the years disagree."""

import math
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.preparation.shape import deviation, effective_count, key_means, periods_a_year, shape_of
from chordcast.series import DAY, YEAR_DAYS, Series

_WEEKS = 52
_YEARS_SEEN = 6
_DOUBTFUL, _SURE = 0.25, 0.6  # the least share of the variance that repeats


@dataclass(frozen=True)
class Binned:
    """A series by quarters, months or weeks of the year, without its shorter seasons, and in logs if `is_ratio`."""

    per_year: int
    first: int  # the first bin's number; bins of one number fall on the same dates in every series that has dates
    values: FloatArray  # NaN where there is none
    positions: FloatArray  # of each period of the history and the horizon, in bins
    is_ratio: bool

    @property
    def phases(self) -> np.ndarray:
        return (self.first + np.arange(len(self.values))) % self.per_year

    def at_periods(self, profile: FloatArray) -> FloatArray:
        return np.interp(self.positions, np.arange(self.per_year), profile, period=self.per_year)


def binned(series: Series) -> Binned | None:
    year = periods_a_year(series)
    if not year or year < 4 or not series.seasons or (year < 50 and year != series.seasons[0]):
        return None
    per_year = round(min(year, _WEEKS))
    if series.times is None or year not in (4, 12) and year < 50:
        cycle = series.seasons[0] if year < 60 else year
        positions = np.arange(len(series.scale)) * (per_year / cycle)
    elif year < 50:
        positions = (series.times.astype("datetime64[M]").astype(int) // (12 // per_year)).astype(float)
    else:
        positions = (series.times - np.datetime64(0, "D")) / DAY * (_WEEKS / YEAR_DAYS)
    shape = shape_of(series)
    values = shape.restored(shape.adjusted) if 1 < shape.period < year / 2 else series.known
    bins = np.round(positions[: len(series)]).astype(int)
    first = max(int(bins.min()), int(bins.max()) + 1 - _YEARS_SEEN * per_year)
    means, counts = key_means(bins[bins >= first] - first, values[bins >= first], int(bins.max()) + 1 - first)
    means[counts < max(0.3 * counts.max(), 1)] = np.nan
    if shape.is_ratio and np.nanmax(means, initial=0) > 0:
        means = np.log(np.maximum(means, 0.02 * np.nanmean(means)))
    return Binned(per_year, first, means, positions, shape.is_ratio)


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
    rest -= np.nanmean(rest)
    if len(values) >= 2.5 * per_year:
        rest -= running_mean(rest - key_means(phases, rest, per_year)[0][phases], per_year)
    changes = rest[per_year:] - rest[:-per_year]
    worth, correlation = effective_count(changes)
    count = np.count_nonzero(~np.isnan(changes))
    noise, degrees = deviation(changes) ** 2 * count / (count - 1) / 2, max(worth - 1, 0.5)
    worst_noise = noise * degrees / chdtri(degrees, 0.9)
    # Only what has repeated is evidence. And one shift of level, seen once, looks like a season on top of a trend.
    means, years = key_means(phases, rest, per_year)
    repeated = deviation(np.concatenate([values[per_year:] + 0 * growth, values[:-per_year] + 0 * growth])) ** 2
    spread = min(deviation(rest) ** 2, repeated if needs_repeats else np.inf, _variance_around_one_step(values))
    trust = np.clip((1 - worst_noise / max(spread, 1e-300) - _DOUBTFUL) / (_SURE - _DOUBTFUL), 0, 1)
    if trust == 0 or spread < 1e-20:
        return None
    seen = np.flatnonzero(years)
    harmonics = np.fft.rfft(np.interp(np.arange(per_year), seen, means[seen], period=per_year))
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
