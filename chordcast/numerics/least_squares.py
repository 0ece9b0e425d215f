"""Levenberg-Marquardt within a box: the optimiser of ETS, ARIMA and TBATS, whose likelihoods are sums of squares."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, template
from chordcast.numerics.linear_algebra import copy_into, dot, normal_equations, solve_in_place

EXACT_FIT = 1e-16
"""A mean square below this, on a series of unit size, is rounding error."""

_DIFFERENCE_STEP = 1e-7
_FIRST_DAMPING = 1e-2
_REJECTIONS_ALLOWED = 8


class Scratch(NamedTuple):
    errors: FloatArray
    trial_errors: FloatArray
    jacobian: FloatArray
    gram: FloatArray
    system: FloatArray
    gradient: FloatArray
    curvature: FloatArray
    trial: FloatArray
    step: FloatArray
    pinned: FloatArray


def new_scratch(size: int, count: int) -> Scratch:
    """Room for `size` parameters and `count` errors. Made in Python, which spares each kernel compiling it."""
    errors, square, vectors = np.zeros((size + 2, count)), np.zeros((2, size, size)), np.zeros((5, size))
    return Scratch(errors[0], errors[1], errors[2:], square[0], square[1], *vectors)


@helper
def _to_derivative(shifted: FloatArray, errors: FloatArray, step: float) -> None:
    scale = 1 / step
    for t in range(len(errors)):
        shifted[t] = (shifted[t] - errors[t]) * scale


@helper
def _solve_unpinned(work: Scratch, x: FloatArray, damping: float) -> None:
    """The damped Gauss-Newton step, given that each pinned parameter moves to its place in `trial`."""
    for i in range(len(x)):
        work.step[i] = 0.0 if work.pinned[i] else -work.gradient[i]
        for j in range(len(x)):
            work.system[i, j] = 0.0 if work.pinned[i] or work.pinned[j] else work.gram[i, j]
            if work.pinned[j] and not work.pinned[i]:
                work.step[i] -= work.gram[i, j] * (work.trial[j] - x[j])
        work.system[i, i] += damping * work.curvature[i]
    solve_in_place(work.system, work.step)


@helper
def _propose(work: Scratch, x: FloatArray, lower: FloatArray, upper: FloatArray, damping: float) -> None:
    """Fill `trial`. A parameter that would leave the box is pinned to its wall, and the others are solved again."""
    for i in range(len(x)):
        work.curvature[i] = max(work.curvature[i], work.gram[i, i])
        work.trial[i] = x[i]
        work.pinned[i] = (x[i] <= lower[i] and work.gradient[i] > 0) or (x[i] >= upper[i] and work.gradient[i] < 0)
    for _ in range(len(x)):
        _solve_unpinned(work, x, damping)
        inside = True
        for i in range(len(x)):
            if not work.pinned[i]:
                wanted = x[i] + work.step[i]
                work.trial[i] = min(max(wanted, lower[i]), upper[i])
                if work.trial[i] != wanted:
                    work.pinned[i], inside = 1.0, False
        if inside:
            return


@helper
def _predicted_gain(work: Scratch, x: FloatArray) -> float:
    for i in range(len(x)):
        work.step[i] = work.trial[i] - x[i]
    gain = 0.0
    for i in range(len(x)):
        gain -= work.step[i] * (2 * work.gradient[i] + dot(work.gram[i], work.step))
    return gain


@template
def minimise_squares(
    fill_errors: Callable[..., None],
    is_allowed: Callable[..., bool],
    model: Any,
    x: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    work: Scratch,
    iterations: int,
    tolerance: float,
) -> float:
    """Move `x` downhill and return its sum of squares, leaving its errors in `work.errors`.

    `fill_errors(model, x, out)` evaluates a point. `is_allowed(model, x)` is asked only of a step that would be
    accepted. The search ends when a step gains less than `tolerance` in -2 log likelihood.
    """
    count = len(work.errors)
    fill_errors(model, x, work.errors)
    squares = dot(work.errors, work.errors)
    damping = _FIRST_DAMPING
    for _ in range(iterations):
        if not EXACT_FIT * count < squares < np.inf:
            break
        copy_into(work.trial, x)
        for i in range(len(x)):
            step = _DIFFERENCE_STEP if x[i] + _DIFFERENCE_STEP < upper[i] else -_DIFFERENCE_STEP
            work.trial[i] = x[i] + step
            fill_errors(model, work.trial, work.jacobian[i])
            _to_derivative(work.jacobian[i], work.errors, step)
            work.trial[i] = x[i]
        normal_equations(work.jacobian, work.errors, work.gram, work.gradient)
        gain = 0.0
        for _ in range(_REJECTIONS_ALLOWED):
            _propose(work, x, lower, upper, damping)
            fill_errors(model, work.trial, work.trial_errors)
            trial_squares = dot(work.trial_errors, work.trial_errors)
            if trial_squares < squares and is_allowed(model, work.trial):
                gain, squares = squares - trial_squares, trial_squares
                agreement = gain / _predicted_gain(work, x)
                damping *= 0.2 if agreement > 0.6 else (1.0 if agreement > 0.25 else 4.0)
                copy_into(x, work.trial)
                copy_into(work.errors, work.trial_errors)
                break
            damping = max(damping * 6, _FIRST_DAMPING)
        if count * gain < tolerance * squares:
            break
    return squares
