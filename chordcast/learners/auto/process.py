"""A local regressor: a Gaussian process over a series' latest weeks or years, and its drivers.

It follows an effect that changes, as that of wind on prices does. Its covariance is a sum of parts. Each fades with
time, may repeat with either cycle, and is multiplied by nothing, by the drivers' product (a straight effect), or by
their likeness (a curved one).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.asinh_scale import AsinhScaled, Sources
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series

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
_POINTS, _FEWEST_POINTS, _MOST_STEPS, _POINTS_A_DAY = 840, 40, 400, 24
_MOST_ZEROS = 0.25  # a regression aims at the mean, which is far from the median of a series that is often zero
_ROUNDS, _RATE, _PULL = 16, 0.5, 0.5


@dataclass(frozen=True)
class Process:
    sources: Sources
    parameters: FloatArray  # logs of factors on each of _USUAL, and then on each driver

    @staticmethod
    def suits(series: Series) -> bool:
        block = _block(series)
        seen, zeros = (flags[-_POINTS * block :].sum() for flags in (series.observed, series.is_zero))
        return series.horizon <= _MOST_STEPS * block and seen >= _FEWEST_POINTS * block and zeros <= _MOST_ZEROS * seen

    @classmethod
    def fitted(cls, sample: Sequence[Series], sources: Sources) -> Self:
        """By Adam on the likelihood, with a stretch of another series or an earlier time in each round."""
        parameters, mean, square = np.zeros((3, _USUAL.size + len(sources.columns) + sources.with_effects))
        for number in range(_ROUNDS):
            series = sample[number % len(sample)]
            back = number // len(sample) % 4 * _POINTS * _block(series) // 2
            if len(series) > 3 * back > 0 and cls.suits(earlier := series.until(len(series) - back)):
                series = earlier
            _, values, drivers, cycles = _seen(series, sources)
            gradient = _Covariance.of(parameters, drivers[: len(values)], cycles).gradient(values)
            gradient += _PULL / min(len(sample), 4) * parameters
            mean += max(0.3, 1 / (number + 1)) * (gradient - mean)
            square += (gradient**2 - square) / (number + 1)
            parameters -= _RATE * (1 - number / (_ROUNDS + 2)) * mean / (np.sqrt(square) + 0.1)
        return cls(sources, parameters)

    def median(self, series: Series, usual: FloatArray) -> FloatArray:
        """The series must suit. Within a block of very fine data, it keeps the shape of the `usual` forecast."""
        scaled, values, drivers, cycles = _seen(series, self.sources)
        matrix, length = _Covariance.of(self.parameters, drivers, cycles).matrix(), len(values)
        _, weights, _ = _solved(matrix[:length, :length].copy(), values)
        start, block = scaled.squashed(usual), _block(series)
        moves = matrix[length:, :length] @ weights - _block_means(start, block)
        return scaled.prepared(start + np.interp((np.arange(len(start)) + 0.5) / block - 0.5, range(len(moves)), moves))


def _block(series: Series) -> int:
    """Periods that are read as one, so that the points span weeks however fine the data is."""
    short = Cycles.of(series.seasons).short
    return next(size for size in range(max(short // _POINTS_A_DAY, 1), 0, -1) if short % size == 0)


def _block_means(values: FloatArray, block: int) -> FloatArray:
    starts = np.arange(0, len(values), block)
    with np.errstate(invalid="ignore"):
        means: FloatArray = np.add.reduceat(np.nan_to_num(values), starts) / np.add.reduceat(~np.isnan(values), starts)
    return means


def _seen(series: Series, sources: Sources) -> tuple[AsinhScaled, FloatArray, FloatArray, Cycles]:
    block, cycles = _block(series), Cycles.of(series.seasons)
    scaled = AsinhScaled.of(series, sources, min(len(series) // block, _POINTS) * block, softness=1)
    cycles = Cycles(cycles.short // block, cycles.long / block)
    return scaled, _block_means(scaled.values, block), _block_means(scaled.drivers, block), cycles


class _Covariance(NamedTuple):
    settings: FloatArray  # like _USUAL
    distances: FloatArray  # (3, lags) in time, and in each cycle's phase
    parts: FloatArray  # (parts, lags)
    drivers: FloatArray  # (points, sources), each times its parameter
    factors: dict[int, FloatArray]  # (points, points) for the kinds that read drivers, if any moves

    @classmethod
    def of(cls, parameters: FloatArray, drivers: FloatArray, cycles: Cycles) -> Self:
        settings, lags = _USUAL * np.exp(parameters[: _USUAL.size].reshape(_USUAL.shape)), np.arange(len(drivers))
        phases = [np.sin(np.pi * lags / (cycle or 1)) ** 2 for cycle in (cycles.short, cycles.long)]
        distances = np.array([lags / max(cycles.short, 4), *phases])
        parts = settings[:, :1] * np.exp(-np.minimum(settings[:, 1:] @ distances, 30))
        moving = np.count_nonzero(drivers.any(axis=0))
        drivers = (drivers * np.exp(parameters[_USUAL.size :]) * 0.7 / np.sqrt(moving or 1)).astype(np.float32)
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
            root, weights, gaps = _solved(self.matrix(), values)
        except np.linalg.LinAlgError:
            return np.zeros(_USUAL.size + self.drivers.shape[1])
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


def _solved(matrix: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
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
