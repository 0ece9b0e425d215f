"""How often to difference: once by season if the season is strong, then until the KPSS test accepts a level."""

import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.stl import stl
from chordcast.numerics.unit_roots import KPSS_CRITICAL_5_PERCENT, kpss

_STRONG_SEASON = 0.64
_ROUNDING_ERROR = 1e-9


class Differences(NamedTuple):
    ordinary: int
    seasonal: int
    period: int

    @property
    def total(self) -> int:
        return self.ordinary + self.seasonal

    @property
    def lags(self) -> list[int]:
        return [self.period] * self.seasonal + [1] * self.ordinary

    def apply(self, y: FloatArray) -> FloatArray:
        for lag in self.lags:
            y = y[lag:] - y[:-lag]
        return y


def choose_differences(y: FloatArray, period: int, ordinary: int | None, seasonal: int | None) -> Differences:
    """Fill in the counts that are None, for a series of unit size."""
    if seasonal is None:
        seasonal = int(1 < period < len(y) / 2 and _seasonal_strength(y, period) > _STRONG_SEASON)
    if ordinary is None:
        ordinary, rest = 0, Differences(0, seasonal, period).apply(y)
        while ordinary < 2 and _wanders(rest):
            ordinary, rest = ordinary + 1, rest[1:] - rest[:-1]
    return Differences(ordinary, seasonal, period)


def _seasonal_strength(y: FloatArray, period: int) -> float:
    seasonal, trend = stl(y, period)
    detrended = y - trend
    variance = detrended.var()
    return float(1 - (detrended - seasonal).var() / variance) if variance > _ROUNDING_ERROR**2 else 0.0


def _wanders(y: FloatArray) -> bool:
    if len(y) < 4 or np.ptp(y) < _ROUNDING_ERROR:
        return False
    return kpss(y, int(3 * math.sqrt(len(y)) / 13)) > KPSS_CRITICAL_5_PERCENT
