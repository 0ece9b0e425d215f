"""Each of statsforecast's models as a member."""

from dataclasses import dataclass

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.ets.member import LONGEST_SEASON
from chordcast.pool.preparation import recent, repeated_seasons
from chordcast.pool.protocol import Forecast
from chordcast.pool.statsforecast.adapter import forecast_demand, forecast_with_intervals

_SLOW_WINDOW = 1000
"""AutoARIMA and AutoTBATS take seconds for every hundred points."""


@dataclass(frozen=True)
class Dotm:
    """The dynamic optimised Theta model."""

    name: str = "dotm"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return _at_shortest_season("DynamicOptimizedTheta", y, seasons, horizon)


@dataclass(frozen=True)
class Ces:
    """Complex exponential smoothing."""

    name: str = "ces"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return _at_shortest_season("AutoCES", y, seasons, horizon)


@dataclass(frozen=True)
class Croston:
    """Croston's method for intermittent demand: smoothed sizes over smoothed gaps."""

    name: str = "croston"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return forecast_demand("CrostonClassic", recent(y), horizon)


@dataclass(frozen=True)
class Imapa:
    """Exponential smoothing of intermittent demand, averaged over several aggregations in time."""

    name: str = "imapa"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return forecast_demand("IMAPA", y[-_SLOW_WINDOW:], horizon)


@dataclass(frozen=True)
class SfEts:
    """statsforecast's AutoETS. A season above 24 is removed by STL, since AutoETS mishandles it."""

    name: str = "sf_ets"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.pool.season_removal import forecast_decomposed

        if _period(y, seasons) > LONGEST_SEASON:
            return forecast_decomposed(self, y, seasons, horizon, seed)
        return _at_shortest_season("AutoETS", y, seasons, horizon)


@dataclass(frozen=True)
class SfArima:
    """statsforecast's AutoARIMA."""

    name: str = "sf_arima"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        y = y[-_SLOW_WINDOW:]
        period = _period(y, seasons)
        approximate = len(y) > 150 or period > 12
        return forecast_with_intervals("AutoARIMA", y, horizon, season_length=period, approximation=approximate)


@dataclass(frozen=True)
class SfTbats:
    """statsforecast's AutoTBATS, with each season rounded."""

    name: str = "sf_tbats"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        y = y[-_SLOW_WINDOW:]
        periods = [round(season) for season in repeated_seasons(seasons, len(y))]
        return forecast_with_intervals("AutoTBATS", y, horizon, season_length=periods or [1])


def _at_shortest_season(model_name: str, y: FloatArray, seasons: Seasons, horizon: int) -> Forecast:
    y = recent(y)
    return forecast_with_intervals(model_name, y, horizon, season_length=_period(y, seasons))


def _period(y: FloatArray, seasons: Seasons) -> int:
    repeated = repeated_seasons(seasons[:1], len(y))
    return round(repeated[0]) if repeated else 1
