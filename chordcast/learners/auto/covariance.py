"""The Gaussian process's covariance, and the slope of its likelihood.

It is a sum of parts. Each fades with time, may repeat with either cycle, and is multiplied by nothing, by the drivers'
product (a straight effect), or by their likeness (a curved one).
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.trace import Cycles

_ALONE, _STRAIGHT, _CURVED = range(3)
# What multiplies it; its size; how fast it fades, by the short cycle; how sharply it follows each cycle's phase.
_PARTS = np.array(
    [
        (_ALONE, 0.01, 1e4, 0, 0),
        (_ALONE, 0.1, 4, 0, 0),
        (_ALONE, 0.2, 0.2, 0, 0),
        (_ALONE, 0.3, 1 / 60, 8, 0),
        (_ALONE, 0.05, 0.5, 8, 0),
        (_ALONE, 0.1, 0.01, 0, 60),
        (_ALONE, 0.02, 0.01, 0, 1000),
        (_STRAIGHT, 0.5, 1 / 60, 0, 0),
        (_STRAIGHT, 0.1, 0.5, 0, 0),
        (_CURVED, 0.2, 1 / 60, 0, 0),
        (_CURVED, 0.1, 1 / 60, 3, 0),
    ]
)
_KINDS, _USUAL = _PARTS[:, 0].astype(int), _PARTS[:, 1:]
_LEVEL, _LEAST_NOISE = 0.5, 1e-3
PART_SETTINGS = _USUAL.size


class Covariance(NamedTuple):
    settings: FloatArray  # like _USUAL
    distances: FloatArray  # (3, lags) in time, and in each cycle's phase
    parts: FloatArray  # (parts, lags)
    drivers: FloatArray  # (points, sources), each times its parameter
    factors: dict[int, FloatArray]  # (points, points) for the kinds that read drivers, if any moves

    @classmethod
    def of(cls, parameters: FloatArray, drivers: FloatArray, cycles: Cycles) -> Self:
        settings, lags = _USUAL * np.exp(parameters[:PART_SETTINGS].reshape(_USUAL.shape)), np.arange(len(drivers))
        phases = [np.sin(np.pi * lags / (cycle or 1)) ** 2 for cycle in (cycles.short, cycles.long)]
        distances = np.array([lags / max(cycles.short, 4), *phases])
        parts = settings[:, :1] * np.exp(-np.minimum(settings[:, 1:] @ distances, 30))
        moving = np.count_nonzero(drivers.any(axis=0))
        drivers = (drivers * np.exp(parameters[PART_SETTINGS:]) * 0.7 / np.sqrt(moving or 1)).astype(np.float32)
        if not moving:
            return cls(settings, distances, parts, drivers, {})
        products = drivers @ drivers.T
        halves = np.diag(products) / 2
        likeness = products - halves
        likeness -= halves[:, None]
        np.exp(np.maximum(likeness, -20, out=likeness), out=likeness)
        return cls(settings, distances, parts, drivers, {_STRAIGHT: products, _CURVED: likeness})

    def by_lag(self, kind: int) -> FloatArray:
        """(points, points) the sum of that kind's parts."""
        sums = self.parts[kind == _KINDS].sum(axis=0)
        if kind == _ALONE:
            sums += _LEVEL
            sums[0] += _LEAST_NOISE
        return sliding_window_view(np.r_[sums[:0:-1], sums].astype(np.float32), len(sums))[::-1]

    def matrix(self) -> FloatArray:
        matrix = self.by_lag(_ALONE).copy()
        for kind, factor in self.factors.items():
            matrix += factor * self.by_lag(kind)
        return matrix

    def gradient(self, values: FloatArray) -> FloatArray:
        """Of the negative log likelihood, in the parameters. Zero where rounding leaves the matrix unusable."""
        from scipy.linalg.lapack import spotri

        try:
            root, weights, gaps = solved(self.matrix(), values)
        except np.linalg.LinAlgError:
            return np.zeros(PART_SETTINGS + self.drivers.shape[1])
        # Its slope in each entry of the matrix, with both halves folded into the upper one.
        slopes = spotri(root, lower=True, overwrite_c=True)[0].T
        slopes[gaps, gaps] = 0
        slopes -= np.triu(np.outer(weights, weights))
        slopes[np.diag_indices(len(values))] /= 2
        by_lag, by_driver = np.zeros((3, len(values))), np.zeros(self.drivers.shape[1])
        by_lag[_ALONE] = _diagonal_sums(slopes)
        if self.factors:
            by_lag[_STRAIGHT] = _diagonal_sums(slopes * self.factors[_STRAIGHT])
            by_lag[_CURVED] = _diagonal_sums(curved := slopes * self.factors[_CURVED])
            curved *= self.by_lag(_CURVED)
            both, x = slopes * self.by_lag(_STRAIGHT) + curved, self.drivers
            by_driver = 2 * np.sum(x * (both @ x), axis=0) - (curved.sum(axis=0) + curved.sum(axis=1)) @ x**2
        by_part = self.parts * by_lag[_KINDS]
        by_setting = np.column_stack([by_part.sum(axis=1), -self.settings[:, 1:] * (by_part @ self.distances.T)])
        return np.concatenate([by_setting.ravel(), by_driver])


def solved(matrix: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """The matrix's lower root, which overwrites it; each point's weight; and the gaps, which get none."""
    from scipy.linalg import cho_solve, cholesky

    gaps = np.flatnonzero(np.isnan(values))
    matrix[gaps], matrix[:, gaps] = 0, 0
    matrix[gaps, gaps] = 1
    root = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    return root, cho_solve((root, True), np.nan_to_num(values).astype(np.float32), check_finite=False), gaps


def _diagonal_sums(upper: FloatArray) -> FloatArray:
    """Of an upper triangle. In rows that are one longer, each diagonal is a column."""
    size = len(upper)
    sums: FloatArray = upper.ravel()[:-1].reshape(size - 1, size + 1).sum(axis=0)[:size]
    sums[0] += upper[-1, -1]
    return sums
