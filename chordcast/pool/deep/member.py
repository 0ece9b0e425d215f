"""The member `deep`. Naming it loads no kernel."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.deep.network import DeepNetwork, shipped_network
from chordcast.pool.protocol import Forecast
from chordcast.pool.quantile_grid import PROBABILITIES
from chordcast.series import Series


@dataclass(frozen=True)
class Deep:
    name: str = "deep"
    lifts = True  # series that stay below zero, which earlier networks saw as they were

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return self.forecast_series(Series.of("", y, seasons, horizon), seed)

    def forecast_series(self, series: Series, seed: int) -> Forecast:
        from chordcast.pool.deep.forecast import QuantileForecast, remembered

        return QuantileForecast(self.grid(series), remembered(series), self.network, "global, deep")

    @property
    def network(self) -> DeepNetwork:
        return shipped_network()

    def grid(self, series: Series) -> FloatArray:
        """Quantiles of shape (PROBABILITIES, horizon), which may lie below the floor."""
        from chordcast.pool.deep.forecast import is_flat, remembered, series_inputs, within_reason

        series = remembered(series)
        if is_flat(series):
            return np.full((len(PROBABILITIES), series.horizon), series.values[series.observed][-1])
        return within_reason(self.network.answer(series_inputs(series, lifts=self.lifts))[1][0].T, series)
