"""The exact Gaussian likelihood of a seasonal ARMA model in O(n r), and its fit.

A point `x` holds the partial autocorrelations of the AR, MA, seasonal AR and seasonal MA factors, then the mean if
there is one. Any point with partials inside (-1, 1) is stationary and invertible.
"""

import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, kernel
from chordcast.numerics.least_squares import Scratch, minimise_squares
from chordcast.numerics.linear_algebra import add_multiple, copy_into, dot, fill
from chordcast.numerics.polynomials import from_partials, raise_order, roots_exceed, to_partials

_SMALLEST_ROOT = 1.01
_CHECK_EVERY = 16
_SETTLED = 1e-20


class Problem(NamedTuple):
    """Every array but `w` is working space, with one entry more than the longer expanded polynomial."""

    w: FloatArray
    """The differenced series."""
    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    period: int
    exact: bool
    """False for conditional least squares, which takes everything before the series as zero."""
    ar: FloatArray
    ma: FloatArray
    """Expanded, as in w[t] = sum(ar[j] w[t-1-j]) + e[t] - sum(ma[j] e[t-1-j])."""
    state: FloatArray
    gain: FloatArray
    change: FloatArray
    covariances: FloatArray
    factors: FloatArray
    """Each factor's coefficients, laid out as in `x`."""
    long: FloatArray
    """Twice as long as the others."""


def new_problem(w: FloatArray, p: int, q: int, seasonal_p: int, seasonal_q: int, period: int, exact: bool) -> Problem:
    size = max(p + period * seasonal_p, q + period * seasonal_q, p + q + seasonal_p + seasonal_q) + 1
    space = [*np.zeros((7, size)), np.zeros(2 * size)]
    return Problem(w, p, q, seasonal_p, seasonal_q, period, exact, *space)


@helper
def _multiply(ordinary: FloatArray, seasonal: FloatArray, period: int, product: FloatArray) -> None:
    fill(product, 0.0)
    copy_into(product, ordinary)
    for j in range(len(seasonal)):
        lag = (j + 1) * period
        product[lag - 1] += seasonal[j]
        for i in range(len(ordinary)):
            product[lag + i] -= seasonal[j] * ordinary[i]


