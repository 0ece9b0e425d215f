"""Exponential smoothing at a given rate."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel


@kernel
def fading_mean(values: FloatArray, rate: float) -> FloatArray:
    """From zero."""
    means, mean = np.empty(len(values)), 0.0
    for place in range(len(values)):
        means[place] = mean = rate * values[place] + (1 - rate) * mean
    return means
