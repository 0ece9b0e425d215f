"""Members that remove every season by STL, forecast what is left, and add each season's last cycle back."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.arima import Arima
from chordcast.pool.distributions import GaussianForecast, ShiftedForecast, constant_forecast
from chordcast.pool.ets.member import Ets, default_max_beta
from chordcast.pool.preparation import is_constant, require_length, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.season_removal import forecast_decomposed


@dataclass(frozen=True)
class StlmAr:
    """STL, then a stationary autoregression by Yule-Walker with its order by AIC."""

    name: str = "stlm_ar"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return forecast_decomposed(_Autoregression(), y, seasons, horizon, seed)


@dataclass(frozen=True)
class MstlEts:
    """STL, then `ets` without a season."""

    name: str = "mstl_ets"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return forecast_decomposed(Ets(max_beta=default_max_beta(seasons)), y, seasons, horizon, seed)


@dataclass(frozen=True)
class MstlArima:
    """STL, then `arima` without a season."""

    name: str = "mstl_arima"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return forecast_decomposed(Arima(), y, seasons, horizon, seed)


class _Autoregression:
    name = "ar"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.numerics.autoregression import yule_walker
        from chordcast.numerics.polynomials import extend_recursion

        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, 3)
        series = standardise(y)
        model = yule_walker(series.values)
        mean = model.mean + extend_recursion(model.coefficients, series.values - model.mean, np.zeros(horizon))
        psi = extend_recursion(model.coefficients, np.zeros(0), 1.0 * (np.arange(horizon) == 0))
        description = f"AR({len(model.coefficients)})"
        inner = GaussianForecast(mean, model.residuals(series.values), model.variance**0.5, psi, description)
        return ShiftedForecast(inner, series.offset, series.scale)
