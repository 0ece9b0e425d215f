"""GARCH(1,1) by Gaussian likelihood: variance[t] = floor + reaction * x[t-1]² + memory * variance[t-1]."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.autocorrelation import dot
from chordcast.numerics.jit import kernel

MOST_STEPS = 25
TOLERANCE = 1e-3
SMALLEST_FLOOR = 1e-6


def garch_residuals(x: FloatArray) -> FloatArray:
    """x[1:] divided by its fitted conditional standard deviation."""
    mean_square = dot(x, x) / len(x)
    if len(x) < 3 or not mean_square > 0:
        return x[1:]
    squares = x * x / mean_square
    variances = np.empty(len(x))
    _fit(squares, np.array([0.9, 0.05, 0.05]), variances)
    return x[1:] / np.sqrt(variances[1:] * mean_square)


@kernel
def _deviance(squares: FloatArray, parameters: FloatArray, variances: FloatArray) -> float:
    variances[0], total = 1.0, 0.0
    for time in range(1, len(squares)):
        variances[time] = parameters[0] + parameters[1] * squares[time - 1] + parameters[2] * variances[time - 1]
        total += math.log(variances[time]) + squares[time] / variances[time]
    return total


@kernel
def _scoring_step(squares: FloatArray, parameters: FloatArray, variances: FloatArray, step: FloatArray) -> None:
    """Fisher scoring. A parameter that the score presses against zero stays where it is."""
    system, slopes = np.empty((3, 4)), np.empty(3)
    for row in range(3):
        slopes[row] = 0.0
        for column in range(4):
            system[row, column] = 1e-6 if row == column else 0.0
    for time in range(1, len(squares)):
        slopes[0] = 1 + parameters[2] * slopes[0]
        slopes[1] = squares[time - 1] + parameters[2] * slopes[1]
        slopes[2] = variances[time - 1] + parameters[2] * slopes[2]
        precision = 1 / (variances[time] * variances[time])
        for row in range(3):
            system[row, 3] += slopes[row] * (squares[time] - variances[time]) * precision
            for column in range(3):
                system[row, column] += slopes[row] * slopes[column] * precision
    for row in range(3):
        if parameters[row] <= SMALLEST_FLOOR and system[row, 3] < 0:
            system[row, row] = 1e30
    for pivot in range(3):
        for row in range(3):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(4):
                system[row, column] -= factor * system[pivot, column]
    for row in range(3):
        step[row] = system[row, 3] / system[row, row]


@kernel
def _fit(squares: FloatArray, parameters: FloatArray, variances: FloatArray) -> None:
    """Leave the best parameters and their variances in place."""
    step, trial = np.empty(3), np.empty(3)
    least = _deviance(squares, parameters, variances)
    for _ in range(MOST_STEPS):
        _scoring_step(squares, parameters, variances, step)
        size, gain = 1.0, 0.0
        while not gain > 0 and size > 1e-3:
            for index in range(3):
                trial[index] = max(parameters[index] + size * step[index], SMALLEST_FLOOR)
            gain = least - _deviance(squares, trial, variances)
            size /= 3
        if gain > 0:
            least -= gain
            for index in range(3):
                parameters[index] = trial[index]
        if not gain > TOLERANCE:
            break
    _deviance(squares, parameters, variances)
