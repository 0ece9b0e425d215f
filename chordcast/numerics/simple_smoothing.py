"""Simple exponential smoothing, with its weight and first level fitted by least squares."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.golden_section import golden_section
from chordcast.numerics.jit import helper, kernel

_LOWEST, _HIGHEST = 1e-4, 0.9999
_GRID_STEPS = 10


@helper
def _profile(y: FloatArray, alpha: float) -> tuple[float, float]:
    """The least sum of squares at this weight, and the first level that gives it: errors are linear in that level."""
    level, reach = y[0], 1.0
    squares = cross = reach_squares = 0.0
    for value in y:
        error = value - level
        squares += error * error
        cross += error * reach
        reach_squares += reach * reach
        level += alpha * error
        reach = reach * (1 - alpha) if reach > 1e-30 else 0.0  # Subnormal numbers are very slow.
    return squares - cross * cross / reach_squares, y[0] + cross / reach_squares


@helper
def _least_squares(y: FloatArray, alpha: float) -> float:
    return _profile(y, alpha)[0]


@helper
def _best_weight(y: FloatArray) -> float:
    """A coarse grid finds the basin, and golden sections its floor."""
    width = (_HIGHEST - _LOWEST) / _GRID_STEPS
    best, least = _LOWEST, np.inf
    for step in range(_GRID_STEPS + 1):
        squares = _least_squares(y, _LOWEST + step * width)
        if squares < least:
            best, least = _LOWEST + step * width, squares
    return golden_section(_least_squares, y, max(best - width, _LOWEST), min(best + width, _HIGHEST), 22)


@kernel
def fit_simple_smoothing(y: FloatArray) -> tuple[float, float, FloatArray]:
    """The smoothing weight, the last level, and the one-step errors."""
    alpha = _best_weight(y)
    level = _profile(y, alpha)[1]
    errors = np.empty(len(y))
    for t in range(len(y)):
        errors[t] = y[t] - level
        level += alpha * errors[t]
    return alpha, level, errors


@kernel
def smoothing_errors(y: FloatArray, rates: FloatArray, dampings: FloatArray) -> FloatArray:
    """(dampings, rates) sums of squared one-step errors, of a level that is drawn back toward the mean."""
    sums, mean = np.zeros((len(dampings), len(rates))), y.mean()
    levels = np.full(sums.shape, y[0])
    for step in range(1, len(y)):
        least = 1 / (step + 1)  # At first the level is a plain mean.
        for row in range(len(dampings)):
            for column in range(len(rates)):
                error = y[step] - levels[row, column]
                sums[row, column] += error * error
                levels[row, column] = (
                    mean + dampings[row] * (levels[row, column] - mean) + max(rates[column], least) * error
                )
    return sums
