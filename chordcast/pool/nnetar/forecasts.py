"""Forecasts from averaged networks, by feeding each step's value back in."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.distributions import SimulatedForecast, root_mean_square
from chordcast.pool.nnetar.network import run_paths

_PATHS_AT_ONCE = 256
"""Keeps a step's inputs and units in the processor's first cache."""


class NetworkForecast(SimulatedForecast):
    """The point forecast is the path without errors."""

    path_count = 512

    def __init__(self, z: FloatArray, lags: IntArray, weights: FloatArray, residuals: FloatArray, horizon: int) -> None:
        self._history, self._lags, self._weights = z[-lags[-1] :], lags, weights
        # Training errors flatter a network by about one case for each of its weights.
        self._sigma = root_mean_square(residuals, min(weights[0, :-1].size + 1, len(residuals) // 2))
        self.residuals = residuals
        self.mean = self._run(np.zeros((1, horizon)))[0]
        self.description = f"NNAR({len(lags)} inputs, {weights.shape[1] - 1} units)"

    def simulate(self, shocks: FloatArray) -> FloatArray:
        paths = np.empty(shocks.shape)
        for first in range(0, len(shocks), _PATHS_AT_ONCE):
            block = slice(first, first + _PATHS_AT_ONCE)
            paths[block] = self._run(self._sigma * shocks[block])
        return paths

    def _run(self, errors: FloatArray) -> FloatArray:
        (count, horizon), known = errors.shape, len(self._history)
        values = np.empty((known + horizon, count))
        values[:known], values[known:] = self._history[:, None], errors.T
        units, slopes = np.empty((2, self._weights.shape[1] - 1, count))
        run_paths(self._weights, self._lags, values, np.ones((len(self._lags) + 1, count)), units, slopes)
        return values[known:].T
