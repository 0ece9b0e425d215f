"""Members that the coarse `auto` leaves out of a series because they can't see its longer season."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.forecasting import without_other_seasons

_ONE_SEASON = frozenset({"naive", "snaive", "rw_drift", "theta", "arima", "ets"})
_MATERIAL_SWING = 0.25  # of the network's 80% interval


def blind_members(family: Family, y: FloatArray, seasons: Seasons, knots: FloatArray) -> frozenset[str]:
    """Those that model one season at most, if a season that the meta-learner never met moves within the horizon."""
    if len(seasons) < 2:
        return frozenset()
    familiar = replace(family, lags=family.lags or (main_season(seasons),))
    adjusted, future = without_other_seasons(familiar, y, seasons, knots.shape[1])
    swing = np.abs(future - (y[-1] - adjusted[-1])).mean()
    return _ONE_SEASON if swing > _MATERIAL_SWING * np.mean(knots[-2] - knots[1]) else frozenset()
