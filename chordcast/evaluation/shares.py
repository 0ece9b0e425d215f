"""A planner's scores, which set errors against what was sold. They pool over series, so large ones count for more."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.evaluation.scores import ratio

NAMES = ("wape", "mape", "bias_percent")


def terms(actual: FloatArray, forecast: FloatArray) -> FloatArray:
    """What is summed, along a new last axis. A point with no actual adds nothing, and one of zero nothing to `mape`."""
    error, size = forecast - actual, np.abs(actual + 0 * forecast)
    return np.nan_to_num(np.stack([np.abs(error), error, size, ratio(np.abs(error), size), size > 0], axis=-1))


def pooled(sums: FloatArray) -> FloatArray:
    """NAMES, from sums of `terms`. The first two are fractions."""
    miss, error, size, shares, count = np.moveaxis(sums, -1, 0)
    return np.stack([ratio(miss, size), ratio(shares, count), 100 * ratio(error, size)], axis=-1)
