"""The network's inputs for a series, and a forecast that is known by its quantiles."""

from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.dependence import correlated_scores
from chordcast.pool.deep.inputs import Inputs, inputs_at
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import Cycles, trace_of
from chordcast.pool.protocol import Forecast
from chordcast.pool.quantile_grid import MEDIAN, quantiles_at, values_at
from chordcast.series import YEAR_DAYS, Series

_MOST_GROWTH = 10.0
_RESIDUALS = 100


def remembered(series: Series) -> Series:
    """Its latest points, as many as bear on the network's forecast. It needs an observed one."""
    start = np.flatnonzero(series.observed)[-1] - Cycles.of(series.seasons).memory
    return series.take(np.arange(start, len(series) + series.horizon), len(series) - start) if start > 0 else series


def is_flat(series: Series) -> bool:
    return np.ptp(series.values[series.observed]) == 0


def within_reason(grid: FloatArray, series: Series) -> FloatArray:
    """Growth that compounds over a long horizon is absurd, so far beyond the history's size it slows to a crawl."""
    reach = _MOST_GROWTH * np.abs(series.values).max()
    if not 0 < reach < np.abs(grid).max():
        return grid
    return np.where(np.abs(grid) > reach, np.sign(grid) * reach * (1 + np.log(np.abs(grid / reach).clip(1)) / 3), grid)


def series_inputs(
    series: Series, origins: IntArray | None = None, steps: IntArray | None = None, lifts: bool = True
) -> Inputs:
    """At these origins and (origins, steps) steps, or by default for the series' own horizon."""
    if origins is None or steps is None:
        origins, steps = np.array([len(series)]), np.arange(1, series.horizon + 1)[None]
    size, months = np.abs(series.values).max() or 1.0, (series.period_days or 0) * 12 / YEAR_DAYS
    # The network has seen few series that stay below zero, and expects them to rise.
    lift = 2.0 if lifts and series.values.max() < 0 else 0.0
    cycles = Cycles.of(series.seasons)._replace(months=round(months, 1) if months > 0.9 else 0.0)
    inputs = inputs_at(trace_of(series.known / size + lift, cycles), origins, steps)
    return inputs._replace(starts=size * (inputs.starts - lift), units=size * inputs.units)


class QuantileForecast(Forecast):
    """The point is the median. Paths have these quantiles, and persist as the series' surprises have."""

    is_median = True

    def __init__(self, grid: FloatArray, series: Series, network: DeepNetwork, description: str = "") -> None:
        """`grid` holds quantiles of shape (PROBABILITIES, horizon), which may lie below the floor."""
        self.grid, self._series, self._network, self.description = grid, series, network, description
        self.mean = np.maximum(grid[MEDIAN], series.lowest)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return np.maximum(quantiles_at(self.grid, probabilities), self._series.lowest)

    def simulate(self, shocks: FloatArray) -> FloatArray:
        return np.maximum(values_at(self.grid, correlated_scores(shocks, self._series)), self._series.lowest)

    @cached_property
    def residuals(self) -> FloatArray:  # type: ignore[override]
        series = remembered(self._series)
        origins = np.arange(max(len(series) - _RESIDUALS, int(np.argmax(series.observed)) + 2), len(series))
        if not len(origins):
            return np.zeros(0)
        grids = self._network.answer(series_inputs(series, origins, np.ones((len(origins), 1), dtype=int)))[1]
        return np.nan_to_num(series.known[origins] - grids[:, 0, MEDIAN].clip(series.lowest))
