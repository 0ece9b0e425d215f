"""The members `network` and `xgboost`, which learned across series and use the shipped weights."""

from dataclasses import dataclass

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.learned.families import family_for
from chordcast.pool.learned.forecasting import GlobalForecast
from chordcast.pool.learned.pretrained import shipped_models
from chordcast.pool.protocol import Forecast


@dataclass(frozen=True)
class GlobalNetwork:
    name: str = "network"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return GlobalForecast(shipped_models(family_for(seasons, horizon)).committee, y, seasons, horizon)


@dataclass(frozen=True)
class GlobalTrees:
    name: str = "xgboost"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return GlobalForecast(shipped_models(family_for(seasons, horizon)).boosted, y, seasons, horizon)
