"""How far the learned changes are believed, and the stretch that calibrates the intervals after them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.dense.rows import LOWER, UPPER, Rows, quantile_slopes
from chordcast.pool.deep.network import MEDIAN, PROBABILITIES

_PLACES = np.arange(len(PROBABILITIES))
_SIDES = np.array([_PLACES < MEDIAN, _PLACES > MEDIAN], dtype=np.float32)
_GROUPS = np.vstack([_SIDES, _PLACES < LOWER, _PLACES > UPPER]).astype(np.float32)
# The outer quantiles' losses are small, and would otherwise hardly move them.
_EMPHASIS = np.where((_PLACES < LOWER) | (_PLACES > UPPER), 1.5, 1).astype(np.float32)
_LEAST_PULL, _PRIOR_COUNT = 0.0006, 0.08
_STRETCH_PULL = 3.0
_LARGEST_SHIFT = 4.0
_AVERAGING_GAIN = 1.15  # the models are checked one at a time, but serve together, with less noise


@dataclass(frozen=True)
class Trust:
    # In the last layer's shift, the trees' shift and the last layer's stretch; then the log stretch of each of _GROUPS.
    parameters: FloatArray

    def applied(self, offsets: FloatArray, changes: FloatArray) -> FloatArray:
        """`changes` is (rows, 4): the last layer's shift and its two log stretches, then the trees' shift."""
        return np.sort(_changed(self.parameters.astype(np.float32), offsets, changes), axis=1)

    @classmethod
    def fitted(cls, rows: Rows, changes: FloatArray, weights: FloatArray, independent_count: float) -> Self:
        """By the quantile loss, held toward no change as far as the evidence is thin."""
        from scipy.optimize import minimize

        shares = (weights / weights.sum())[:, None] * _EMPHASIS / np.float32(len(PROBABILITIES))
        pull = (_LEAST_PULL + _PRIOR_COUNT / independent_count) * np.r_[np.ones(3), np.full(4, _STRETCH_PULL)]
        actuals = rows.actuals.clip(-1e3, 1e3)

        def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
            offsets = _changed(parameters.astype(np.float32), rows.offsets, changes)
            slopes = quantile_slopes(offsets, actuals, rows.floors, PROBABILITIES) * shares
            by_shift, by_stretch = slopes.sum(axis=1), slopes * (offsets - offsets[:, [MEDIAN]])
            by_side = by_stretch @ _SIDES.T
            gradient = np.r_[
                by_shift @ changes[:, [0, 3]], np.sum(by_side * changes[:, 1:3]), _GROUPS @ by_stretch.sum(0)
            ]
            total = np.sum(slopes * (offsets - actuals[:, None]), dtype=np.float64)
            return 100 * (total + pull @ parameters**2 / 2), 100 * (gradient + pull * parameters)

        bounds = [(0, 1.2)] * 3 + [(-1, 1)] * 4
        best = minimize(loss, np.zeros(7), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 15}).x
        return cls(best * np.r_[_AVERAGING_GAIN, _AVERAGING_GAIN, np.ones(5)])


def _changed(parameters: FloatArray, offsets: FloatArray, changes: FloatArray) -> FloatArray:
    middle = offsets[:, [MEDIAN]]
    shifts = (changes[:, [0, 3]] @ parameters[:2]).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    logs = parameters[2] * changes[:, 1:3].clip(-2, 2) @ _SIDES + parameters[3:] @ _GROUPS
    return middle + shifts[:, None] + (offsets - middle) * np.exp(logs)
