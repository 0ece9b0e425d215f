"""Lumpy demand: orders that differ much in size, and come back after a quiet spell."""

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.pool.quantile_grid import MEDIAN, NORMAL_SCORES, PROBABILITIES, UPPER
from chordcast.pool.selling_season import seasonal_indices
from chordcast.series import Series

# Coefficients of variation of the orders' sizes. Syntetos and Boylan's cut-off lies between them.
_SMOOTH, _LUMPY = 0.55, 0.75
_RECENT_POINTS, _LONGEST_CYCLE = 365, 48
_CHANCE_OF_THE_PAST, _STRETCH = 0.7, 0.1
_TAIL = slice(UPPER + 1, None)


def lumpiness(series: Series) -> float:
    """From 0 to 1. Sizes are compared with their neighbours, so that a trend or a season doesn't count."""
    recent = series.values[series.observed][-_RECENT_POINTS:]
    if recent.min() < 0 or not len(sizes := recent[recent > 0]):
        return 0.0
    variation = np.sqrt((np.square(np.diff(sizes) / sizes.mean()).sum() / 2 + 1) / (len(sizes) + 1))
    return min(max((float(variation) - _SMOOTH) / (_LUMPY - _SMOOTH), 0.0), 1.0)


def with_lumps(grid: FloatArray, series: Series) -> FloatArray:
    """Above the ninth decile, a lumpy series' quantiles keep room for orders like those of its past year."""
    if not (weight := lumpiness(series)):
        return grid
    places = np.flatnonzero(series.observed)[-max(int(_RECENT_POINTS / max(series.period_days or 1, 1)), 24) :]
    y, season = series.values[places], main_season(series.seasons)
    ranks = (1 - (1 - PROBABILITIES[_TAIL]) / (weight * _CHANCE_OF_THE_PAST)).clip(0) * (len(y) - 1)
    past = np.interp(ranks, np.arange(len(y)), np.sort(y))[:, None]
    if 1 < season <= min(_LONGEST_CYCLE, len(y) / 4) and y.any():
        sums, counts = (np.bincount(places % season, each, season) for each in (y / y.mean(), None))
        past = past * ((sums + 1) / (counts + 1))[(len(series) + np.arange(grid.shape[1])) % season]
    elif 1 < season <= _LONGEST_CYCLE and np.ptp(seasonal_indices(series.values, season)):
        return grid  # Its large values are its season, and no lumps.
    stretch = 1 + _STRETCH * weight * np.minimum(NORMAL_SCORES[_TAIL] - NORMAL_SCORES[UPPER], 1)[:, None]
    return np.vstack([grid[: _TAIL.start], np.maximum(grid[MEDIAN] + stretch * (grid[_TAIL] - grid[MEDIAN]), past)])
