"""The classical Theta method (Assimakopoulos and Nikolopoulos 2000), in the form of Hyndman and Billah (2003)."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.numerics.classical import has_seasonal_autocorrelation, seasonal_figure
from chordcast.pool.distributions import GaussianForecast, constant_forecast, root_mean_square
from chordcast.pool.preparation import is_constant, require_length
from chordcast.pool.protocol import Forecast


@dataclass(frozen=True)
class Theta:
    """Simple exponential smoothing plus half the linear trend, after classical seasonal adjustment."""

    name: str = "theta"

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        from chordcast.numerics.simple_smoothing import fit_simple_smoothing

        n = len(y)
        if is_constant(y):
            return constant_forecast(y, horizon)
        require_length(y, 3)
        scale = np.abs(y).max()
        factors, offsets = _seasonal_pattern(y / scale, main_season(seasons), n + horizon)
        adjusted = (y / scale - offsets[:n]) / factors[:n]
        alpha, level, errors = fit_simple_smoothing(adjusted)
        trend = _slope(adjusted) / 2 * (np.arange(horizon) + (1 - (1 - alpha) ** n) / alpha)
        mean = scale * ((level + trend) * factors[n:] + offsets[n:])
        psi = np.full(horizon, alpha)
        psi[0] = 1.0
        sigma = scale * root_mean_square(errors, lost_degrees=2)
        return GaussianForecast(mean, scale * errors * factors[:n], sigma, psi, f"Theta(alpha={alpha:.2f})")


def _seasonal_pattern(y: FloatArray, season: int, length: int) -> tuple[FloatArray, FloatArray]:
    """Factors and offsets for `length` steps. Ratios mean nothing unless every value is positive."""
    factors, offsets = np.ones(length), np.zeros(length)
    if season == 1 or len(y) <= 2 * season or not has_seasonal_autocorrelation(y, season):
        return factors, offsets
    multiplicative = bool(y.min() > 0)
    pattern = seasonal_figure(y, season, multiplicative)[np.arange(length) % season]
    return (pattern, offsets) if multiplicative else (factors, pattern)


def _slope(y: FloatArray) -> float:
    times = np.arange(len(y)) - (len(y) - 1) / 2
    return float((times * y).sum() / (times * times).sum())
