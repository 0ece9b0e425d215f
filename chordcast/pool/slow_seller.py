"""Slow sellers: a forecast of the mean, since the median of a series that is mostly zeros is useless for stock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError
from chordcast.pool.distributions import constant_forecast
from chordcast.pool.preparation import is_constant
from chordcast.pool.protocol import Forecast
from chordcast.pool.selling_season import in_season, seasonal_indices

# Syntetos and Boylan's cut-off, a mean interval of 1.32 periods between sales, as a share of zeros.
SLOW_ZERO_SHARE = 1 - 1 / 1.32
SMOOTHING_RATES = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.35])
_RECENT_POINTS = 24
_LONGEST = 1000
_STOPPING_HAZARD = 0.002
_LEAST_VARIATION = 0.25


def unexplained_zero_share(y: FloatArray, period: int) -> float:
    """Of the recent points since the first sale. Hours or days that are regularly closed don't count.

    It is 0 for a series with negative values, and 1 for one that has clearly stopped.
    """
    if y.min() < 0 or y.min() > 0:
        return 0.0
    sales = np.flatnonzero(y)
    if not len(sales):
        return 1.0
    start = min(sales[0], max(len(y) - 4, 0)) if len(sales) < 3 else sales[0]
    zeros = y[start:][-max(_RECENT_POINTS, 4 * period) :] == 0
    if period > 1 and len(zeros) >= 2 * period:
        phases = np.arange(len(zeros)) % period
        closed = (np.bincount(phases, zeros) / np.bincount(phases) > 0.7)[phases]
        if not closed.all() and zeros[~closed].mean() < 0.1 and zeros[closed].sum() >= 6:
            zeros = zeros[~closed]
    return 1.0 if _chance_still_selling(~zeros) < 0.5 else float(zeros.mean())


def smoothed_levels(y: FloatArray) -> FloatArray:
    """(rates,) exponentially weighted means since the first sale, scaled by the chance that the product still sells."""
    y = _since_first_sale(y)
    weights = (1 - SMOOTHING_RATES[:, None]) ** np.arange(len(y))[::-1]
    return _chance_still_selling(y > 0) * (weights @ y) / weights.sum(axis=1)


def has_stopped(y: FloatArray, seasons: Seasons) -> bool:
    selling = in_season(y, seasonal_indices(y, main_season(seasons)))
    return _chance_still_selling(_since_first_sale(selling) > 0) < 0.5


def expected_sales(y: FloatArray, seasons: Seasons, horizon: int) -> FloatArray:
    """(rates, horizon) the forecast at each rate of smoothing."""
    indices = seasonal_indices(y, main_season(seasons))
    return np.outer(smoothed_levels(in_season(y, indices)), np.resize(indices, horizon))


def _since_first_sale(y: FloatArray) -> FloatArray:
    """Zeros before a first sale may predate the product. A few are kept, or one lone sale would seem the rule."""
    y = y[-_LONGEST:]
    sales = np.flatnonzero(y)
    return y[max(sales[0] - 12 // len(sales), 0) :] if len(sales) else y


def _chance_still_selling(sold: np.ndarray) -> float:
    """Bayes' rule on the closing run of zeros: chance, at the earlier rate of sales, or a stop."""
    sales = np.flatnonzero(sold)
    if not len(sales):
        return 1.0
    run, earlier = len(sold) - 1 - sales[-1], sold[: sales[-1] + 1][-2 * _RECENT_POINTS :]
    blanks, periods = np.sum(~earlier) + 1, len(earlier) + 2
    by_chance = np.prod((blanks + np.arange(run)) / (periods + np.arange(run)))
    return float(by_chance / (by_chance + _STOPPING_HAZARD * min(run, _RECENT_POINTS)))


@dataclass(frozen=True)
class SlowSeller:
    """A blend of exponentially weighted means, times any clear season. A period sells nothing, or a gamma amount."""

    shares: tuple[float, ...] = (0.2, 0.2, 0.2, 0.2, 0.2)  # of the means at the last so many SMOOTHING_RATES
    name: str = "slow_seller"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        if y.min() < 0:
            raise FitError("it needs a history that is never negative")
        if is_constant(y):
            return constant_forecast(y, horizon)
        return _HurdleForecast(y, np.array(self.shares) @ expected_sales(y, seasons, horizon)[-len(self.shares) :])


class _HurdleForecast(Forecast):
    description = "slow seller"

    def __init__(self, y: FloatArray, mean: FloatArray) -> None:
        self.mean = mean
        self.residuals = y[-_LONGEST:] - y[-_LONGEST:].mean()
        sizes = y[y > 0][-_RECENT_POINTS:]
        self._size = np.maximum(sizes.mean(), mean)
        self._chance = mean / self._size
        # Few sales say little about their spread, so it starts from that of an exponential distribution.
        variation = (np.sum((sizes / sizes.mean() - 1) ** 2) + 1) / len(sizes)
        self._shape = 1 / max(variation, _LEAST_VARIATION**2)

    @cached_property
    def innovations(self) -> FloatArray:
        from scipy.special import ndtri

        return ndtri((np.argsort(np.argsort(self.residuals, kind="stable")) + 0.5) / len(self.residuals))

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._value_at(np.repeat(probabilities[:, None], len(self.mean), axis=1))

    def simulate(self, shocks: FloatArray) -> FloatArray:
        from scipy.special import ndtr

        return self._value_at(np.minimum(ndtr(shocks), 1 - 1e-12))

    def _value_at(self, probabilities: FloatArray) -> FloatArray:
        from scipy.special import gammaincinv

        values, sells = np.zeros(probabilities.shape), probabilities > 1 - self._chance
        within = 1 - (1 - probabilities) / np.maximum(self._chance, 1e-300)
        values[sells] = gammaincinv(self._shape, within[sells])
        return values * self._size / self._shape
