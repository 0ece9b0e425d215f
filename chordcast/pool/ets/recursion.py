"""The ETS recursions, and the fit of one form.

A point `x` holds alpha; then beta's share of its range and the first slope, with a trend; phi, when damped; gamma's
share of its range, with a season; then the first level and all but the last of the first seasonal states. Shares
turn the usual region (beta < alpha, gamma < 1 - alpha) into a box.
"""

import math
from typing import NamedTuple

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, kernel
from chordcast.numerics.least_squares import Scratch, minimise_squares
from chordcast.numerics.linear_algebra import copy_into, fill
from chordcast.numerics.polynomials import roots_exceed

SMALLEST_WEIGHT = 1e-4
_STABLE_RADIUS = 0.9999


class Problem(NamedTuple):
    y: FloatArray
    relative_errors: bool
    has_trend: bool
    damped: bool
    seasonal_factors: bool
    max_beta: float
    states: FloatArray
    """The level, the slope, then a ring of seasonal states (one zero without a season). Each pass overwrites them."""
    polynomial: FloatArray


@helper
def _unpack(problem: Problem, x: FloatArray) -> tuple[float, float, float, float]:
    """Alpha, beta, gamma and phi. It also resets the states to their first values."""
    states, period = problem.states, len(problem.states) - 2
    alpha, beta, gamma, phi, at = x[0], 0.0, 0.0, 1.0, 1
    states[1] = 0.0
    if problem.has_trend:
        beta = SMALLEST_WEIGHT + x[1] * (min(alpha, problem.max_beta) - SMALLEST_WEIGHT)
        states[1], at = x[2], 3
    if problem.damped:
        phi, at = x[at], at + 1
    if period > 1:
        gamma, at = SMALLEST_WEIGHT + x[at] * (1 - alpha - SMALLEST_WEIGHT), at + 1
    states[0] = x[at]
    last = float(period) if problem.seasonal_factors else 0.0
    for i in range(period - 1):
        states[2 + i] = x[at + 1 + i]
        last -= states[2 + i]
    states[period + 1] = last
    return alpha, beta, gamma, phi


@helper
def _filter(problem: Problem, x: FloatArray, fitted: FloatArray) -> None:
    """One-step forecasts. Written in terms of the raw error, the updates are the same for both kinds of error."""
    alpha, beta, gamma, phi = _unpack(problem, x)
    y, ring = problem.y, problem.states[2:]
    level, slope, place = problem.states[0], problem.states[1], 0
    for t in range(len(y)):
        slope *= phi
        base, seasonal = level + slope, ring[place]
        if problem.seasonal_factors:
            fitted[t] = base * seasonal
            surprise = y[t] / seasonal - base
            ring[place] = seasonal + gamma * (y[t] / base - seasonal)
        else:
            fitted[t] = base + seasonal
            surprise = y[t] - seasonal - base
            if len(ring) > 1:
                ring[place] = seasonal + gamma * surprise
        level = base + alpha * surprise
        slope += beta * surprise
        place = place + 1 if place + 1 < len(ring) else 0
    problem.states[0], problem.states[1] = level, slope


@helper
def _geometric_mean(values: FloatArray) -> float:
    """Of the absolute values, with a logarithm only when the running product nears the range of a float."""
    logs, product = 0.0, 1.0
    for t in range(len(values)):
        product *= abs(values[t])
        if not 1e-100 < product < 1e100:
            logs, product = logs + math.log(product), 1.0
    return math.exp((logs + math.log(product)) / len(values))


@helper
def _fill_errors(problem: Problem, x: FloatArray, errors: FloatArray) -> None:
    """Errors for which n log(sum of squares) is -2 log likelihood, up to a constant."""
    y = problem.y
    _filter(problem, x, errors)
    if problem.relative_errors:
        size = _geometric_mean(errors)
        for t in range(len(y)):
            errors[t] = (y[t] / errors[t] - 1) * size
    else:
        for t in range(len(y)):
            errors[t] = y[t] - errors[t]


@helper
def _is_forecastable(problem: Problem, x: FloatArray) -> bool:
    """Whether the equivalent ARIMA model is invertible. Inside the box, only a trend with a season can fail."""
    period = len(problem.states) - 2
    if period == 1 or not problem.has_trend:
        return True
    alpha, beta, gamma, phi = _unpack(problem, x)
    polynomial = problem.polynomial
    fill(polynomial, alpha * phi - alpha - phi * beta)
    polynomial[0] = phi - alpha - phi * beta
    polynomial[period - 1] += 1 - gamma
    polynomial[period] = phi * (alpha + gamma - 1)
    return roots_exceed(polynomial, _STABLE_RADIUS)


@kernel
def optimise(
    problem: Problem, x: FloatArray, box: FloatArray, work: Scratch, iterations: int, tolerance: float
) -> tuple[float, tuple[float, float, float, float]]:
    """Fit `x`. Returns the sum of squares and (alpha, beta, gamma, phi).

    It leaves the last states in the problem, and the one-step forecasts in `work.errors`.
    """
    squares = minimise_squares(_fill_errors, _is_forecastable, problem, x, box[0], box[1], work, iterations, tolerance)
    weights = _unpack(problem, x)
    _filter(problem, x, work.errors)
    return squares, weights


@kernel
def run_relative_paths(
    states: FloatArray, weights: tuple[float, float, float, float], factors: bool, ring: FloatArray, paths: FloatArray
) -> None:
    """Turn relative errors, shape (paths, horizon), into values. states[2] is the next step's seasonal state."""
    alpha, beta, gamma, phi = weights
    for path in range(len(paths)):
        copy_into(ring, states[2:])
        level, slope, place = states[0], states[1], 0
        for step in range(paths.shape[1]):
            slope *= phi
            base, seasonal, error = level + slope, ring[place], paths[path, step]
            expected = base * seasonal if factors else base + seasonal
            paths[path, step] = expected * (1 + error)
            surprise = (base if factors else expected) * error
            ring[place] = seasonal + gamma * (seasonal * error if factors else surprise)
            level = base + alpha * surprise
            slope += beta * surprise
            place = place + 1 if place + 1 < len(ring) else 0
