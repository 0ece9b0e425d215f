"""Mean ranks, and the multiple-comparisons-with-the-best test (Koning, Franses, Hibon and Stekler, 2005)."""

import numpy as np

from chordcast.arrays import BoolArray, FloatArray

CONFIDENCE = 0.95


def ranks(scores: FloatArray) -> FloatArray:
    """Rank each row of (series, methods) from 1, the lowest score. Ties share their mean rank."""
    below = (scores[:, None, :] < scores[:, :, None]).sum(axis=2)
    tied = (scores[:, None, :] == scores[:, :, None]).sum(axis=2)
    return below + (tied + 1) / 2


def rank_margin(methods: int, series: int) -> float:
    """Half the width of the interval around each mean rank."""
    from scipy.stats import studentized_range

    if methods < 2 or series < 1:
        return np.nan
    return float(
        studentized_range.ppf(CONFIDENCE, methods, np.inf) * np.sqrt(methods * (methods + 1) / 12 / series) / 2
    )


def worse_than_best(mean_ranks: FloatArray, margin: float) -> BoolArray:
    """Whether each method's interval lies wholly above the best method's."""
    return mean_ranks - margin > mean_ranks.min() + margin
