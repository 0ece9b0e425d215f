"""The nearest forecasts that add up, where near is measured by a covariance of errors. All of it is sparse."""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.hierarchy.tree import Tree

_ROUNDS = 40
_FARTHEST_GAP = 4.0  # between a total and its parts, in standard deviations, as evidence of a common error
_LEAST_SHRINKAGE = 1e-6  # keeps the diagonal, and so the system, invertible


class Covariance(NamedTuple):
    """`diag(diagonal) + factors @ factors.T`, over a tree's rows."""

    diagonal: FloatArray
    factors: FloatArray | None = None
    # How many of its standard deviations a factor may move. Without a limit, one series that is sure and wrong can
    # move all the others absurdly far.
    reach: float = np.inf


def shrunk_covariance(errors: FloatArray) -> Covariance:
    """Of (rows, observations) errors, with correlations shrunk toward zero as Schäfer and Strimmer (2005) do."""
    centred = (errors - errors.mean(axis=1, keepdims=True)) / np.sqrt(max(errors.shape[1] - 1, 1))
    shrinkage = max(shrinkage_of(centred), _LEAST_SHRINKAGE)
    return Covariance(shrinkage * np.sum(centred**2, axis=1), np.sqrt(1 - shrinkage) * centred)


def shrinkage_of(errors: FloatArray) -> float:
    """The correlations' summed variance over their summed square. Sums over pairs of rows come from the far smaller
    products of pairs of observations.
    """
    count, unit = errors.shape[1], unit_rows(errors)
    squared = float(np.sum((unit.T @ unit) ** 2)) - np.count_nonzero(unit.any(axis=1))
    products = float(np.sum(np.sum(unit**2, axis=0) ** 2) - np.sum(unit**4))
    if count < 2 or squared < 1e-12:
        return 1.0
    return float(np.clip((count * products - squared) / (count - 1) / squared, 0, 1))


def unit_rows(rows: FloatArray) -> FloatArray:
    lengths = np.sqrt(np.einsum("...i,...i->...", rows, rows))[..., None]
    unit: FloatArray = rows / np.where(lengths > 0, lengths, 1)
    return unit


class Projection:
    """Factors the totals' system once. The low-rank part enters by the Woodbury identity."""

    def __init__(self, tree: Tree, covariance: Covariance) -> None:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        self._tree, unit = tree, float(covariance.diagonal.max()) or 1.0
        self._parts = np.maximum(covariance.diagonal[tree.bottom] / unit, 1e-30)
        own = np.maximum(covariance.diagonal[: tree.total_count] / unit, 1e-10 * (tree.summing @ self._parts))
        system = (tree.summing @ diags_array(self._parts) @ tree.summing.T + diags_array(own)).tocsr()
        # Eliminating the totals with the fewest neighbours first keeps the factors as sparse as the tree.
        self._order = np.argsort(np.diff(system.indptr), kind="stable")
        ordered = system[self._order][:, self._order].tocsc()
        self._factored = splu(ordered, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self._factors = None if covariance.factors is None else covariance.factors / np.sqrt(unit)
        self._reach = covariance.reach
        if self._factors is not None:
            gaps = self._gaps(self._factors)
            solved = self._solve(gaps)
            self._scores = np.linalg.solve(np.eye(gaps.shape[1]) + gaps.T @ solved, solved.T)
            self._farthest = _FARTHEST_GAP * np.sqrt(unit * (system.diagonal() + np.sum(gaps**2, axis=1)))[:, None]
            self._unit = np.sqrt(unit)

    def __call__(self, base: FloatArray) -> FloatArray:
        """The bottom rows, from (rows, steps) forecasts."""
        return self._nearest(self._without_common_errors(base))

    def within(self, base: FloatArray, lowest: FloatArray, highest: FloatArray) -> FloatArray:
        """The same, with the bottom rows bounded, by Dykstra's algorithm: what one can't take goes to the others."""
        bottom = self(base)
        refused = np.zeros_like(bottom)
        for _ in range(_ROUNDS):
            held = np.clip(bottom + refused, lowest, highest)
            if np.abs(held - bottom).max() <= 1e-9 * np.abs(bottom).max():
                break
            refused += bottom - held
            bottom = self._nearest(np.concatenate([self._tree.summing @ bottom, held]))
        return np.clip(bottom, lowest, highest)

    def _without_common_errors(self, base: FloatArray) -> FloatArray:
        if self._factors is None:
            return base
        gaps, reach = self._gaps(base), self._reach * self._unit
        if np.isfinite(reach):
            gaps = np.clip(gaps, -self._farthest, self._farthest)
        return base - self._factors @ np.clip(self._scores @ gaps, -reach, reach)

    def _nearest(self, base: FloatArray) -> FloatArray:
        pulls = self._tree.summing.T @ self._solve(self._gaps(base))
        moved: FloatArray = base[self._tree.bottom] + self._parts[:, None] * pulls
        return moved

    def _gaps(self, rows: FloatArray) -> FloatArray:
        gaps: FloatArray = rows[: self._tree.total_count] - self._tree.summing @ rows[self._tree.bottom]
        return gaps

    def _solve(self, gaps: FloatArray) -> FloatArray:
        solved = np.empty(gaps.shape)
        solved[self._order] = self._factored.solve(gaps[self._order].astype(float))
        return solved
