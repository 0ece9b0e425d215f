"""The `white_noise` member."""

import math
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.distributions import GaussianForecast, constant_forecast, root_mean_square
from chordcast.pool.preparation import is_constant
from chordcast.pool.protocol import Forecast


@dataclass(frozen=True)
class WhiteNoise:
    """Independent values around the mean of the whole history."""

    name: str = "white_noise"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        if is_constant(y):
            return constant_forecast(y, horizon)
        mean = y.mean()
        sigma = root_mean_square(y - mean, lost_degrees=1) * math.sqrt(1 + 1 / len(y))
        return GaussianForecast(np.full(horizon, mean), y - mean, sigma, 1.0 * (np.arange(horizon) == 0), "white noise")
