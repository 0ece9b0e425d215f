"""The fit of one ARMA model to a differenced series."""

import functools
import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.least_squares import EXACT_FIT, new_scratch
from chordcast.pool.arima.likelihood import Problem, new_problem, optimise

_ITERATIONS = 30
_TOLERANCE = 0.005
_LARGEST_PARTIAL = 0.999


class Orders(NamedTuple):
    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    constant: int


class ArmaFit(NamedTuple):
    orders: Orders
    x: FloatArray
    """The fitted point, laid out as `likelihood` describes."""
    log_likelihood: float
    aicc: float
    clear_of_unit_roots: bool
    residuals: FloatArray
    problem: Problem

    @property
    def mean(self) -> float:
        return float(self.x[-1]) if self.orders.constant else 0.0


def fit_arma(
    w: FloatArray,
    orders: Orders,
    period: int,
    exact: bool = True,
    start: FloatArray | None = None,
    iterations: int = _ITERATIONS,
) -> ArmaFit:
    """From white noise, unless given a start. `w` is of about unit size."""
    n, count = len(w), sum(orders)
    x = np.zeros(count) if start is None else start.copy()
    if orders.constant and start is None:
        x[-1] = w.sum() / n
    problem, work = new_problem(w, *orders[:4], period, exact), new_scratch(count, n)
    squares, clear = optimise(problem, x, _box(count, orders.constant), work, iterations, _TOLERANCE)
    log_likelihood = -n / 2 * (math.log(2 * math.pi * max(squares / n, EXACT_FIT)) + 1)
    spare = n - count - 2
    aicc = 2 * (count + 1) * n / spare - 2 * log_likelihood if spare > 0 and math.isfinite(squares) else math.inf
    return ArmaFit(orders, x, log_likelihood, aicc, clear, work.errors, problem)


@functools.cache
def _box(count: int, constant: int) -> FloatArray:
    upper = np.array([_LARGEST_PARTIAL] * (count - constant) + [np.inf] * constant)
    return np.array([-upper, upper])
