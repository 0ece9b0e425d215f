"""The TBATS recursions on a series that is already transformed, and the fit of one structure.

A point `x` holds alpha; beta, with a trend; phi, when damped; two gammas for each season; then the partial
autocorrelations of the AR and MA parts. A state holds the level, the slope, then a pair for each harmonic.
"""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel
from chordcast.numerics.least_squares import Scratch, minimise_squares
from chordcast.numerics.linear_algebra import copy_into, dot, fill, normal_equations, solve_in_place
from chordcast.numerics.polynomials import from_partials

_LARGEST_GROWTH = 2.0
# As NumPy booleans, these don't make numba compile `_advance` once for each.
_FILTERING, _GENERATING = np.False_, np.True_


class Problem(NamedTuple):
    z: FloatArray
    has_trend: bool
    damped: bool
    p: int
    q: int
    rotations: FloatArray
    """Shape (harmonics, 2): each one's cosine and sine."""
    owners: IntArray
    """Each harmonic's season, as an index."""
    seed: FloatArray
    """The state before the first point."""
    state: FloatArray
    arma: FloatArray
    """Shape (2, p + q): the coefficients, and the lagged disturbances and errors that they multiply."""
    probe: FloatArray
    """Shape (2, steps): an impulse, and room for the errors that it causes."""


@helper
def _arma_forecast(arma: FloatArray, p: int) -> float:
    total = 0.0
    for i in range(arma.shape[1]):
        total += arma[0, i] * arma[1, i] if i < p else -arma[0, i] * arma[1, i]
    return total


@helper
def _remember(lagged: FloatArray, p: int, disturbance: float, error: float) -> None:
    for i in range(len(lagged) - 1, -1, -1):
        lagged[i] = error if i == p else (disturbance if i == 0 else lagged[i - 1])


@helper
def _advance(problem: Problem, x: FloatArray, given: FloatArray, out: FloatArray, generating: np.bool_) -> None:
    """Move the state through `given`: values in and errors out, or errors in and values out when generating."""
    state, rotations, owners, arma, p = problem.state, problem.rotations, problem.owners, problem.arma, problem.p
    first_gamma, first_partial = 1 + problem.has_trend + problem.damped, len(x) - p - problem.q
    alpha, beta, phi = x[0], x[1] if problem.has_trend else 0.0, x[2] if problem.damped else 1.0
    from_partials(x[first_partial : first_partial + p], arma[0, :p])
    from_partials(x[first_partial + p :], arma[0, p:])
    level, slope, seasonal = state[0], state[1], 0.0
    for j in range(len(owners)):
        seasonal += state[2 + 2 * j]
    for t in range(len(given)):
        slope *= phi
        expected, foreseen = level + slope + seasonal, _arma_forecast(arma, p)
        disturbance = foreseen + given[t] if generating else given[t] - expected
        out[t] = expected + disturbance if generating else disturbance - foreseen
        _remember(arma[1], p, disturbance, disturbance - foreseen)
        level += slope + alpha * disturbance
        slope += beta * disturbance
        seasonal = 0.0
        for j in range(len(owners)):
            wave, quadrature, gamma = state[2 + 2 * j], state[3 + 2 * j], first_gamma + 2 * owners[j]
            turned = wave * rotations[j, 0] + quadrature * rotations[j, 1] + x[gamma] * disturbance
            state[3 + 2 * j] = quadrature * rotations[j, 0] - wave * rotations[j, 1] + x[gamma + 1] * disturbance
            state[2 + 2 * j] = turned
            seasonal += turned
    state[0], state[1] = level, slope


@helper
def _clear(problem: Problem) -> None:
    fill(problem.state, 0.0)
    fill(problem.arma[1], 0.0)


@helper
def _fill_errors(problem: Problem, x: FloatArray, errors: FloatArray) -> None:
    _clear(problem)
    copy_into(problem.state, problem.seed)
    _advance(problem, x, problem.z, errors, _FILTERING)


@helper
def _is_forecastable(problem: Problem, x: FloatArray) -> bool:
    """Whether an old value's effect on the errors stays bounded.

    Running an impulse is cheaper than eigenvalues, and safer than a polynomial whose roots crowd the unit circle.
    """
    if len(problem.owners) == 0:
        return True  # The box allows no unstable level and trend.
    _clear(problem)
    effects = problem.probe[1]
    _advance(problem, x, problem.probe[0], effects, _FILTERING)
    quarter = len(effects) // 4
    earlier, later = effects[2 * quarter : 3 * quarter], effects[3 * quarter : 4 * quarter]
    return dot(later, later) <= _LARGEST_GROWTH * dot(earlier, earlier) + 1e-12


@kernel
def estimate_seed(problem: Problem, x: FloatArray, work: Scratch) -> None:
    """The errors are linear in the first state, so a regression finds it. `work` has one parameter for each state."""
    fill(work.trial_errors, 0.0)
    for i in range(len(problem.seed)):
        _clear(problem)
        problem.state[i] = -1.0 if i != 1 or problem.has_trend else 0.0
        _advance(problem, x, work.trial_errors, work.jacobian[i], _FILTERING)
    _clear(problem)
    _advance(problem, x, problem.z, work.errors, _FILTERING)
    normal_equations(work.jacobian, work.errors, work.gram, problem.seed)
    solve_in_place(work.gram, problem.seed)


@kernel
def optimise(
    problem: Problem, x: FloatArray, box: FloatArray, work: Scratch, iterations: int, tolerance: float
) -> float:
    """Fit `x` and return the sum of squares. It leaves the last state in the problem, and errors in `work.errors`."""
    squares = minimise_squares(_fill_errors, _is_forecastable, problem, x, box[0], box[1], work, iterations, tolerance)
    _fill_errors(problem, x, work.errors)
    return squares


@kernel
def generate(problem: Problem, x: FloatArray, errors: FloatArray, values: FloatArray) -> None:
    """Continue from the problem's state, and change it."""
    _advance(problem, x, errors, values, _GENERATING)
