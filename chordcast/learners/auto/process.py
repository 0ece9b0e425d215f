"""A local regressor: a Gaussian process over a series' latest weeks or years, and its drivers.

It follows an effect that changes, as that of wind on prices does. Its covariance is a sum of parts. Each fades with
time, may repeat with either cycle, and is multiplied by nothing, by the drivers' product (a straight effect), or by
their likeness (a curved one).
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chordcast.arrays import FloatArray
from chordcast.learners.auto.asinh_scale import AsinhScaled, Sources
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series

ALONE, STRAIGHT, CURVED = range(3)
# What multiplies it; its size; how fast it fades, by the short cycle; how sharply it follows each cycle's phase.
PARTS = np.array(
    [
        (ALONE, 0.01, 1e4, 0, 0),
        (ALONE, 0.1, 4, 0, 0),
        (ALONE, 0.2, 0.2, 0, 0),
        (ALONE, 0.3, 1 / 60, 8, 0),
        (ALONE, 0.05, 0.5, 8, 0),
        (ALONE, 0.1, 0.01, 0, 60),
        (ALONE, 0.02, 0.01, 0, 1000),
        (STRAIGHT, 0.5, 1 / 60, 0, 0),
        (STRAIGHT, 0.1, 0.5, 0, 0),
        (CURVED, 0.2, 1 / 60, 0, 0),
        (CURVED, 0.1, 1 / 60, 3, 0),
    ]
)
_LEVEL, _LEAST_NOISE = 0.5, 1e-3
_POINTS, _FEWEST_POINTS, _MOST_STEPS, _POINTS_A_DAY = 840, 40, 400, 24
_MOST_ZEROS = 0.25  # a regression aims at the mean, which is far from the median of a series that is often zero


@dataclass(frozen=True)
class Process:
    sources: Sources

    def median(self, series: Series, usual: FloatArray) -> FloatArray:
        """The `usual` forecast where the series doesn't suit. Within a block of very fine data, it keeps that shape."""
        from scipy.linalg import cho_factor, cho_solve

        if not self.suits(series):
            return usual
        block, cycles = _block(series), Cycles.of(series.seasons)
        scaled = AsinhScaled.of(series, self.sources, min(len(series) // block, _POINTS) * block, softness=1)
        values, drivers = _block_means(scaled.values, block), _block_means(scaled.drivers, block)
        matrix = self._covariance(drivers, cycles.short // block, cycles.long / block)
        length, gaps = len(values), np.flatnonzero(np.isnan(values))
        past = matrix[:length, :length].copy()
        past[gaps], past[:, gaps] = 0, 0
        past[gaps, gaps] = 1
        try:
            root = cho_factor(past.T, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:  # Single precision can leave it short of positive definite.
            return usual
        weights, start = (
            cho_solve(root, np.nan_to_num(values).astype(np.float32), check_finite=False),
            scaled.squashed(usual),
        )
        moves = matrix[length:, :length] @ weights - _block_means(start, block)
        median = scaled.prepared(
            start + np.interp((np.arange(len(start)) + 0.5) / block - 0.5, range(len(moves)), moves)
        )
        return np.where(np.isfinite(median), median, usual)

    @staticmethod
    def suits(series: Series) -> bool:
        block = _block(series)
        seen, zeros = (flags[-_POINTS * block :].sum() for flags in (series.observed, series.is_zero))
        return series.horizon <= _MOST_STEPS * block and seen >= _FEWEST_POINTS * block and zeros <= _MOST_ZEROS * seen

    def factors(self, driver_count: int) -> tuple[FloatArray, FloatArray]:
        """On the parts' settings, and on each driver."""
        return np.ones(PARTS[:, 1:].shape), np.ones(driver_count)

    def _covariance(self, drivers: FloatArray, short: int, long: float) -> FloatArray:
        (on_parts, on_drivers), lags = self.factors(drivers.shape[1]), np.arange(len(drivers))
        distances = [lags / max(short, 4), *(np.sin(np.pi * lags / (cycle or 1)) ** 2 for cycle in (short, long))]
        settings = PARTS[:, 1:] * on_parts
        parts = settings[:, :1] * np.exp(-np.minimum(settings[:, 1:] @ np.array(distances), 30))

        def by_lag(kind: int) -> FloatArray:
            sums = parts[PARTS[:, 0] == kind].sum(axis=0) + (kind == ALONE) * (_LEVEL + _LEAST_NOISE * (lags == 0))
            return sliding_window_view(np.r_[sums[:0:-1], sums].astype(np.float32), len(sums))[::-1]

        if not (moving := np.count_nonzero(drivers.any(axis=0))):
            return by_lag(ALONE).copy()
        drivers = (drivers * on_drivers * 0.7 / np.sqrt(moving)).astype(np.float32)
        products = drivers @ drivers.T
        halves = np.diag(products) / 2
        likeness = np.exp(np.maximum(products - halves - halves[:, None], -20))
        return by_lag(ALONE) + products * by_lag(STRAIGHT) + likeness * by_lag(CURVED)


def _block(series: Series) -> int:
    """Periods that are read as one, so that the points span weeks however fine the data is."""
    short = Cycles.of(series.seasons).short
    return next(size for size in range(max(short // _POINTS_A_DAY, 1), 0, -1) if short % size == 0)


def _block_means(values: FloatArray, block: int) -> FloatArray:
    starts = np.arange(0, len(values), block)
    with np.errstate(invalid="ignore"):
        means: FloatArray = np.add.reduceat(np.nan_to_num(values), starts) / np.add.reduceat(~np.isnan(values), starts)
    return means
