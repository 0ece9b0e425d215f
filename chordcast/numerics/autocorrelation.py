"""Sample moments and correlations. Every argument is a contiguous float64 array."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel


@kernel
def centred(x: FloatArray) -> FloatArray:
    """x less its mean."""
    total = 0.0
    for index in range(len(x)):
        total += x[index]
    deviations = np.empty(len(x))
    for index in range(len(x)):
        deviations[index] = x[index] - total / len(x)
    return deviations


@kernel
def dot(left: FloatArray, right: FloatArray) -> float:
    """The sum of products over the shorter length. Unlike BLAS, it adds in one order on every processor."""
    total = 0.0
    for index in range(min(len(left), len(right))):
        total += left[index] * right[index]
    return total


@kernel
def variance(x: FloatArray) -> float:
    """The sample variance; NaN for fewer than two values."""
    deviations = centred(x)
    return dot(deviations, deviations) / (len(x) - 1) if len(x) > 1 else np.nan


@kernel
def acf(x: FloatArray, max_lag: int) -> FloatArray:
    """Autocorrelations at lags 0 to max_lag; NaN from lag len(x) on, and for a constant."""
    deviations = centred(x)
    squares = dot(deviations, deviations)
    correlations = np.empty(max_lag + 1)
    for lag in range(max_lag + 1):
        correlations[lag] = dot(deviations, deviations[lag:]) / squares if lag < len(x) else np.nan
    return correlations


@kernel
def raise_order(coefficients: FloatArray, order: int, partial: float) -> None:
    """Levinson's step, in place: from an autoregression of order - 1 to one of `order`."""
    for low in range(order // 2):
        high = order - 2 - low
        at_low, at_high = coefficients[low], coefficients[high]
        coefficients[low] = at_low - partial * at_high
        coefficients[high] = at_high - partial * at_low
    coefficients[order - 1] = partial


@kernel
def pacf(correlations: FloatArray) -> FloatArray:
    """Partial autocorrelations, indexed by lag like the autocorrelations that they come from."""
    partials, coefficients = np.empty(len(correlations)), np.empty(len(correlations))
    partials[0] = unexplained = 1.0
    for order in range(1, len(correlations)):
        surprise = correlations[order]
        for lag in range(1, order):
            surprise -= coefficients[lag - 1] * correlations[order - lag]
        partials[order] = surprise / unexplained
        unexplained *= 1 - partials[order] * partials[order]
        raise_order(coefficients, order, partials[order])
    return partials


@kernel
def sum_of_squares(correlations: FloatArray, last_lag: int) -> float:
    """Over lags 1 to last_lag."""
    return dot(correlations[1 : last_lag + 1], correlations[1:])
