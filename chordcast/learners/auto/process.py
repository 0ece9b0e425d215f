"""A local regressor: a Gaussian process over a series' latest weeks or years, and its drivers.

It follows an effect that changes, as that of wind on prices does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.asinh_scale import AsinhScaled, Sources
from chordcast.learners.auto.covariance import PART_SETTINGS, Covariance, solved
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series

_POINTS, _FEWEST_POINTS, _MOST_STEPS, _POINTS_A_DAY = 840, 40, 400, 24
_MOST_ZEROS = 0.25  # a regression aims at the mean, which is far from the median of a series that is often zero
_ROUNDS, _RATE, _PULL = 16, 0.5, 0.5


@dataclass(frozen=True)
class Process:
    sources: Sources
    parameters: FloatArray  # logs of factors on each setting of the covariance, and then on each driver

    @staticmethod
    def suits(series: Series) -> bool:
        block = _block(series)
        seen, zeros = (flags[-_POINTS * block :].sum() for flags in (series.observed, series.is_zero))
        return series.horizon <= _MOST_STEPS * block and seen >= _FEWEST_POINTS * block and zeros <= _MOST_ZEROS * seen

    @classmethod
    def fitted(cls, sample: Sequence[Series], sources: Sources) -> Self:
        """By Adam on the likelihood, with a stretch of another series or an earlier time in each round."""
        parameters, mean, square = np.zeros((3, PART_SETTINGS + len(sources.columns) + sources.with_effects))
        for number in range(_ROUNDS):
            series = sample[number % len(sample)]
            back = number // len(sample) % 4 * _POINTS * _block(series) // 2
            if len(series) > 3 * back > 0 and cls.suits(earlier := series.until(len(series) - back)):
                series = earlier
            _, values, drivers, cycles = _seen(series, sources)
            gradient = Covariance.of(parameters, drivers[: len(values)], cycles).gradient(values)
            gradient += _PULL / min(len(sample), 4) * parameters
            mean += max(0.3, 1 / (number + 1)) * (gradient - mean)
            square += (gradient**2 - square) / (number + 1)
            parameters -= _RATE * (1 - number / (_ROUNDS + 2)) * mean / (np.sqrt(square) + 0.1)
        return cls(sources, parameters)

    def median(self, series: Series, usual: FloatArray) -> FloatArray:
        """The series must suit. Within a block of very fine data, it keeps the shape of the `usual` forecast."""
        scaled, values, drivers, cycles = _seen(series, self.sources)
        matrix, length = Covariance.of(self.parameters, drivers, cycles).matrix(), len(values)
        _, weights, _ = solved(matrix[:length, :length].copy(), values)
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
