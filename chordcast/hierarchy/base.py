"""What reconciling needs to know of each series' own forecast."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.hierarchy.quantiles import SCORES, grid_probabilities
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

FORECAST, STAND_IN, NEW, ABSENT = range(4)
MOST_TRIED_SERIES = 5000
_TRIED_ORIGINS, _FEWEST_ORIGINS, _MOST_ORIGINS, _ERRORS_WANTED = 2, 4, 12, 40
_FEWEST_POINTS = 4
_EIGHTY, _EIGHTY_WIDTH = np.array([0.1, 0.9]), 2.5631


class Base(NamedTuple):
    """Of one series, or with a first axis more, of a tree's rows. Holdouts lie a horizon apart, the latest first."""

    mean: FloatArray  # (horizon,)
    grid: FloatArray  # (horizon, quantiles)
    errors: FloatArray  # (origins, horizon) actual less forecast; NaN where either is unknown
    spreads: FloatArray  # (tried origins, horizon) the standard deviations that the method gave those forecasts
    usual: FloatArray  # the mean of the history
    lowest: FloatArray
    highest: FloatArray
    state: FloatArray  # NEW has a forecast and no history, and ABSENT has neither


def tried_origins(series_count: int) -> int:
    """The holdouts that the job's own method forecasts. A simple seasonal forecast stands in on the others."""
    return _TRIED_ORIGINS if series_count <= MOST_TRIED_SERIES else 0


def absent(horizon: int, tried: int) -> Base:
    origins = min(max(math.ceil(_ERRORS_WANTED / horizon), _FEWEST_ORIGINS), _MOST_ORIGINS)
    errors, spreads = (np.full((count, horizon), np.nan, np.float32) for count in (origins, tried))
    grid, zero = np.zeros((horizon, len(SCORES)), np.float32), np.array(0.0)
    return Base(np.zeros(horizon), grid, errors, spreads, zero, zero, zero, np.array(float(ABSENT)))


def with_holdouts(series: Series, tried: int, forecast: Callable[[Series], Distribution] | None = None) -> Base:
    """All but the forecast itself."""
    from chordcast.numerics.profile_errors import profile_errors

    horizon, found = series.horizon, absent(series.horizon, tried)
    season = max((int(each) for each in series.seasons if each % 1 == 0 and 4 * each <= len(series)), default=0)
    errors = profile_errors(series.values, season or main_season(series.seasons), horizon, len(found.errors))
    for back in range(min(len(errors), len(series) // horizon)):
        origin = len(series) - (back + 1) * horizon
        if forecast and back < tried and np.count_nonzero(series.observed[:origin]) >= _FEWEST_POINTS:
            with suppress(Exception):  # A holdout that fails leaves the simple forecast's errors.
                distribution = forecast(series.until(origin))
                errors[back] = series.values[origin : origin + horizon] - distribution.mean
                found.spreads[back] = np.ptp(distribution.quantiles(_EIGHTY), axis=0) / _EIGHTY_WIDTH
        found.errors[back] = np.where(series.observed[origin : origin + horizon], errors[back], np.nan)
    seen = series.values[series.observed]
    usual = np.array(seen.mean() if len(seen) else 0.0)
    return found._replace(usual=usual, lowest=np.array(series.lowest), highest=np.array(series.cap))


def with_forecast(base: Base, series: Series, distribution: Distribution) -> Base:
    grid = (distribution.quantiles(grid_probabilities()) - distribution.mean).T.astype(np.float32)
    if not len(series) and series.floor is None and (distribution.quantiles(grid_probabilities()[:1]) < 0).any():
        base = base._replace(lowest=np.array(-np.inf))  # Its similar series go below zero.
    if not np.isfinite(grid).all():
        raise FloatingPointError("the forecast isn't finite")
    return base._replace(
        mean=distribution.mean, grid=grid, state=np.array(float(FORECAST if series.observed.any() else NEW))
    )


def with_stand_in(base: Base, series: Series) -> Base:
    """The recent mean, for a series whose forecast failed. Without one, its totals would lack it."""
    from scipy.special import ndtri

    if not series.observed.any():
        return base
    recent = series.values[-max(2 * series.horizon, main_season(series.seasons)) :]
    mean = np.full(series.horizon, np.clip(recent.mean(), series.lowest, series.cap))

    def quantiles(probabilities: FloatArray) -> FloatArray:
        return np.clip(mean + 1.5 * recent.std() * ndtri(probabilities)[:, None], series.lowest, series.cap)

    found = with_forecast(base, series, Distribution(mean, quantiles, lambda: mean[None], mean))
    return found._replace(state=np.array(float(STAND_IN)))
