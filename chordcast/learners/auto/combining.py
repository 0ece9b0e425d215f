"""From the members' quantiles to one distribution: weights, a weighted average, and a calibration.

Holdouts are weighed and calibrated by these same functions. Only a served forecast is snapped to its floor.
"""

from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.quantile_grid import LOWER, MEDIAN, PROBABILITIES, UPPER
from chordcast.series import Series

_PLACES = np.arange(len(PROBABILITIES))
_SIDES = np.array([_PLACES < MEDIAN, _PLACES > MEDIAN, _PLACES < LOWER, _PLACES > UPPER], dtype=float)
# A calibration is log stretches: of each side, of each tail besides, and toward the horizon's end.
NO_CALIBRATION = np.zeros(len(_SIDES) + 1)


def served_weights(weights: FloatArray, least_weight: float) -> FloatArray:
    """(series, members), without those that have too little weight to be worth fitting."""
    kept = weights * (weights >= np.minimum(least_weight, weights.max(axis=1, keepdims=True)))
    served: FloatArray = kept / kept.sum(axis=1, keepdims=True)
    return served


def averaged(quantiles: FloatArray, weights: FloatArray) -> FloatArray:
    """From (series, members, PROBABILITIES, horizon) and (series, members)."""
    mean: FloatArray = np.einsum("sm,smph->sph", weights, quantiles)
    return mean


@lru_cache(maxsize=8)
def stretch_terms(steps: int, trained_horizon: int) -> FloatArray:
    """(parameters, PROBABILITIES, steps): what each parameter of a calibration multiplies."""
    lateness = np.minimum(np.arange(steps) / max(trained_horizon - 1, 1), 1) - 0.5
    return np.array(np.broadcast_arrays(*_SIDES[:, :, None], lateness))


def calibrated(mean: FloatArray, calibration: FloatArray, trained_horizon: int) -> FloatArray:
    median, terms = mean[:, MEDIAN, None], stretch_terms(mean.shape[2], trained_horizon)
    stretched: FloatArray = median + (mean - median) * np.exp(np.einsum("k,kph->ph", calibration, terms))
    return stretched


def snapped_to_floor(grid: FloatArray, series: Series) -> FloatArray:
    """Where a series has been at its floor, a lower bound nearer to that than to any other of its values is the floor.

    The quantile loss hardly tells the two apart, but a bound just above zero misses every zero.
    """
    above = series.values[series.values > series.lowest]
    if not 0 < len(above) < len(series):
        return grid
    is_near = (grid < (series.lowest + above.min()) / 2) & (PROBABILITIES < 0.5)[:, None]
    return np.where(is_near, np.minimum(grid, series.lowest), grid)
