"""The `ets` member."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.pool.distributions import ShiftedForecast, constant_forecast
from chordcast.pool.editions import is_corrected
from chordcast.pool.preparation import is_constant, recent, require_length, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.season_removal import forecast_decomposed
from chordcast.pool.settings import check_choice, check_number

LONGEST_SEASON = 24
_SHORT, _STEADY_CORRELATION = range(7, 13), 0.92


def default_max_beta(seasons: Seasons) -> float:
    """A slope free to follow each step fits better and forecasts worse. This gives it a memory of five seasons."""
    return max(0.2 / main_season(seasons), 0.001)


@dataclass(frozen=True)
class Ets:
    """The error, trend and season forms with the least AICc. A form left as None is chosen.

    A season above 24 is removed by STL and added back, since its states would outnumber what the data can tell.
    """

    error: str | None = None
    """Either "A" (additive) or "M" (multiplicative)."""
    trend: str | None = None
    """One of "N" (none), "A" and "Ad" (damped)."""
    season: str | None = None
    """One of "N", "A" and "M", or "AM" for either kind of season."""
    max_beta: float | None = None
    """The cap on the trend's smoothing parameter: by default 0.2 over the season. 1 lifts it."""
    name: str = "ets"

    def __post_init__(self) -> None:
        check_choice(self, "error", ("A", "M", None))
        check_choice(self, "trend", ("N", "A", "Ad", None))
        check_choice(self, "season", ("N", "A", "M", "AM", None))
        if self.max_beta is not None:
            check_number(self, "max_beta", 0.001, 1)

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.pool.ets.forecasts import ets_forecast
        from chordcast.pool.ets.selection import candidate_forms, select_ets

        period, max_beta = main_season(seasons), self.max_beta or default_max_beta(seasons)
        if period > LONGEST_SEASON and self.season != "N":
            return forecast_decomposed(Ets(self.error, self.trend, "N", max_beta), y, seasons, horizon, seed)
        y = recent(y)
        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, 5)
        series = standardise(y, keep_ratios=True)
        forms = candidate_forms(self.error, self.trend, self.season, series.is_positive)
        if self.trend is None and is_corrected.get() and _is_short_and_steady(series.values):
            forms = tuple(form for form in forms if form.trend != "N")
        fit = select_ets(series.values, period, forms, max_beta)
        return ShiftedForecast(ets_forecast(fit, series.values, horizon), series.offset, series.scale)


def _is_short_and_steady(y: FloatArray) -> bool:
    """On so few points AICc charges more for a trend than even a plain one can gain. One leap isn't steady."""
    if len(y) not in _SHORT:
        return False
    return bool(abs(np.corrcoef(np.arange(len(y)), y)[0, 1]) > _STEADY_CORRELATION)
