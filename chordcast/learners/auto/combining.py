"""From the members' quantiles to one distribution: weights, a weighted average, and a calibration.

Holdouts are judged by these same functions, so what is learned is what is served.
"""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.quantile_grid import LOWER, MEDIAN, PROBABILITIES, UPPER

_PLACES = np.arange(len(PROBABILITIES))
_SIDES = np.array([_PLACES < MEDIAN, _PLACES > MEDIAN, _PLACES < LOWER, _PLACES > UPPER], dtype=float)
# Log stretches: of each side, of each tail besides, toward the horizon's end, and for the members' disagreement.
USUAL_CALIBRATION = np.array([0, 0, 0, 0, 0, 0.25])


def served_weights(weights: FloatArray, least_weight: float) -> FloatArray:
    """(series, members), without those that have too little weight to be worth fitting."""
    kept = weights * (weights >= np.minimum(least_weight, weights.max(axis=1, keepdims=True)))
    served: FloatArray = kept / kept.sum(axis=1, keepdims=True)
    return served


def averaged(quantiles: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(series, members, PROBABILITIES, horizon) to their weighted mean, and how far their medians disagree."""
    mean = np.einsum("sm,smph->sph", weights, quantiles)
    apart = np.einsum("sm,smh->sh", weights, np.abs(quantiles[:, :, MEDIAN] - mean[:, None, MEDIAN]))
    widths = mean[:, UPPER] - mean[:, LOWER]
    return mean, np.log1p(4 * np.divide(apart, widths, out=np.zeros_like(apart), where=widths > 0).clip(max=1))


def stretch_terms(disagreement: FloatArray, trained_horizon: int) -> FloatArray:
    """(parameters, series, PROBABILITIES, horizon): what each parameter of the calibration multiplies."""
    lateness = np.minimum(np.arange(disagreement.shape[1]) / max(trained_horizon - 1, 1), 1) - 0.5
    return np.array(np.broadcast_arrays(*_SIDES[:, None, :, None], lateness, disagreement[:, None]))


def calibrated(mean: FloatArray, terms: FloatArray, calibration: FloatArray) -> FloatArray:
    median = mean[:, [MEDIAN]]
    stretched: FloatArray = median + (mean - median) * np.exp(np.einsum("k,ksph->sph", calibration, terms))
    return stretched
