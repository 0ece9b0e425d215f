"""Lag polynomials 1 - c[0] B - c[1] B^2 - ..., held as the coefficients c."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, kernel


@helper
def raise_order(coefficients: FloatArray, order: int, partial: float) -> None:
    """One Durbin-Levinson step: extend the first `order` coefficients by a partial autocorrelation."""
    for i in range((order + 1) // 2):
        front, back = coefficients[i], coefficients[order - 1 - i]
        coefficients[i] = front - partial * back
        coefficients[order - 1 - i] = back - partial * front
    coefficients[order] = partial


@helper
def from_partials(partials: FloatArray, coefficients: FloatArray) -> None:
    """Partial autocorrelations within (-1, 1) give exactly the polynomials with no root in the unit disc."""
    for order in range(len(partials)):
        raise_order(coefficients, order, partials[order])


@helper
def to_partials(coefficients: FloatArray) -> bool:
    """Undo `from_partials` in place. False, and unfinished, if a root lies in the unit disc."""
    for order in range(len(coefficients) - 1, -1, -1):
        partial = coefficients[order]
        if not abs(partial) < 1:
            return False
        if partial != 0:
            scale = 1 / (1 - partial * partial)
            for i in range((order + 1) // 2):
                front, back = coefficients[i], coefficients[order - 1 - i]
                coefficients[i] = (front + partial * back) * scale
                coefficients[order - 1 - i] = (back + partial * front) * scale
    return True


@helper
def roots_exceed(coefficients: FloatArray, radius: float) -> bool:
    """Whether every root lies beyond `radius`, by the Schur-Cohn test. It overwrites the coefficients."""
    power = 1.0
    for i in range(len(coefficients)):
        power *= radius
        coefficients[i] *= power
    return to_partials(coefficients)


@kernel
def extend_recursion(coefficients: FloatArray, history: FloatArray, inputs: FloatArray) -> FloatArray:
    """Continue value[t] = inputs[t] + sum(c[j] value[t-1-j]) after `history`, before which the values are zero."""
    values = np.empty(len(inputs))
    for t in range(len(inputs)):
        values[t] = inputs[t]
        for j in range(min(len(coefficients), t + len(history))):
            values[t] += coefficients[j] * (values[t - 1 - j] if j < t else history[len(history) + t - 1 - j])
    return values
