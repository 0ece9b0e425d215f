"""The fit of one TBATS structure."""

import functools
import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.numerics.least_squares import EXACT_FIT, new_scratch
from chordcast.pool.tbats.harmonics import harmonic_table
from chordcast.pool.tbats.recursion import Problem, estimate_seed, optimise

_ITERATIONS = 15
_TOLERANCE = 0.02
_SHORTEST_PROBE = 120

# Each parameter's lowest, highest and first value. As in `ets`, a cap on beta forecasts better than it fits.
_ALPHA = (0.0, 1.5, 0.5)
_BETA = (0.0, 0.05, 0.02)
_PHI = (0.8, 0.98, 0.95)
_GAMMA = (-0.5, 0.5, 0.0)
_PARTIAL = (-0.99, 0.99, 0.0)


class Structure(NamedTuple):
    power: float | None
    """The Box-Cox parameter, or None for no transformation."""
    trend: str
    """"N", "A" or "Ad"."""
    seasons: Seasons
    harmonics: tuple[int, ...]
    p: int = 0
    q: int = 0

    def __str__(self) -> str:
        seasons = ", ".join(f"<{each:g},{count}>" for each, count in zip(self.seasons, self.harmonics, strict=True))
        power = "1" if self.power is None else f"{self.power:.2g}"
        return f"TBATS({power}, {{{self.p},{self.q}}}, {self.trend}, {{{seasons}}})"


class TbatsFit(NamedTuple):
    structure: Structure
    aicc: float
    squares: float
    parameter_count: int
    x: FloatArray
    errors: FloatArray
    problem: Problem


def box_cox(y: FloatArray, power: float | None) -> FloatArray:
    """With a geometric mean of 1, the Jacobian is 1, so sums of squares compare across powers."""
    if power is None:
        return y
    return np.expm1(power * np.log(y)) / power if power else np.log(y)


def fit_structure(y: FloatArray, structure: Structure, start: FloatArray | None = None) -> TbatsFit:
    """Fit the first state at the starting parameters, and then the parameters. Repeating that forecasts no better."""
    rotations, owners, seasonal_states = harmonic_table(structure.seasons, structure.harmonics)
    n, size, p, q = len(y), 2 + 2 * len(owners), structure.p, structure.q
    box, first = _box_and_first_point(structure.trend, len(structure.seasons), p + q)
    x = (first if start is None else start).copy()
    probe = np.zeros((2, max(_SHORTEST_PROBE, n // 2)))
    probe[0, 0] = 1.0
    switches = (structure.trend != "N", structure.trend == "Ad")
    z = box_cox(y, structure.power)
    problem = Problem(
        z, *switches, p, q, rotations, owners, np.empty(size), np.empty(size), np.empty((2, p + q)), probe
    )
    estimate_seed(problem, x, new_scratch(size, n))
    work = new_scratch(len(x), n)
    squares = optimise(problem, x, box, work, _ITERATIONS, _TOLERANCE)
    count = len(x) + 1 + (structure.trend != "N") + seasonal_states + (structure.power is not None)
    aicc = n * math.log(max(squares, n * EXACT_FIT)) + 2 * count if count < n and math.isfinite(squares) else math.inf
    aicc += 2 * count * (count + 1) / max(n - count - 1, 0.5)
    return TbatsFit(structure, aicc, squares, count, x, work.errors, problem)


@functools.cache
def _box_and_first_point(trend: str, season_count: int, arma_count: int) -> tuple[FloatArray, FloatArray]:
    rows = [_ALPHA, *[_BETA] * (trend != "N"), *[_PHI] * (trend == "Ad")]
    rows += [_GAMMA] * (2 * season_count) + [_PARTIAL] * arma_count
    table = np.array(rows).T.copy()
    return table[:2], table[2]
