"""Strength and shape of the trend, seasons and remainder that STL finds (Wang, Smith and Hyndman 2006)."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series, without_rounding_noise
from chordcast.numerics.autocorrelation import acf, centred, dot, sum_of_squares, variance
from chordcast.numerics.stl import Decomposition, decompose

STRENGTH_NAMES = ("seasonal_strength", "seasonal_strength_2", "seasonal_strength_3")


def compute(series: Series) -> dict[str, float]:
    if series.is_constant or len(series.x) < 3:
        return {}
    parts = decompose(series.x, series.seasons)
    remainder = without_rounding_noise(parts.remainder)
    correlations = acf(remainder, 10)
    return {
        "trend": _strength(parts.trend, remainder),
        "spike": variance(centred(remainder) ** 2) / (len(remainder) - 2) ** 2,
        "e_acf1": correlations[1],
        "e_acf10": sum_of_squares(correlations, 10),
        **_trend_shape(parts.trend),
        **_seasonal_shape(parts, skipped=len(series.raw) - len(series.x)),
    }


def _strength(component: FloatArray, remainder: FloatArray) -> float:
    together = variance(component + remainder)
    return 0.0 if together < 1e-10 else max(0.0, 1 - variance(remainder) / together)


def _trend_shape(trend: FloatArray) -> dict[str, float]:
    """Coefficients on orthonormal polynomials of time."""
    line = np.arange(len(trend)) - (len(trend) - 1) / 2
    bowl = centred(line * line)
    return {
        "linearity": dot(trend, line) / math.sqrt(dot(line, line)),
        "curvature": dot(trend, bowl) / math.sqrt(dot(bowl, bowl)),
    }


def _seasonal_shape(parts: Decomposition, skipped: int) -> dict[str, float]:
    values = {
        name: _strength(season, parts.remainder) for name, season in zip(STRENGTH_NAMES, parts.seasonal, strict=False)
    }
    if parts.periods:
        shortest, period = parts.seasonal[0], parts.periods[0]
        values["peak"] = (skipped + int(shortest.argmax())) % period + 1
        values["trough"] = (skipped + int(shortest.argmin())) % period + 1
    return values
