"""Features as ranks, so that a spline's knots fall where the series are and no outlier has leverage."""

import numpy as np

from chordcast.arrays import FloatArray

RANKS = np.linspace(0, 1, 65)


def feature_quantiles(features: FloatArray) -> FloatArray:
    """(features, 65), which is all that `to_ranks` needs."""
    return np.quantile(features, RANKS, axis=0, method="nearest").T.copy()


def to_ranks(features: FloatArray, quantiles: FloatArray) -> FloatArray:
    """(series, features) in [0, 1]. Tied values share their middle rank, and values beyond the range take its end."""
    ranks = np.empty(features.shape)
    for column, known in enumerate(quantiles):
        middle = (np.searchsorted(known, known, "left") + np.searchsorted(known, known, "right") - 1) / 2
        ranks[:, column] = np.interp(features[:, column], known, middle / (len(RANKS) - 1))
    return ranks
