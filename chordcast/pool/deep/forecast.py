"""A forecast that is known by its quantiles, and the pretrained network's at any origin."""

from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.dependence import correlated_scores
from chordcast.pool.deep.inputs import Inputs, inputs_at
from chordcast.pool.deep.network import MEDIAN, PROBABILITIES, DeepNetwork
from chordcast.pool.deep.trace import Cycles, trace_of
from chordcast.pool.distributions import normal_quantiles
from chordcast.pool.protocol import Forecast
from chordcast.series import Series

NORMAL_KNOTS = normal_quantiles(PROBABILITIES)
_TAIL_GROWTH = 0.35
_RESIDUALS, _PAST_ORIGINS, _PAST_STEPS = 100, 40, 24


def remembered(series: Series) -> Series:
    """Its latest points, as many as bear on the network's forecast. It needs an observed one."""
    start = np.flatnonzero(series.observed)[-1] - Cycles.of(series.seasons).memory
    return series.take(np.arange(start, len(series) + series.horizon), len(series) - start) if start > 0 else series


def is_flat(series: Series) -> bool:
    return np.ptp(series.values[series.observed]) == 0


def series_inputs(series: Series, origins: IntArray, steps: IntArray) -> Inputs:
    size = np.abs(series.values).max() or 1.0
    inputs = inputs_at(trace_of(series.known / size, Cycles.of(series.seasons)), origins, steps)
    return inputs._replace(starts=size * inputs.starts, units=size * inputs.units)


def knots_at(network: DeepNetwork, series: Series, origins: IntArray, steps: IntArray) -> FloatArray:
    """(origins, steps, PROBABILITIES), which may lie below the floor."""
    return network.answer(series_inputs(series, origins, steps))[1]


def values_at(knots: FloatArray, scores: FloatArray, normal_knots: FloatArray = NORMAL_KNOTS) -> FloatArray:
    """The values at normal scores (rows, horizon or 1), from (knots, horizon). Tails are heavier than a normal's."""
    excess = scores - np.clip(scores, normal_knots[0], normal_knots[-1])
    stretched = scores + _TAIL_GROWTH * excess * np.abs(excess)
    below = np.clip(np.searchsorted(normal_knots, stretched) - 1, 0, len(normal_knots) - 2)
    share, steps = (stretched - normal_knots[below]) / np.diff(normal_knots)[below], np.arange(knots.shape[1])
    return knots[below, steps] + share * (knots[below + 1, steps] - knots[below, steps])


class QuantileForecast(Forecast):
    """The point is the median. Paths have these quantiles, and persist as the network's errors on the series have."""

    is_median = True

    def __init__(self, knots: FloatArray, series: Series, network: DeepNetwork, description: str) -> None:
        """`knots` is (PROBABILITIES, horizon)."""
        self.knots, self._series, self._network, self.description = knots, series, network, description
        self.mean = np.maximum(knots[MEDIAN], series.lowest)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return np.maximum(values_at(self.knots, normal_quantiles(probabilities)[:, None]), self._series.lowest)

    def simulate(self, shocks: FloatArray) -> FloatArray:
        horizon = len(self.mean)
        steps = np.unique(np.r_[1 : min(horizon, 6) + 1, np.linspace(1, horizon, _PAST_STEPS).astype(int)])
        errors, widths = self._past_errors(_PAST_ORIGINS, max(horizon // 3, 1), steps)
        with np.errstate(all="ignore"):
            scores = correlated_scores(shocks, errors / widths, steps)
        return np.maximum(values_at(self.knots, scores), self._series.lowest)

    @cached_property
    def residuals(self) -> FloatArray:  # type: ignore[override]
        return np.nan_to_num(self._past_errors(_RESIDUALS, 1, np.array([1]))[0][:, 0])

    def _past_errors(self, count: int, stride: int, steps: IntArray) -> tuple[FloatArray, FloatArray]:
        """(origins, steps) errors, NaN where unknown, and about their standard deviations."""
        series = remembered(self._series)
        origins = len(series) - 1 - stride * np.arange(count)[::-1]
        origins = origins[origins > np.argmax(series.observed) + 1]
        if not len(origins):
            return np.zeros((0, len(steps))), np.zeros((0, len(steps)))
        knots = knots_at(self._network, series, origins, np.tile(steps, (len(origins), 1))).clip(series.lowest)
        actuals = np.r_[series.known, np.full(steps[-1], np.nan)][origins[:, None] + steps - 1]
        return actuals - knots[..., MEDIAN], (knots[..., -3] - knots[..., 2]) / 3.3
