"""The benchmarks: the last value, the last season, and the last value plus the average change."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError
from chordcast.pool.distributions import GaussianForecast, normal_quantiles, root_mean_square
from chordcast.pool.preparation import require_length
from chordcast.pool.protocol import Forecast


@dataclass(frozen=True)
class Naive:
    """A random walk."""

    name: str = "naive"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return _repeat_last(y, 1, horizon)


@dataclass(frozen=True)
class SeasonalNaive:
    """A random walk from one shortest season to the next. Without a season it is `naive`."""

    name: str = "snaive"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        season = main_season(seasons)
        if len(y) < season:
            raise FitError(f"it needs a whole season of {season} points, and the series has {len(y)}")
        return _repeat_last(y, season, horizon)


@dataclass(frozen=True)
class Drift:
    """A random walk with drift. Its intervals allow for the drift being an estimate."""

    name: str = "rw_drift"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        require_length(y, 3)
        return _DriftForecast(y, horizon)


def _repeat_last(y: FloatArray, lag: int, horizon: int) -> Forecast:
    # With exactly one season there is no seasonal change to measure, so the one-step changes set the width.
    residuals = y[lag:] - y[:-lag] if len(y) > lag else y[1:] - y[:-1]
    places = np.arange(horizon) % lag
    description = "random walk" if lag == 1 else f"seasonal random walk [{lag}]"
    return GaussianForecast(y[-lag:][places], residuals, root_mean_square(residuals), 1.0 * (places == 0), description)


class _DriftForecast(Forecast):
    description = "random walk with drift"

    def __init__(self, y: FloatArray, horizon: int) -> None:
        self._changes = len(y) - 1
        self._steps = np.arange(1.0, horizon + 1)
        drift = (y[-1] - y[0]) / self._changes
        self.mean = y[-1] + drift * self._steps
        self.residuals = y[1:] - y[:-1] - drift
        self._sigma = root_mean_square(self.residuals, lost_degrees=1)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        errors = self._sigma * np.sqrt(self._steps * (1 + self._steps / self._changes))
        return self.mean + normal_quantiles(probabilities)[:, None] * errors

    def simulate(self, shocks: FloatArray) -> FloatArray:
        # Each path revises its drift as it goes, which gives the same joint law as drawing the drift first.
        known = self._changes + self._steps
        surprises = self._sigma * np.sqrt(known / (known - 1)) * shocks
        revisions = surprises / known
        return self.mean + np.cumsum(surprises + np.cumsum(revisions, axis=1) - revisions, axis=1)
