"""The KPSS and Phillips-Perron statistics, with Bartlett's long-run variance."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.autocorrelation import centred, dot
from chordcast.numerics.jit import kernel

KPSS_CRITICAL_5_PERCENT = 0.463


def kpss(y: FloatArray, lags: int | None = None) -> float:
    """Large when y is not stationary around a level. NaN for a constant."""
    return _kpss(centred(np.array(y, dtype=np.float64)), _short_lags(len(y)) if lags is None else lags)


def phillips_perron(y: FloatArray) -> float:
    """Z-alpha with a constant: very negative when y has no unit root. NaN for a constant or under four points."""
    if len(y) < 4:
        return np.nan
    x = np.array(y, dtype=np.float64)
    return _z_alpha(centred(x[1:]), centred(x[:-1]), _short_lags(len(x) - 1))


def _short_lags(length: int) -> int:
    return int(4 * (length / 100) ** 0.25)


@kernel
def _serial_covariance(errors: FloatArray, lags: int) -> float:
    """What autocorrelation adds to the long-run variance."""
    total = 0.0
    for lag in range(1, lags + 1):
        total += (1 - lag / (lags + 1)) * dot(errors, errors[lag:])
    return 2 * total / len(errors)


@kernel
def _kpss(deviations: FloatArray, lags: int) -> float:
    length = len(deviations)
    running = squares = 0.0
    for index in range(length):
        running += deviations[index]
        squares += running * running
    return squares / length / length / (dot(deviations, deviations) / length + _serial_covariance(deviations, lags))


@kernel
def _z_alpha(current: FloatArray, previous: FloatArray, lags: int) -> float:
    length = len(current)
    slope = dot(current, previous) / dot(previous, previous)
    errors = np.empty(length)
    for index in range(length):
        errors[index] = current[index] - slope * previous[index]
    return length * (slope - 1) - 0.5 * _serial_covariance(errors, lags) * length * length / dot(current, current)
