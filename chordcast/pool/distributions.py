"""Forecast distributions that several members share, and that a user's member can return."""

import functools
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.protocol import Forecast

_LONGEST_DENSE_HORIZON = 256
_MOST_SIMULATED_VALUES = 2_000_000
_normal_quantile = functools.lru_cache(maxsize=4096)(NormalDist().inv_cdf)
_SCORES = np.linspace(-3.6, 3.6, 73)
_SCORE_PROBABILITIES = np.array([NormalDist().cdf(score) for score in _SCORES])
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def normal_quantiles(probabilities: FloatArray) -> FloatArray:
    return np.array([_normal_quantile(p) for p in np.asarray(probabilities).tolist()])


def mean_of_quantiles(quantiles: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """The mean of each step's distribution, from its quantiles at evenly spaced normal scores."""
    mean: FloatArray = _SCORE_WEIGHTS @ quantiles(_SCORE_PROBABILITIES)
    return mean


def quantiles_by_step(quantiles: Callable[[FloatArray], FloatArray], probabilities: FloatArray) -> FloatArray:
    """At (rows, horizon) probabilities, which differ from step to step."""
    known, place = quantiles(_SCORE_PROBABILITIES), np.interp(probabilities, _SCORE_PROBABILITIES, range(len(_SCORES)))
    below, steps = np.minimum(place.astype(int), len(_SCORES) - 2), np.arange(known.shape[1])
    found: FloatArray = known[below, steps] + (place - below) * (known[below + 1, steps] - known[below, steps])
    return found


def root_mean_square(values: FloatArray, lost_degrees: int = 0) -> float:
    """Zero for no values. It neither overflows nor underflows when the values themselves don't."""
    largest = float(np.abs(values).max()) if len(values) else 0.0
    if largest == 0:
        return 0.0
    scaled = values / largest
    return largest * float(np.sqrt((scaled * scaled).sum() / max(len(values) - lost_degrees, 1)))


def accumulate_shocks(shocks: FloatArray, psi: FloatArray) -> FloatArray:
    """Each row of `shocks` through the filter whose response after j steps is psi[j]."""
    horizon = len(psi)
    if horizon > _LONGEST_DENSE_HORIZON:
        size = 2 * horizon
        return np.fft.irfft(np.fft.rfft(shocks, size) * np.fft.rfft(psi, size), size)[:, :horizon]
    lags = np.arange(horizon) - np.arange(horizon)[:, None]
    return shocks @ np.where(lags >= 0, psi[lags], 0.0)


class GaussianForecast(Forecast):
    """A linear model: an error of standard deviation `sigma` moves the value j steps later by psi[j] times itself."""

    def __init__(
        self, mean: FloatArray, residuals: FloatArray, sigma: float, psi: FloatArray, description: str = ""
    ) -> None:
        self.mean = mean
        self.residuals = residuals
        self.sigma = sigma
        self.psi = psi
        self.description = description

    @functools.cached_property
    def standard_errors(self) -> FloatArray:
        return self.sigma * np.sqrt(np.cumsum(self.psi * self.psi))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self.mean + normal_quantiles(probabilities)[:, None] * self.standard_errors

    def simulate(self, shocks: FloatArray) -> FloatArray:
        return self.mean + self.sigma * accumulate_shocks(shocks, self.psi)


def constant_forecast(y: FloatArray, horizon: int) -> Forecast:
    """What every member says of a history that never moves."""
    return GaussianForecast(np.full(horizon, y[-1]), np.zeros(len(y)), 0.0, np.ones(horizon), "constant")


class ShiftedForecast(Forecast):
    """`offset + scale * inner`, for a model fitted to a standardised or seasonally adjusted series."""

    def __init__(
        self, inner: Forecast, offset: FloatArray | float, scale: float = 1.0, description: str | None = None
    ) -> None:
        self._inner, self._offset, self._scale = inner, offset, scale
        self.mean = offset + scale * inner.mean
        self.residuals = scale * inner.residuals
        self.is_median = inner.is_median
        self.description = inner.description if description is None else description

    @property
    def innovations(self) -> FloatArray:
        return self._inner.innovations

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._offset + self._scale * self._inner.quantiles(probabilities)

    def simulate(self, shocks: FloatArray) -> FloatArray:
        return self._offset + self._scale * self._inner.simulate(shocks)


class SimulatedForecast(Forecast):
    """A model without closed-form quantiles. They are read off its own paths, which are run once."""

    path_count = 1000

    @functools.cached_property
    def _sorted_values(self) -> FloatArray:
        """Shape (horizon, paths)."""
        pairs = min(self.path_count // 2, max(_MOST_SIMULATED_VALUES // (2 * len(self.mean)), 100))
        values = self.simulate(_stratified_shocks(2 * pairs, len(self.mean))).T.copy()
        values.sort()
        return values

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        values, count = self._sorted_values.T, self._sorted_values.shape[1]
        places = np.clip(np.asarray(probabilities) * count - 0.5, 0, count - 1)
        below = np.minimum(places.astype(np.int64), count - 2)
        return values[below] + (places - below)[:, None] * (values[below + 1] - values[below])


@functools.lru_cache(maxsize=4)
def _stratified_shocks(count: int, horizon: int) -> FloatArray:
    """A Latin hypercube of normal shocks in mirrored pairs, which has less sampling error than plain draws."""
    generator = np.random.default_rng(0)
    sizes = normal_quantiles((np.arange(count // 2) + 0.5) / count)
    steps = [generator.permutation(sizes) * generator.choice([-1.0, 1.0], len(sizes)) for _ in range(horizon)]
    shocks = np.column_stack(steps)
    return np.concatenate([shocks, -shocks])


class ResidualForecast(Forecast):
    """A point forecast without a model of its errors: each step's error is a draw from the centred residuals.

    A shock picks the residual of the same normal rank. Past the most extreme residual, the tail is normal.
    """

    def __init__(self, mean: FloatArray, residuals: FloatArray, description: str = "") -> None:
        self.mean = mean
        self.residuals = residuals
        self.description = description
        self._errors = np.sort(residuals - residuals.mean()) if len(residuals) else np.zeros(1)
        self._scores = normal_quantiles((np.arange(len(self._errors)) + 0.5) / len(self._errors))

    @property
    def innovations(self) -> FloatArray:
        return self._scores[np.argsort(np.argsort(self.residuals, kind="stable"))]

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self.mean + self._error_at(normal_quantiles(probabilities))[:, None]

    def simulate(self, shocks: FloatArray) -> FloatArray:
        return self.mean + self._error_at(shocks)

    def _error_at(self, scores: FloatArray) -> FloatArray:
        excess = scores - np.clip(scores, self._scores[0], self._scores[-1])
        return np.interp(scores, self._scores, self._errors) + excess * root_mean_square(self._errors)
