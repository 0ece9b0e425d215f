"""Sample paths of a series that has few points or none, from what its kin and those points say together.

A value is the level, times the pattern and the launch, times a swing that fades, times noise. Counts are Poisson too.
"""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.cold_start.phases import age_phases, launch_length
from chordcast.cold_start.similar_series import SimilarSeries, is_whole
from chordcast.seeds import stable_seed
from chordcast.series import Series

_GRID = np.linspace(-3.2, 3.2, 129)
_TAIL_DEGREES = 4
_LEAST_NOISE, _LEAST_LEVEL_DOUBT = 1e-5, 0.01
_NEW_NOISE = 1.5  # a new series fits its kin's pattern less well than they do
_LARGEST_COUNT = 1e12


class _Noise(NamedTuple):
    passing: float  # a variance, as a share of the mean's square
    swing: float  # the variance of its logarithm
    memory: float  # the swing's correlation from one period to the next


def simulate(series: Series, similar: SimilarSeries, count: int) -> FloatArray:
    """(count, horizon), in the units of `series`."""
    (kinds,), length = similar.kinds([series]), len(series)
    random, noise = np.random.default_rng(stable_seed("newcomer", series.id)), _noise_of(similar, kinds)
    ages, launch = np.arange(len(series.scale)), np.maximum(similar.parts["launch"].at(kinds), 0.05)
    shape = (
        similar.pattern(series) * np.r_[launch, 1][np.where(ages < launch_length(similar.days), age_phases(ages), -1)]
    )
    is_count = similar.is_count and is_whole(series)
    shape = shape * (series.scale if is_count else 1)
    centre, doubt = similar.parts["level"].at(kinds)[0], similar.parts["level"].variance_at(kinds) + _LEAST_LEVEL_DOUBT
    y = np.maximum(series.values * (series.scale[:length] if is_count else 1) - similar.lift, 0)
    used = series.observed & (shape[:length] > 0.02 * shape.mean())
    now = _levels_now(y[used], shape[:length][used], centre, doubt + noise.swing, noise, is_count, count)
    # Part of the level seen so far is a swing, which will fade.
    share = noise.swing / (noise.swing + doubt)
    swing = share * np.clip(now - centre, *3 * np.sqrt(doubt + noise.swing) * np.array([-1, 1]))
    swing = swing + np.sqrt(share * doubt) * random.standard_normal(count)
    level, logs = now - swing, np.empty((count, series.horizon))
    since = length - (np.flatnonzero(used).mean() if used.any() else length - 1)
    for step in range(series.horizon):
        kept = noise.memory ** (1 if step else since)
        swing = kept * swing + np.sqrt(noise.swing * (1 - kept**2)) * random.standard_normal(count)
        logs[:, step] = level + swing - noise.swing / 2 * (1 - noise.memory ** (since + step) * used.any())
    means = np.exp(logs) * shape[length:] * random.gamma(1 / noise.passing, noise.passing, logs.shape)
    if not is_count:
        return np.asarray(random.permutation(means) + similar.lift)
    drawn = random.poisson(means) if means.max() < _LARGEST_COUNT else means
    return np.asarray(random.permutation(drawn) / series.scale[length:])


def _noise_of(similar: SimilarSeries, kinds: np.ndarray) -> _Noise:
    usual = similar.parts["noise"].common
    whole, near, far = np.maximum(similar.parts["noise"].at(kinds), np.maximum(usual / 4, _LEAST_NOISE))
    near = float(np.clip(near, 0.1 * whole, 0.9 * whole))
    memory = np.clip(far / near, 0.3, 0.95) ** (1 / similar.far_lag)
    return _Noise(_NEW_NOISE * (whole - near) / (1 + near), 2 * float(np.log1p(near)), float(memory))


def _levels_now(
    y: FloatArray, shape: FloatArray, centre: float, variance: float, noise: _Noise, is_count: bool, count: int
) -> FloatArray:
    """Evenly spread draws of the log of the present level. The kin's say has heavy tails, since a series may be odd."""
    grid, stiffness = centre + np.sqrt(variance) * _GRID, 1 / noise.passing
    if y.any():
        spread = np.sqrt(noise.passing / len(y) + is_count / y.sum())
        grid = np.unique(np.r_[grid, np.log(y.sum() / shape.sum()) + 2 * spread * _GRID])
    tails = _TAIL_DEGREES if len(y) else 1e6
    logs = -(tails + 1) / 2 * np.log1p((grid - centre) ** 2 / (variance * (tails - 2)))
    means = np.exp(grid)[:, None] * shape
    if is_count:
        logs += np.sum(y * np.log(means) - (y + stiffness) * np.log(means + stiffness), axis=1)
    else:
        logs -= stiffness * np.sum(np.log(means) + np.maximum(y, 0.01 * np.exp(centre) * (y == 0)) / means, axis=1)
    density = np.exp(logs - logs.max())
    mass = np.r_[0, np.cumsum((density[1:] + density[:-1]) * np.diff(grid))]
    return np.interp((np.arange(count) + 0.5) / count, mass / mass[-1], grid)
