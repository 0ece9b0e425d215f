"""The median of a series that is mostly zeros is useless for stock, so its point is a mean."""

from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.learners.auto.holdouts import Holdout
from chordcast.pool.distributions import mean_of_quantiles
from chordcast.pool.quantile_grid import quantiles_at
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, SlowSeller, unexplained_zero_share
from chordcast.series import Series

MEMBER, SHARE = SlowSeller((0.3, 0.3, 0.3, 0.1, 0)), 0.7
_TRUST, _HALF_TRUSTED_COUNT = 0.8, 100


def sells_slowly(series: Series) -> bool:
    return unexplained_zero_share(series.values[series.observed], main_season(series.seasons)) >= SLOW_ZERO_SHARE


def blended_mean(grid: FloatArray, series: Series, smoothed: FloatArray) -> FloatArray:
    """Of the engine's quantiles, and of MEMBER's `smoothed` forecast."""
    own = mean_of_quantiles(lambda probabilities: np.maximum(quantiles_at(grid, probabilities), series.lowest))
    return (1 - SHARE) * own + SHARE * smoothed


def fitted_factor(grids: FloatArray, holdouts: Sequence[Holdout]) -> float:
    """What their means are multiplied by, as in a range whose parts are slowly going out of use."""
    sums = []
    for grid, (series, actuals, _) in zip(grids, holdouts, strict=True):
        if sells_slowly(series) and series.values.min() >= 0:
            smoothed = MEMBER.forecast(series.values, series.seasons, series.horizon, 0).mean
            mean, size = blended_mean(grid, series, smoothed)[np.isfinite(actuals)], series.values.std()
            sums.append([np.nansum(actuals) / size, mean.sum() / size])
    sold, expected = np.reshape(sums, (-1, 2)).sum(axis=0) + 1
    return float(np.clip(sold / expected, 0.5, 2) ** (_TRUST * len(sums) / (len(sums) + _HALF_TRUSTED_COUNT)))
