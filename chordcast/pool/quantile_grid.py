"""The probabilities at which the global members give quantiles, and the distribution between and beyond them."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.distributions import normal_quantiles

PROBABILITIES = np.array([0.005, 0.025, 0.05, *(np.arange(1, 10) / 10), 0.95, 0.975, 0.995])
NORMAL_SCORES = normal_quantiles(PROBABILITIES)
MEDIAN = len(PROBABILITIES) // 2
LOWER, UPPER = MEDIAN - 4, MEDIAN + 4  # the 80% interval
_TAIL_GROWTH = 0.35


def values_at(quantiles: FloatArray, scores: FloatArray, known_scores: FloatArray = NORMAL_SCORES) -> FloatArray:
    """The values at normal scores (rows, horizon or 1), from (levels, horizon). Tails are heavier than a normal's."""
    excess = scores - np.clip(scores, known_scores[0], known_scores[-1])
    stretched = scores + _TAIL_GROWTH * excess * np.abs(excess)
    below = np.clip(np.searchsorted(known_scores, stretched) - 1, 0, len(known_scores) - 2)
    share, steps = (stretched - known_scores[below]) / np.diff(known_scores)[below], np.arange(quantiles.shape[1])
    return quantiles[below, steps] + share * (quantiles[below + 1, steps] - quantiles[below, steps])


def held_near(values: FloatArray, quantiles: FloatArray, widths: float = 1.0) -> FloatArray:
    """Within so many widths of the outermost interval, so that a fit that explodes can't take a combination along."""
    margin = widths * (quantiles[-1] - quantiles[0])
    return np.clip(values, quantiles[0] - margin, quantiles[-1] + margin)
