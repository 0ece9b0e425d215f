"""The probabilities at which the global members give quantiles, and the distribution between and beyond them."""

from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.distributions import normal_quantiles

PROBABILITIES = np.array([0.005, 0.025, 0.05, *(np.arange(1, 10) / 10), 0.95, 0.975, 0.995])
NORMAL_SCORES = normal_quantiles(PROBABILITIES)
MEDIAN = len(PROBABILITIES) // 2
LOWER, UPPER = MEDIAN - 4, MEDIAN + 4  # the 80% interval
_TAIL_GROWTH = 0.35


def values_at(quantiles: FloatArray, scores: FloatArray, known_scores: FloatArray = NORMAL_SCORES) -> FloatArray:
    """The values at normal scores (rows, horizon or 1), from (levels, horizon). Tails are heavier than a normal's."""
    below, share = _places(scores, known_scores)
    steps = np.arange(quantiles.shape[1])
    return quantiles[below, steps] + share * (quantiles[below + 1, steps] - quantiles[below, steps])


def quantiles_at(quantiles: FloatArray, probabilities: FloatArray) -> FloatArray:
    """`values_at`, where every step has the same probabilities."""
    below, share = _places_of(np.asarray(probabilities, dtype=float).tobytes())
    return quantiles[below] + share[:, None] * (quantiles[1:] - quantiles[:-1])[below]


def _places(scores: FloatArray, known_scores: FloatArray) -> tuple[IntArray, FloatArray]:
    excess = scores - np.clip(scores, known_scores[0], known_scores[-1])
    stretched = scores + _TAIL_GROWTH * excess * np.abs(excess)
    below = np.clip(np.searchsorted(known_scores, stretched) - 1, 0, len(known_scores) - 2)
    return below, (stretched - known_scores[below]) / np.diff(known_scores)[below]


@lru_cache(maxsize=32)
def _places_of(probabilities: bytes) -> tuple[IntArray, FloatArray]:
    return _places(normal_quantiles(np.frombuffer(probabilities)), NORMAL_SCORES)


def held_near(values: FloatArray, quantiles: FloatArray, widths: float = 1.0) -> FloatArray:
    """Within so many widths of the outermost interval, so that a fit that explodes can't take a combination along."""
    margin = widths * (quantiles[-1] - quantiles[0])
    return np.clip(values, quantiles[0] - margin, quantiles[-1] + margin)
