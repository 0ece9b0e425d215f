"""On a short series the networks learn the noise, and their paths stay too close together."""

from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.pool.distributions import accumulate_shocks, normal_quantiles
from chordcast.pool.protocol import Forecast

_SHORT, _LONG = 100, 300
_ONE_DEVIATION = np.array([0.1587, 0.8413])


def widened_if_short(forecast: Forecast, z: FloatArray, seasons: Seasons) -> Forecast:
    share = min((_LONG - len(z)) / (_LONG - _SHORT), 1)
    return (
        _Widened(forecast, share * _usual_variance(z, main_season(seasons), len(forecast.mean)))
        if share > 0
        else forecast
    )


def _usual_variance(z: FloatArray, season: int, horizon: int) -> FloatArray:
    """How far the history has moved in as many steps. For pure noise, half of that is the forecast's error."""
    lags = np.arange(1, min(len(z) // 2, horizon + season) + 1)
    moves = np.array([np.mean((z[lag:] - z[:-lag]) ** 2) for lag in lags])
    persistence = max(1 - moves[0] / 2, 0) if season == 1 or season > len(lags) else 1.0
    steps = np.arange(1, horizon + 1)
    by_lag = [
        moves[np.minimum(lag, len(lags)) - 1] * np.maximum(lag / len(lags), 1) ** persistence
        for lag in (steps, -(-steps // season) * season)
    ]
    variance: FloatArray = np.min(by_lag, axis=0) * (1 + persistence) / 2 * (1 + 6 / len(z))
    return variance


class _Widened(Forecast):
    """Brings each step's standard deviation up to the least."""

    def __init__(self, inner: Forecast, least_variance: FloatArray) -> None:
        self._inner, self._least = inner, np.sqrt(least_variance)
        self.mean, self.residuals, self.description = inner.mean, inner.residuals, inner.description

    @cached_property
    def _added(self) -> FloatArray:
        return np.maximum(self._least - np.ptp(self._inner.quantiles(_ONE_DEVIATION), axis=0) / 2, 0)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._inner.quantiles(probabilities) + normal_quantiles(probabilities)[:, None] * self._added

    def simulate(self, shocks: FloatArray) -> FloatArray:
        """A path goes further the way it went. Where all went the same way, its shocks decide."""
        paths, steps = self._inner.simulate(shocks), np.arange(1, len(self.mean) + 1)
        lower, upper = self._inner.quantiles(_ONE_DEVIATION)
        walk = accumulate_shocks(shocks, np.ones(len(steps))) / np.sqrt(steps)
        scores = np.divide(2 * paths - lower - upper, upper - lower, out=walk, where=upper - lower > 1e-9)
        return paths + scores * self._added
