"""Additive Holt-Winters fitted by a simplex search (Nelder and Mead 1965) from the start of Hyndman et al. (2008).

The `hw_*` features are where this search stops, which is often short of the likelihood's maximum. The pool's
least-squares fit finds better optima, and for that reason differs from the published features.

A point holds alpha, beta, gamma, phi if damped, the first level and slope, and all but one first seasonal state.
"""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.autocorrelation import dot
from chordcast.numerics.classical import seasonal_figure
from chordcast.numerics.jit import helper, kernel

MOST_EVALUATIONS = 1000
TOLERANCE = 1e-4
LEAST_WEIGHT = 1e-4
LEAST_PHI, MOST_PHI = 0.8, 0.98


def holt_winters_weights(x: FloatArray, period: int) -> tuple[float, float, float]:
    """Alpha, beta and gamma, damped or not by AICc. NaN for a series too short to estimate them."""
    length = len(x)
    best_aicc, weights = math.inf, (math.nan, math.nan, math.nan)
    states = _first_states(x, period) if length >= 2 * period else []
    alpha = LEAST_WEIGHT + 0.2 / period
    start = [alpha, LEAST_WEIGHT + 0.1 * (alpha - LEAST_WEIGHT), LEAST_WEIGHT + 0.05 * (1 - alpha - LEAST_WEIGHT)]
    for damping in ([], [LEAST_PHI + 0.99 * (MOST_PHI - LEAST_PHI)]):
        point = np.array([*start, *damping, *states])
        estimated = len(point) + 1
        if states and length > estimated + 1:
            step = 0.1 * np.abs(point).max()
            simplex = point + step * np.eye(len(point) + 1, len(point), -1)
            squares = _search(x, np.empty(period), simplex, point, MOST_EVALUATIONS, TOLERANCE)
            aicc = length * math.log(max(squares, 1e-300)) + 2 * estimated * length / (length - estimated - 1)
            if aicc < best_aicc:
                best_aicc, weights = aicc, (point[0], point[1], point[2])
    return weights


def _first_states(x: FloatArray, period: int) -> list[float]:
    """A classical decomposition's seasons, latest first, and a line through the first adjusted points."""
    figure = seasonal_figure(x, period, False)
    time = np.arange(min(max(10, 2 * period), len(x)))
    head, middle = x[: len(time)] - figure[time % period], time[-1] / 2
    slope = dot(time - middle, head) / dot(time - middle, time - middle)
    return [head.sum() / len(head) - slope * (middle + 1), slope, *figure[:0:-1]]


@helper
def _squared_errors(x: FloatArray, seasons: FloatArray, point: FloatArray) -> float:
    """Infinite outside the usual region."""
    period = len(seasons)
    alpha, beta, gamma, at = point[0], point[1], point[2], len(point) - period - 1
    phi = point[3] if at == 4 else 1.0
    inside = LEAST_WEIGHT <= beta <= alpha and LEAST_WEIGHT <= gamma <= 1 - alpha
    if not inside or (at == 4 and not LEAST_PHI <= phi <= MOST_PHI):
        return np.inf
    total = 0.0
    for place in range(1, period):
        seasons[place] = point[len(point) - place]
        total += seasons[place]
    seasons[0] = -total
    slope = phi * point[at + 1]
    base, gain, squares, place = point[at] + slope, alpha + phi * beta, 0.0, 0
    for time in range(len(x)):
        error = x[time] - seasons[place] - base
        squares += error * error
        seasons[place] += gamma * error
        slope *= phi
        base = base + slope + gain * error
        slope += phi * beta * error
        place = place + 1 if place + 1 < period else 0
    return squares


@helper
def _move(target: FloatArray, centre: FloatArray, point: FloatArray, factor: float) -> None:
    for index in range(len(target)):
        target[index] = centre[index] + factor * (point[index] - centre[index])


@helper
def _replace(vertex: FloatArray, point: FloatArray, total: FloatArray) -> None:
    for index in range(len(vertex)):
        total[index] += point[index] - vertex[index]
        vertex[index] = point[index]


@kernel
def _search(
    x: FloatArray, seasons: FloatArray, simplex: FloatArray, answer: FloatArray, most: int, tolerance: float
) -> float:
    """Put the best vertex in `answer`, and return its sum of squares."""
    count, size = simplex.shape
    values, total = np.empty(count), np.empty(size)
    centre, mirrored, other = np.empty(size), np.empty(size), np.empty(size)
    evaluations, best, is_new = 0, 0, True
    while evaluations <= most:
        if is_new:
            for index in range(size):
                total[index] = 0.0
                for vertex in range(count):
                    total[index] += simplex[vertex, index]
            for vertex in range(count):
                values[vertex] = _squared_errors(x, seasons, simplex[vertex])
            evaluations, is_new = evaluations + size, False
        worst = best
        for vertex in range(count):
            best = vertex if values[vertex] < values[best] else best
            worst = vertex if values[vertex] > values[worst] else worst
        if values[worst] <= values[best] * (1 + tolerance):
            break
        for index in range(size):
            centre[index] = (total[index] - simplex[worst, index]) / size
        _move(mirrored, centre, simplex[worst], -1.0)
        reflected = _squared_errors(x, seasons, mirrored)
        if reflected < values[worst]:
            _replace(simplex[worst], mirrored, total)
        improved, values[worst] = reflected < values[worst], min(reflected, values[worst])
        _move(other, centre, simplex[worst], 2.0 if reflected < values[best] else 0.5)
        second = _squared_errors(x, seasons, other)
        evaluations += 2
        if second < values[worst]:
            _replace(simplex[worst], other, total)
            values[worst] = second
        elif not improved:
            for vertex in range(count):
                _move(simplex[vertex], simplex[best], simplex[vertex], 0.5)
            is_new = True
    _move(answer, simplex[best], simplex[best], 0.0)
    return values[best]
