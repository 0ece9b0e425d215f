"""Autoregressions by Yule-Walker or Burg, with the order chosen by AIC."""

import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.autocorrelation import acf, centred, dot, pacf, raise_order
from chordcast.numerics.jit import kernel


class Autoregression(NamedTuple):
    """y[t] - mean = sum(coefficients[j] * (y[t - 1 - j] - mean)) + noise of the given variance."""

    coefficients: FloatArray
    mean: float
    variance: float

    def residuals(self, y: FloatArray) -> FloatArray:
        """One-step errors from time len(coefficients) on."""
        return _residuals(np.asarray(y, dtype=np.float64) - self.mean, self.coefficients)


def yule_walker(y: FloatArray, max_order: int | None = None) -> Autoregression:
    """The variance is corrected for the parameters fitted. A constant gets order 0 and variance 0."""
    x = np.array(y, dtype=np.float64)
    deviations = centred(x)
    coefficients, unexplained = _best_order(pacf(acf(x, _order_limit(len(x), max_order))), len(x))
    freedom = max(len(x) - len(coefficients) - 1, 1)
    return Autoregression(coefficients, x[0] - deviations[0], unexplained * dot(deviations, deviations) / freedom)


def burg(y: FloatArray, max_order: int | None = None) -> Autoregression:
    """Sharper than Yule-Walker on short or nearly periodic series."""
    x = np.array(y, dtype=np.float64)
    deviations = centred(x)
    partials = _burg_partials(deviations.copy(), deviations.copy(), _order_limit(len(x), max_order))
    coefficients, unexplained = _best_order(partials, len(x))
    return Autoregression(coefficients, x[0] - deviations[0], unexplained * dot(deviations, deviations) / len(x))


def _order_limit(length: int, max_order: int | None) -> int:
    return min(length - 1, int(10 * math.log10(length)) if max_order is None else max_order)


@kernel
def _burg_partials(forward: FloatArray, backward: FloatArray, max_order: int) -> FloatArray:
    partials = np.empty(max_order + 1)
    partials[0] = 1.0
    for order in range(1, max_order + 1):
        cross = energy = 0.0
        for index in range(len(forward) - order):
            ahead, behind = forward[index + order], backward[index]
            cross += ahead * behind
            energy += ahead * ahead + behind * behind
        partial = partials[order] = 2 * cross / energy
        for index in range(len(forward) - order):
            ahead, behind = forward[index + order], backward[index]
            forward[index + order] = ahead - partial * behind
            backward[index] = behind - partial * ahead
    return partials


@kernel
def _best_order(partials: FloatArray, length: int) -> tuple[FloatArray, float]:
    """The coefficients at the least AIC, and the share of the variance that they leave."""
    best_order, best_aic, best_share, share = 0, 0.0, 1.0, 1.0
    for order in range(1, len(partials)):
        share *= 1 - partials[order] * partials[order]
        if not share > 0:
            break
        aic = length * math.log(share) + 2 * order
        if aic < best_aic:
            best_order, best_aic, best_share = order, aic, share
    coefficients = np.empty(best_order)
    for order in range(1, best_order + 1):
        raise_order(coefficients, order, partials[order])
    return coefficients, best_share


@kernel
def _residuals(deviations: FloatArray, coefficients: FloatArray) -> FloatArray:
    order = len(coefficients)
    errors = np.empty(len(deviations) - order)
    for index in range(len(errors)):
        error = deviations[index + order]
        for lag in range(order):
            error -= coefficients[lag] * deviations[index + order - 1 - lag]
        errors[index] = error
    return errors
