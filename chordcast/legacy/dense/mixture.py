"""One distribution from several members': the outcome follows one of them, and more likely one that is sure of itself.

Unlike an average of quantiles, it widens where the members disagree, and a stray one hardly moves its median.
"""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.quantile_grid import LOWER, PROBABILITIES, UPPER

_MOST_FAVOUR = 3.0  # or a member that gives no interval would take all the weight


def step_weights(knots: FloatArray, shares: FloatArray) -> FloatArray:
    """(members, horizon), from (members, PROBABILITIES, horizon): each share over its width, beside the first's."""
    widths = knots[:, UPPER] - knots[:, LOWER]
    with np.errstate(divide="ignore", invalid="ignore"):
        favour = np.nan_to_num(widths[0] / widths, nan=1.0).clip(1 / _MOST_FAVOUR, _MOST_FAVOUR)
    weights: FloatArray = shares[:, None] * favour
    weights /= weights.sum(axis=0)
    return weights


def mixture_knots(knots: FloatArray, weights: FloatArray) -> FloatArray:
    """(PROBABILITIES, horizon). Each member's probability is spread evenly between its ascending knots."""
    joined = np.concatenate(list(knots))
    order = np.argsort(joined, axis=0, kind="stable")
    values, owners = np.take_along_axis(joined, order, axis=0), order // len(PROBABILITIES)
    reached = np.zeros(values.shape)
    for member, own in enumerate(knots):
        # Knots are counted and not compared, so that equal ones keep the probability that lies between them.
        passed = np.cumsum(owners == member, axis=0)
        reached += weights[member] * _interpolated(values, passed, own, PROBABILITIES[:, None])
    passed = np.sum(reached <= PROBABILITIES[:, None, None] + 1e-12, axis=1)
    passed[0] = 0  # all values up to the last member's first knot would tie for the lowest probability
    return _interpolated(PROBABILITIES[:, None], passed, reached, values)


def _interpolated(at: FloatArray, passed: IntArray, known_at: FloatArray, known: FloatArray) -> FloatArray:
    """Down each column, where `passed` counts the known points that come before. It is level beyond the ends."""
    ends = np.maximum(passed - 1, 0), np.minimum(passed, len(known) - 1)
    (left, right), (low, high) = ([np.take_along_axis(each, end, axis=0) for end in ends] for each in (known_at, known))
    along = np.divide(at - left, right - left, out=np.zeros(passed.shape), where=right > left).clip(0, 1)
    found: FloatArray = low + along * (high - low)
    return found
