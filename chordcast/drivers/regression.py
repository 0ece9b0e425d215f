"""One series' robust regression on its drivers' terms, beside a level and a season that both move slowly."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.drivers.terms import Clock
from chordcast.series import YEAR_DAYS, Series

_FEWEST_POINTS = 8
_PASSES = 3
_MOST_POINTS = 20_000
_FAINT = 0.3  # of the mean: values around this and below are noisier in proportion, as small counts are


@dataclass(frozen=True)
class Nuisance:
    """What the members will model, and the effects therefore mustn't be learned from. All are counts of periods."""

    reach: int  # of the level, on either side
    season: int  # 1 for none
    cycles: int  # of the season, on either side
    memory: int  # the half-life of a point's weight
    year: int  # 0 where last year is no guide

    @classmethod
    def of(cls, series: Series, clock: Clock) -> Self:
        seasons = [round(season) for season in series.seasons if season % 1 == 0 or not clock.per_day]
        season = max((season for season in seasons if len(series) >= 3 * season), default=1)
        year = round(YEAR_DAYS / series.period_days) if series.period_days else 0
        if clock.per_day > 1:
            return cls(min(7 * clock.per_day, _MOST_POINTS // 20), season, 10, 365 * clock.per_day, 0)
        if clock.per_day:
            return cls(21, season, 26, 900, year // season * season)
        return cls(8, season, 6, max(4 * year, 150), year if year > 1 and season == 1 else 0)

    @property
    def points(self) -> int:
        """The most that are read."""
        return min(round(2.4 * self.memory), _MOST_POINTS)

    def without_season(self, table: FloatArray, weights: FloatArray) -> FloatArray:
        from chordcast.numerics.local_means import less_local_mean

        return less_local_mean(table, weights, self.season, -self.cycles, self.cycles) if self.season > 1 else table

    def removed(self, table: FloatArray, weights: FloatArray) -> FloatArray:
        from chordcast.numerics.local_means import less_local_mean

        return less_local_mean(self.without_season(table, weights), weights, 1, -self.reach, self.reach)


@dataclass(frozen=True)
class Regression:
    """Over the recent points of a history, in logs or else in units of the series' spread."""

    rows: slice  # of the history
    response: FloatArray
    rest: FloatArray  # (rows, terms + 1) the terms and then the response, without level and season
    weights: FloatArray  # over the noise's variance, and less as neighbouring errors are alike
    unit: float
    products: FloatArray  # (terms + 1, terms + 1) of all the rows

    def equations(self, chosen: BoolArray | slice = slice(None)) -> tuple[FloatArray, FloatArray]:
        """The precision (terms, terms) and score (terms,) that these rows give."""
        is_whole = isinstance(chosen, slice) and chosen == slice(None)
        products = self.products if is_whole else _products(self.rest[chosen], np.sqrt(self.weights[chosen]))
        return products[:-1, :-1], products[:-1, -1]


def _products(rows: FloatArray, roots: FloatArray) -> FloatArray:
    rooted = rows * roots[:, None]
    return rooted.T @ rooted


def regress(
    series: Series, table: FloatArray, nuisance: Nuisance, is_ratio: bool, mean: FloatArray, variance: FloatArray
) -> Regression | None:
    """By reweighted least squares, toward a prior. None if the history is too short or flat to say anything."""
    from chordcast.numerics.medians import key_means, quantile
    from chordcast.numerics.ridge import solve_ridge

    rows = slice(max(len(series) - nuisance.points, 0), len(series))
    y, usable = series.values[rows], series.observed[rows]
    if is_ratio and np.count_nonzero(series.is_zero[rows]):
        y, phases = np.maximum(y, 0), np.arange(len(y)) % nuisance.season
        usable = usable & (key_means(phases, np.where(usable, y > 0, np.nan), nuisance.season)[0] > 0.03)[phases]
        usable &= ~_is_a_long_pause(y == 0, nuisance.reach)
    seen = y[usable]
    if (count := len(seen)) < _FEWEST_POINTS or not np.count_nonzero(seen != seen[0]):
        return None
    unit = float(np.abs(seen).sum() / count if is_ratio else 3 * seen.std())
    y = np.maximum(y / unit, 0) if is_ratio else (y - seen.mean()) / unit
    age: FloatArray = _fading(len(y), nuisance.memory) * usable
    columns, coefficients = np.empty((len(y), len(mean) + 1)), np.ones(len(mean) + 1)
    columns[:, :-1], response = table[rows], np.log(y + 0.2 * (y < 0.02) + 0.01) if is_ratio else y
    weights, noise, total_age, ridge = age, 1e-3, float(age.sum()), 1 / variance
    for left in range(_PASSES, 0, -1):
        columns[:, -1] = response
        rest, roots = nuisance.removed(columns, weights), np.sqrt(weights)
        products = _products(rest, roots)
        coefficients[:-1] = -solve_ridge(products, noise * ridge, (products[-1, :-1] + noise * ridge * mean)[None])[0]
        errors = rest @ coefficients
        noise = long_run_variance(errors * roots, total_age) * count / max(count - len(mean) / 2, count / 3)
        if left == 1:
            break
        if is_ratio:
            fitted = response - errors
            expected = np.exp(fitted.clip(-5, 5))
            misses, reliability = y / expected - 1, (1 + _FAINT) * expected / (expected + _FAINT)
            sizes, weights = np.abs(misses) * np.sqrt(reliability), age * reliability
            response = fitted + np.minimum(misses, 5)
        else:
            sizes, weights = np.abs(errors), age
        weights = weights * np.minimum(1, (quantile(sizes[usable], 0.96) + 1e-9) / (sizes + 1e-12))
    return Regression(rows, response, rest, weights / noise, unit, products / noise)


@lru_cache(maxsize=4)
def _fading(count: int, half_life: int) -> FloatArray:
    return np.exp2(np.arange(1 - count, 1) / half_life)


def long_run_variance(errors: FloatArray, count: float) -> float:
    squares = float(errors @ errors)
    correlation = min(max(float(errors[1:] @ errors[:-1]) / (squares + 1e-300), 0), 0.95)
    return (squares / count + 1e-8) * (1 + correlation) / (1 - correlation)


def _is_a_long_pause(zero: BoolArray, reach: int) -> BoolArray:
    """Where no sale is near, there is no level to measure an effect against."""
    if np.count_nonzero(zero) <= min(reach, len(zero) - 1):
        return np.zeros(len(zero), dtype=bool)
    sales = np.concatenate([[0], np.cumsum(~zero)])
    places = np.arange(len(zero))
    quiet: BoolArray = sales[np.minimum(places + reach + 1, len(zero))] == sales[np.maximum(places - reach, 0)]
    return quiet
