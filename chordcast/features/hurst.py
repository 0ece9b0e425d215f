"""Long memory: 0.5 plus the d of ARFIMA(0, d, 0), by the approximate likelihood of Haslett and Raftery (1989)."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series
from chordcast.numerics.autocorrelation import dot, raise_order
from chordcast.numerics.golden_section import golden_section
from chordcast.numerics.jit import kernel

EXACT_LAGS = 100
SEARCH_STEPS = 11


def compute(series: Series) -> dict[str, float]:
    if series.is_constant or len(series.x) < 3:
        return {}
    return {"hurst": 0.5 + _best_memory(series.latest)}


@kernel
def _deviance(x: FloatArray, d: float) -> float:
    """Twice the negative log-likelihood, up to a constant, with the mean and the noise variance profiled out."""
    length = len(x)
    weights, errors, exposures = np.empty(EXACT_LAGS), np.empty(length), np.empty(length)
    spread = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
    log_spreads = remote_total = cross = squares = 0.0
    exposure = 1.0  # The share of the mean that a prediction leaves in its error.
    for time in range(length):
        if 0 < time <= EXACT_LAGS:
            partial = d / (time - d)
            raise_order(weights, time, partial)
            spread *= 1 - partial * partial
            exposure *= 1 - partial
        if time == EXACT_LAGS + 1:
            weights[0], exposure, spread = d, 1 - d, 1.0
            for lag in range(1, EXACT_LAGS):
                weights[lag] = weights[lag - 1] * (lag - d) / (lag + 1)
                exposure -= weights[lag]
        error, remote_weight = x[time], 0.0
        for lag in range(min(time, EXACT_LAGS)):
            error -= weights[lag] * x[time - 1 - lag]
        if time > EXACT_LAGS:  # The remote past counts only through its mean.
            remote_total += x[time - 1 - EXACT_LAGS]
            remote_weight = EXACT_LAGS * weights[EXACT_LAGS - 1] * (1 - (EXACT_LAGS / time) ** d) / d
            error -= remote_weight * remote_total / (time - EXACT_LAGS)
        errors[time], exposures[time] = error / math.sqrt(spread), (exposure - remote_weight) / math.sqrt(spread)
        cross += errors[time] * exposures[time]
        squares += exposures[time] * exposures[time]
        log_spreads += math.log(spread)
    for time in range(length):
        errors[time] -= exposures[time] * cross / squares
    return length * math.log(dot(errors, errors)) + log_spreads


@kernel
def _best_memory(x: FloatArray) -> float:
    """To within about 0.001."""
    return golden_section(_deviance, x, 0.0, 0.5, SEARCH_STEPS)
