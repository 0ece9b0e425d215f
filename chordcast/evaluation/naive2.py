"""M4's benchmark: the naive forecast of a seasonally adjusted series."""

import numpy as np

from chordcast.arrays import FloatArray

_CRITICAL_VALUE = 1.645


def naive2(history: FloatArray, season: int, horizon: int) -> FloatArray:
    """Adjusts by a classical multiplicative decomposition, if a 90% test finds a season in a positive history."""
    if season == 1 or len(history) < 3 * season or history.min() <= 0 or not _is_seasonal(history, season):
        return np.full(horizon, history[-1])
    indices = _seasonal_indices(history, season)
    last = len(history) - 1
    return history[-1] / indices[last % season] * indices[(last + np.arange(1, horizon + 1)) % season]


def _is_seasonal(history: FloatArray, season: int) -> bool:
    centred = history - history.mean()
    variation = centred @ centred
    if variation == 0:
        return False
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, season + 1)]) / variation
    standard_error = np.sqrt((1 + 2 * np.sum(correlations[:-1] ** 2)) / len(history))
    return bool(abs(correlations[-1]) > _CRITICAL_VALUE * standard_error)


def _seasonal_indices(history: FloatArray, season: int) -> FloatArray:
    window = np.ones(season) if season % 2 else np.r_[0.5, np.ones(season - 1), 0.5]
    trend = np.convolve(history, window / season, mode="valid")
    times = np.arange(len(trend)) + season // 2
    return np.bincount(times % season, history[times] / trend) / np.bincount(times % season)
