"""The `nnetar` member."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.distributions import ShiftedForecast, constant_forecast
from chordcast.pool.editions import is_corrected
from chordcast.pool.nnetar.widening import widened_if_short
from chordcast.pool.preparation import is_constant, recent, repeated_seasons, require_length, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.settings import check_number, check_whole

_MOST_HIDDEN_UNITS = 8


@dataclass(frozen=True)
class Nnetar:
    """Networks with one hidden layer that predict the next value from recent ones and from one season back."""

    lags: int | None = None
    """How many recent values. By default, the order of the best linear AR model of the seasonally adjusted series."""
    hidden_units: int | None = None
    """By default, half the inputs plus one, up to 8."""
    networks: int = 20
    decay: float = 0.001
    """The penalty on squared weights, beside the squared errors of the standardised series."""
    name: str = "nnetar"

    def __post_init__(self) -> None:
        check_whole(self, "lags", 1, 200, optional=True)
        check_whole(self, "hidden_units", 1, 100, optional=True)
        check_whole(self, "networks", 1, 200)
        check_number(self, "decay", 0, 100)

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.pool.nnetar.forecasts import NetworkForecast
        from chordcast.pool.nnetar.training import train_networks

        y = recent(y, seasons)
        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, (self.lags or 1) + 3)
        series = standardise(y)
        centre, spread = series.values.mean(), series.values.std(ddof=1)
        z = (series.values - centre) / spread
        seasons = repeated_seasons(seasons, len(z))
        order = self.lags or _linear_order(z, seasons)
        lags = np.array(sorted({*range(1, order + 1), *map(round, seasons)}))
        hidden = self.hidden_units or min(round((len(lags) + 1) / 2), _MOST_HIDDEN_UNITS)
        weights, residuals = train_networks(z, lags, hidden, self.networks, float(self.decay), seed)
        inner: Forecast = NetworkForecast(z, lags, weights, residuals, horizon)
        if is_corrected.get():
            inner = widened_if_short(inner, z, seasons)
        return ShiftedForecast(inner, series.offset + series.scale * centre, series.scale * spread)


def _linear_order(z: FloatArray, seasons: Seasons) -> int:
    from chordcast.numerics.autoregression import yule_walker
    from chordcast.numerics.stl import decompose

    adjusted = decompose(z, seasons).adjusted if seasons else z
    return max(min(len(yule_walker(adjusted).coefficients), len(z) - 3), 1)
