"""Scores of forecasts, step by step.

Arrays have the horizon as their last axis, and a series' score is the mean over it. `scale` has the shape
of the other axes. A zero denominator gives NaN, never infinity or zero.
"""

import numpy as np
from numpy.typing import ArrayLike

from chordcast.arrays import FloatArray, Seasons, main_season

CRPS_PROBABILITIES = np.arange(1, 100) / 100
_WEEKS_IN_A_YEAR = (52, 53)


def scoring_season(seasons: Seasons) -> int:
    """The lag of MASE's scale and Naive2's season. Weekly data uses 1, as in M4: years of history are rare."""
    season = main_season(seasons)
    return 1 if season in _WEEKS_IN_A_YEAR else season


def bound_probabilities(level: float) -> tuple[float, float]:
    """The probabilities of a central interval's bounds, for a level in percent."""
    return round(0.5 - level / 200, 12), round(0.5 + level / 200, 12)


def naive_scale(history: FloatArray, season: int, power: int = 1) -> float:
    """The mean absolute (or squared) change over one season; over one step if no season has passed.

    Changes to or from a point that wasn't observed, which is NaN, don't count.
    """
    for lag in (season, 1):
        changes = np.abs(history[lag:] - history[:-lag])
        if len(changes := changes[~np.isnan(changes)]):
            break
    else:
        changes = np.abs(np.diff(history[~np.isnan(history)]))
    scale = float(np.mean(changes**power)) if len(changes) else 0.0
    return scale if scale > 0 else np.nan


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    divisor = np.asarray(denominator, dtype=float)
    return np.asarray(numerator) / np.where(divisor == 0, np.nan, divisor)


def scaled(errors: FloatArray, scale: ArrayLike) -> FloatArray:
    return ratio(errors, np.asarray(scale)[..., None])


def mase(actual: FloatArray, forecast: FloatArray, scale: ArrayLike) -> FloatArray:
    return scaled(np.abs(actual - forecast), scale)


def smape(actual: FloatArray, forecast: FloatArray) -> FloatArray:
    """In percent, from 0 to 200."""
    return ratio(200 * np.abs(actual - forecast), np.abs(actual) + np.abs(forecast))


def msis(actual: FloatArray, lower: FloatArray, upper: FloatArray, level: float, scale: ArrayLike) -> FloatArray:
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return scaled(upper - lower + 2 / (1 - level / 100) * miss, scale)


def covered(actual: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
    return np.where(np.isnan(actual), np.nan, (lower <= actual) & (actual <= upper))


def quantile_score(actual: FloatArray, quantiles: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Twice the pinball loss, so that the median's is the absolute error. `quantiles` is (probabilities, horizon)."""
    error = actual - quantiles
    return 2 * np.maximum(probabilities[:, None] * error, (probabilities[:, None] - 1) * error)


def crps(actual: FloatArray, percentiles: FloatArray) -> FloatArray:
    """The quantile score's integral, from the quantiles at `CRPS_PROBABILITIES`, in the series' units."""
    return quantile_score(actual, percentiles, CRPS_PROBABILITIES).sum(axis=0) / 100


def owa(mean_smape: ArrayLike, mean_mase: ArrayLike, naive2_smape: float, naive2_mase: float) -> FloatArray:
    """M4's overall weighted average. Given one series' scores, it is that series' contribution."""
    return (ratio(mean_smape, naive2_smape) + ratio(mean_mase, naive2_mase)) / 2


def skill(score: ArrayLike, baseline: float) -> FloatArray:
    """The percentage by which a score is below a baseline's."""
    return 100 * (1 - ratio(score, baseline))


def mean_of_defined(values: FloatArray, axis: int = -1) -> FloatArray:
    """The mean of the values that aren't NaN, and NaN where there are none."""
    return ratio(np.nansum(values, axis=axis), np.sum(~np.isnan(values), axis=axis))
