"""Effects shared across a collection: a common one, a shift for each attribute's value, and each series' own part.

All three are normal, and their variances are estimated from the series (empirical Bayes).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, IntArray

_ROUNDS = 8
_SAY_OF_THE_GROUP = 4
_OWN_SHARE = 0.35  # of a term's prior size: how far series differ, until they show otherwise


@dataclass(frozen=True)
class Pooled:
    common: FloatArray  # (terms,)
    shifts: tuple[FloatArray, ...]  # for each attribute (values + 1, terms); the last row, for any other value, is zero
    variance: FloatArray  # (terms,) of a series' own part
    shift_variances: tuple[FloatArray, ...]
    common_variance: FloatArray  # (terms,) how unsure the common effect still is

    def means(self, kinds: IntArray) -> FloatArray:
        """(series, terms) for (series, attributes) values."""
        return self.common + sum(
            (shift[kinds[:, at]] for at, shift in enumerate(self.shifts)), np.zeros((len(kinds), 1))
        )


def pool(
    precisions: FloatArray,
    scores: FloatArray,
    priors: FloatArray,
    luck: FloatArray,
    belongs: FloatArray,
    kinds: IntArray,
    sizes: Sequence[int],
    given: Pooled | None = None,
) -> tuple[Pooled, FloatArray]:
    """And each series' effects. With `given`, its variances are kept, for one round.

    What all series say of a term's common effect is divided by its `luck`. `belongs` is (terms, groups).
    """
    usual = (_OWN_SHARE * priors) ** 2
    variance = given.variance if given else usual
    spreads = list(given.shift_variances) if given else [usual] * len(sizes)
    shifts = tuple(np.zeros((size + 1, len(priors))) for size in sizes)
    for _ in range(1 if given else _ROUNDS if len(scores) > 2 else 1):
        used, covariances = variance, np.linalg.inv(precisions + np.diag(1 / variance))
        # What each series says of its prior mean, once its own part is integrated out.
        weights = np.diag(1 / variance) - covariances / np.outer(variance, variance)
        pulls = _times(covariances, scores) / variance
        unsure = np.linalg.inv(weights.sum(axis=0) + np.diag(luck / priors**2))
        for _ in range(3 if sizes else 1):
            offsets = Pooled(np.zeros(len(priors)), shifts, variance, (), variance).means(kinds)
            common = unsure @ (pulls - _times(weights, offsets)).sum(axis=0)
            known = [_move_shifts(at, shifts, weights, pulls, common, kinds, spreads[at]) for at in range(len(sizes))]
        pooled = Pooled(common, shifts, used, tuple(spreads), np.diag(unsure))
        means = pooled.means(kinds)
        effects = _times(covariances, scores + means / variance)
        # MacKay's update: squares over the number of parameters that the data have determined.
        determined = np.sum(1 - np.diagonal(covariances, axis1=1, axis2=2) / variance, axis=0)
        squares = np.sum((effects - means) ** 2, axis=0)
        # One holiday says little of how far series differ, but all of them together do.
        alike = usual * (belongs @ ((squares / usual @ belongs + 0.5) / (determined @ belongs + 0.5)))
        variance = (squares + _SAY_OF_THE_GROUP * alike) / (determined + _SAY_OF_THE_GROUP)
        spreads = [
            (np.sum(shift**2, axis=0) + usual / 4) / (count + 1) for shift, count in zip(shifts, known, strict=True)
        ]
    return pooled, effects


def _move_shifts(
    at: int,
    shifts: tuple[FloatArray, ...],
    weights: FloatArray,
    pulls: FloatArray,
    common: FloatArray,
    kinds: IntArray,
    spread: FloatArray,
) -> FloatArray:
    """Refits one attribute's shifts in place, given the rest. Returns how many of them the data have determined."""
    own, count = shifts[at], len(shifts[at])
    others = common + sum(
        (shift[kinds[:, place]] for place, shift in enumerate(shifts) if place != at), np.zeros_like(pulls)
    )
    belongs = (kinds[:, at] % count == np.arange(count - 1)[:, None]).astype(float)
    summed = (belongs @ weights.reshape(len(weights), -1)).reshape(count - 1, *weights.shape[1:])
    covariances = np.linalg.inv(summed + np.diag(1 / spread))
    own[:-1] = _times(covariances, belongs @ (pulls - _times(weights, others)))
    determined: FloatArray = np.sum(1 - np.diagonal(covariances, axis1=1, axis2=2) / spread, axis=0)
    return determined


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    product: FloatArray = (matrices @ vectors[:, :, None])[:, :, 0]
    return product
