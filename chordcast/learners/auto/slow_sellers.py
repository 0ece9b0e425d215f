"""The median of a series that is mostly zeros is useless for stock, so its point is a mean."""

from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.learners.auto.holdouts import Holdout
from chordcast.pool.distributions import mean_of_quantiles
from chordcast.pool.quantile_grid import quantiles_at
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, expected_sales, unexplained_zero_share
from chordcast.series import Series

SHARE = 0.7  # of the mean that comes from exponential smoothing
USUAL_RATES = (0.0, 0.3, 0.3, 0.3, 0.1, 0.0)  # the weight of each rate of smoothing, slowest first
_TRUST, _HALF_TRUSTED_COUNT, _ORIGINS = 0.8, 100, 4


def sells_slowly(series: Series) -> bool:
    return unexplained_zero_share(series.values[series.observed], main_season(series.seasons)) >= SLOW_ZERO_SHARE


def blended_mean(grid: FloatArray, series: Series, smoothed: FloatArray) -> FloatArray:
    """Of the engine's quantiles, and of the `smoothed` forecast."""
    own = mean_of_quantiles(lambda probabilities: np.maximum(quantiles_at(grid, probabilities), series.lowest))
    return (1 - SHARE) * own + SHARE * smoothed


def fitted_smoothing(grids: FloatArray, holdouts: Sequence[Holdout]) -> tuple[tuple[float, ...], float]:
    """The rates' weights, and a factor for a range whose parts are slowly going out of use."""
    slow = [
        (grid, series, actuals)
        for grid, (series, actuals, _) in zip(grids, holdouts, strict=True)
        if sells_slowly(series) and series.values.min() >= 0 and series.values.std()
    ]
    rates, sums = _likeliest_rates([series for _, series, _ in slow]), np.ones(2)
    for grid, series, actuals in slow:
        mean = blended_mean(grid, series, rates @ expected_sales(series.values, series.seasons, series.horizon))
        size = np.nanstd(np.r_[series.values, actuals])  # By the history alone, steady sales would seem to grow.
        sums += np.array([np.nansum(actuals), mean[np.isfinite(actuals)].sum()]) / size
    trust = _TRUST * len(slow) / (len(slow) + _HALF_TRUSTED_COUNT)
    return tuple(rates.tolist()), float(np.clip(sums[0] / sums[1], 0.5, 2) ** trust)


def _likeliest_rates(sample: Sequence[Series]) -> FloatArray:
    """The usual mix and each rate alone, averaged by the likelihood of their errors over a few past horizons."""
    choices, errors = np.vstack([USUAL_RATES, np.eye(len(USUAL_RATES))]), []
    for series in sample:
        y, horizon = series.values, series.horizon
        for origin in range(len(y) - horizon, len(y) // 3, -horizon)[:_ORIGINS]:
            expected = choices @ expected_sales(y[:origin], series.seasons, horizon).sum(axis=1)
            errors.append((expected - y[origin : origin + horizon].sum()) / y.std())
    squares = np.sum(np.reshape(errors, (-1, len(choices))) ** 2, axis=0) + 1e-9
    odds = (squares.min() / squares) ** (len(errors) / 2) * np.r_[len(USUAL_RATES), np.ones(len(USUAL_RATES))]
    return odds @ choices / odds.sum()
