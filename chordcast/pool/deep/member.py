"""The member `deep`. Naming it loads no kernel."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.deep.network import PROBABILITIES, DeepNetwork, shipped_network
from chordcast.pool.protocol import Forecast
from chordcast.series import Series


@dataclass(frozen=True)
class Deep:
    name: str = "deep"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return self.forecast_series(Series.of("", y, seasons, horizon), seed)

    def forecast_series(self, series: Series, seed: int) -> Forecast:
        from chordcast.pool.deep.forecast import QuantileForecast, remembered

        return QuantileForecast(self.knots(series), remembered(series), self.network, "global, deep")

    @property
    def network(self) -> DeepNetwork:
        return shipped_network()

    def knots(self, series: Series) -> FloatArray:
        """(PROBABILITIES, horizon), which may lie below the floor."""
        from chordcast.pool.deep.forecast import is_flat, knots_at, remembered

        series = remembered(series)
        if is_flat(series):
            return np.full((len(PROBABILITIES), series.horizon), series.values[series.observed][-1])
        return knots_at(self.network, series, np.array([len(series)]), np.arange(1, series.horizon + 1)[None])[0].T
