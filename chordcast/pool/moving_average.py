"""The `moving_average` member."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import OptionError
from chordcast.pool.distributions import GaussianForecast, root_mean_square
from chordcast.pool.protocol import Forecast

_WINDOWS = {5: 20, 7: 28, 12: 3, 24: 168, 52: 13}  # four weeks of days, a week of hours, or a quarter


def usual_window(seasons: Seasons) -> int:
    return _WINDOWS.get(season := main_season(seasons), max(season, 3))


@dataclass(frozen=True)
class MovingAverage:
    """The mean of the latest points, as a planner's spreadsheet has it."""

    window: int = 0  # with 0, by the season
    name: str = "moving_average"

    def __post_init__(self) -> None:
        if type(self.window) is not int or self.window < 0:
            raise OptionError(f"moving_average's window must be a whole number of at least 0; got {self.window!r}.")

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        window, ends = self.window or usual_window(seasons), np.arange(1, len(y) + 1)
        sums, starts = np.r_[0, np.cumsum(y - y[-1])], np.maximum(ends - window, 0)
        means = y[-1] + (sums[ends] - sums[starts]) / (ends - starts)
        errors = y[1:] - means[:-1]
        psi = np.r_[1, np.full(horizon - 1, 1 / window)]
        return GaussianForecast(np.full(horizon, means[-1]), errors, root_mean_square(errors), psi, f"mean of {window}")
