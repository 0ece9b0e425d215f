"""Any member on a series whose seasons STL has removed, with each season's last cycle added back."""

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.pool.distributions import ShiftedForecast
from chordcast.pool.preparation import is_constant, recent, repeated_seasons, standardise
from chordcast.pool.protocol import Forecast, Member


def forecast_decomposed(member: Member, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
    """A season that the series doesn't cover more than twice is left in."""
    from chordcast.numerics.stl import decompose

    y = recent(y, seasons)
    seasons = repeated_seasons(seasons, len(y))
    if not seasons or is_constant(y):
        return member.forecast(y, (), horizon, seed)
    series = standardise(y)
    parts = decompose(series.values, seasons)
    inner = member.forecast(series.offset + series.scale * parts.adjusted, (), horizon, seed)
    future = np.zeros(horizon)
    for period, seasonal in zip(parts.periods, parts.seasonal, strict=True):
        future += series.scale * seasonal[-period:][np.arange(horizon) % period]
    return ShiftedForecast(inner, future, description=f"STL + {inner.description}")
