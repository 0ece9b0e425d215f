"""Spectral entropy (Goerg 2013): near 0 for a series with a few dominant frequencies, 1 for white noise."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series
from chordcast.numerics.autoregression import burg
from chordcast.numerics.jit import kernel

UNIFORM_SHARE = 0.001


def compute(series: Series) -> dict[str, float]:
    if series.is_constant or len(series.x) < 3:
        return {}
    entropy = _spectral_entropy(burg(series.x).coefficients, (len(series.x) + 1) // 2 + 1)
    return {"entropy": min(entropy / math.log(len(series.x)), 1.0)}


@kernel
def _spectral_entropy(coefficients: FloatArray, count: int) -> float:
    """In nats, over `count` frequencies from 0 to Nyquist's and the mirror images of all but the first."""
    density, total = np.empty(count), 0.0
    for index in range(count):
        angle = math.pi * index / (count - 1)
        cosine, sine = math.cos(angle), math.sin(angle)
        real = imaginary = 0.0
        for lag in range(len(coefficients) - 1, -1, -1):
            real += coefficients[lag]
            real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
        density[index] = 1 / max((1 - real) * (1 - real) + imaginary * imaginary, 1e-100)
        total += density[index] * (2 if index else 1)
    entropy = 0.0
    for index in range(count):
        share = (1 - UNIFORM_SHARE) * density[index] / total + UNIFORM_SHARE / (2 * count - 1)
        entropy -= share * math.log(share) * (2 if index else 1)
    return entropy