@helper
def _factors(problem: Problem, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    first, second = problem.p, problem.p + problem.q
    third = second + problem.seasonal_p
    return values[0:first], values[first:second], values[second:third], values[third : third + problem.seasonal_q]


@helper
def _expand(problem: Problem, x: FloatArray) -> float:
    """Fill `factors`, `ar` and `ma`, and return the mean."""
    partials, factors = _factors(problem, x), _factors(problem, problem.factors)
    for which in range(4):
        from_partials(partials[which], factors[which])
    _multiply(factors[0], factors[2], problem.period, problem.ar)
    _multiply(factors[1], factors[3], problem.period, problem.ma)
    count = problem.p + problem.q + problem.seasonal_p + problem.seasonal_q
    return x[count] if len(x) > count else 0.0


@helper
def _ar_autocovariances(ar: FloatArray, partials: FloatArray, lower_order: FloatArray, out: FloatArray) -> None:
    """Of a pure autoregression with unit noise, by running Durbin-Levinson backwards and then forwards."""
    copy_into(partials, ar)
    unexplained = 1.0 if to_partials(partials[: len(ar)]) else np.nan
    for order in range(len(ar)):
        unexplained /= 1 - partials[order] ** 2
    out[0] = unexplained
    for lag in range(1, len(out)):
        total = 0.0
        for j in range(min(lag - 1, len(ar))):
            total += lower_order[j] * out[lag - 1 - j]
        if lag <= len(ar):
            total += partials[lag - 1] * unexplained
            unexplained *= 1 - partials[lag - 1] ** 2
            raise_order(lower_order, lag - 1, partials[lag - 1])
        out[lag] = total


@helper
def _first_gain(problem: Problem, ar: FloatArray, ma: FloatArray) -> float:
    """Fill `gain` with the stationary covariance of the next state with this value, and return the value's variance."""
    size = max(len(ar), len(ma))
    pure, covariances = problem.long[: size + len(ma) + 1], problem.covariances
    _ar_autocovariances(ar, problem.gain, problem.change, pure)
    fill(covariances, 0.0)
    for shift in range(len(ma) + 1):
        weight = dot(ma[shift:], ma) + (0.5 - dot(ma, ma) / 2 if shift == 0 else -ma[shift - 1])
        if weight != 0:
            for lag in range(size + 1):
                covariances[lag] += weight * (pure[lag + shift] + pure[abs(lag - shift)])
    fill(problem.gain, 0.0)
    copy_into(problem.gain, covariances[1 : size + 1])
    for j in range(len(ar)):
        if ar[j] != 0:
            add_multiple(problem.gain[j + 1 : size], -ar[j], covariances[1:])
    return covariances[0]


@helper
def _exact_errors(problem: Problem, mean: float, errors: FloatArray) -> float:
    """Standardised innovations by the Chandrasekhar recursions. Returns the sum of their log variances.

    The state's covariance changes by a matrix of rank one at each step, so only that vector is carried.
    """
    ar, state, gain, change = problem.ar, problem.state, problem.gain, problem.change
    ar_count, ma_count = (
        problem.p + problem.period * problem.seasonal_p,
        problem.q + problem.period * problem.seasonal_q,
    )
    size = max(ar_count, ma_count)
    variance = _first_gain(problem, ar[:ar_count], problem.ma[:ma_count])
    copy_into(change, gain)
    fill(state, 0.0)
    precision, root_precision = 1 / variance, 1 / math.sqrt(variance)
    logs, product, settled = 0.0, 1.0, False
    for t in range(len(errors)):
        expected = state[0]
        innovation = problem.w[t] - mean - expected
        errors[t] = innovation * root_precision
        product *= variance
        for i in range(size):
            state[i] = state[i + 1] + ar[i] * expected + gain[i] * (innovation * precision)
        if not settled:
            head = change[0]
            reflection = head * precision
            for i in range(size):
                moved = change[i + 1] + ar[i] * head
                change[i] = moved - reflection * gain[i]
                gain[i] -= reflection * moved
            variance -= head * reflection
            precision = 1 / variance
            root_precision = math.sqrt(precision)
            settled = t % _CHECK_EVERY == 1 and dot(change, change) < _SETTLED
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@helper
def _conditional_errors(problem: Problem, mean: float, errors: FloatArray) -> None:
    """One factor at a time, so that the cost doesn't grow with the period."""
    ar, ma, seasonal_ar, seasonal_ma = _factors(problem, problem.factors)
    for t in range(len(errors)):
        errors[t] = problem.w[t] - mean
    for factor, spacing in ((ar, 1), (seasonal_ar, problem.period)):
        for t in range(len(errors) - 1 if len(factor) else 0, 0, -1):
            for j in range(min(len(factor), t)):
                if (j + 1) * spacing <= t:
                    errors[t] -= factor[j] * errors[t - (j + 1) * spacing]
    for factor, spacing in ((ma, 1), (seasonal_ma, problem.period)):
        for t in range(len(errors) if len(factor) else 0):
            for j in range(min(len(factor), t)):
                if (j + 1) * spacing <= t:
                    errors[t] += factor[j] * errors[t - (j + 1) * spacing]


@helper
def _fill_errors(problem: Problem, x: FloatArray, errors: FloatArray) -> None:
    """Errors for which n log(sum of squares) is -2 log likelihood, up to a constant."""
    mean = _expand(problem, x)
    if problem.exact:
        size = math.exp(_exact_errors(problem, mean, errors) / (2 * len(errors)))
        for t in range(len(errors)):
            errors[t] *= size
    else:
        _conditional_errors(problem, mean, errors)


@helper
def _anywhere(problem: Problem, x: FloatArray) -> bool:
    return True


@helper
def _is_clear_of_unit_roots(problem: Problem) -> bool:
    factors = _factors(problem, problem.factors)
    for which in range(4):
        # A season's factor is held to the same margin in B for seasons up to a year of months.
        radius = _SMALLEST_ROOT if which < 2 else _SMALLEST_ROOT ** min(problem.period, 12)
        copy_into(problem.long, factors[which])
        if not roots_exceed(problem.long[: len(factors[which])], radius):
            return False
    return True


@kernel
def optimise(
    problem: Problem, x: FloatArray, box: FloatArray, work: Scratch, iterations: int, tolerance: float
) -> tuple[float, bool]:
    """Fit `x`. Returns the sum of squares, and whether all roots keep clear of the unit circle.

    It leaves the fit's polynomials and last state in the problem, and its residuals in `work.errors`.
    """
    squares = minimise_squares(_fill_errors, _anywhere, problem, x, box[0], box[1], work, iterations, tolerance)
    mean = _expand(problem, x)
    if problem.exact:
        _exact_errors(problem, mean, work.errors)
    return squares, _is_clear_of_unit_roots(problem)
