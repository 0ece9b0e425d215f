"""The seasonal pattern of a slow seller, where its few sales show one beyond doubt."""

import numpy as np

from chordcast.arrays import FloatArray

_CHANCE_OF_ILLUSION = 1e-3
_FEWEST_SALES = 3
_LONGEST = 1000
_OFF_SEASON = 0.25


def seasonal_indices(y: FloatArray, period: int) -> FloatArray:
    """(period,) with mean 1, starting at the first step ahead. All are 1 unless an F test tells the phases apart.

    The phases' means are shrunk toward each other by as much of their spread as noise explains.
    """
    from scipy.special import fdtrc

    sales = np.flatnonzero(y)
    cycles = min(len(y), max(_LONGEST, 2 * period), len(y) - sales[0] + period - 1) // period if len(sales) else 0
    recent = y[len(y) - cycles * period :].reshape(cycles, period)
    if period < 2 or cycles < 2 or np.count_nonzero(recent) < _FEWEST_SALES:
        return np.ones(period)
    recent = recent / recent.mean()
    # Square roots keep one large order from passing for a season, or from hiding one.
    roots = np.sqrt(recent)
    between, within = cycles * roots.mean(axis=0).var(ddof=1), roots.var(axis=0, ddof=1).mean()
    if (
        not between > within
        or fdtrc(period - 1, period * (cycles - 1), between / (within + 1e-12)) > _CHANCE_OF_ILLUSION
    ):
        return np.ones(period)
    return 1 + (1 - within / between) * (recent.mean(axis=0) - 1)


def in_season(y: FloatArray, indices: FloatArray) -> FloatArray:
    """The history over its indices, without the off-season, whose zeros say nothing of the level or of a stop."""
    past = indices[np.arange(-len(y), 0) % len(indices)]
    return y[past > _OFF_SEASON] / past[past > _OFF_SEASON]
