"""From predicted interval scores to weights, and the search for the threshold that decides who takes part."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.evaluation.scores import msis
from chordcast.learners.blending import softmax
from chordcast.learners.losses import usable_losses
from chordcast.reference.reference_set import ReferenceSet

THRESHOLDS = np.linspace(0, 1, 11)
SEARCHED = ("weighted", "mean")
_ANCHOR_SHARES = (0.0, 0.2, 0.4, 0.6)
_NEAR_TIE = 1.1  # a runner-up within this of the best mean may well be the better at the next origin
_WORST_COUNTED = 0.995  # a quantile of the members' scores, so that one wild series can't decide the search
# Of the best score. However many holdouts there are, they share one stretch of time, whose luck won't repeat.
_LUCK, _DEAREST = 0.0075, 0.01
_OPTIMISM = 0.03  # the GAMs have seen these holdouts, so a smaller gain over the best member doesn't last


def adjusted_softmax(log_scores: FloatArray) -> FloatArray:
    """Over the last axis, of the scores standardised and negated: the lowest gets the most weight."""
    spread = log_scores.std(axis=-1, keepdims=True, ddof=min(1, log_scores.shape[-1] - 1))
    return softmax((log_scores.mean(axis=-1, keepdims=True) - log_scores) / np.maximum(spread, 1e-9))


def selected_weights(weights: FloatArray, threshold: float, combination: str) -> FloatArray:
    """Members with less than `threshold` times the largest weight get none."""
    selected = weights >= threshold * weights.max(axis=-1, keepdims=True)
    kept = selected * (1.0 if combination == "mean" else weights)
    return kept / kept.sum(axis=-1, keepdims=True)


def anchored(weights: FloatArray, anchor: FloatArray, combination: str) -> FloatArray:
    """`anchor` holds the best members' fixed shares, which only the weighted combination grants."""
    return weights * (1 - anchor.sum()) + anchor if combination == "weighted" else weights


def search(log_scores: FloatArray, reference: ReferenceSet, level: float) -> tuple[FloatArray, IntArray, FloatArray]:
    """The (SEARCHED, THRESHOLDS) mean MSIS, the threshold chosen for each of SEARCHED, and the anchor.

    Predicted logs speak of the usual series, and so overrate a member whose rare misses are huge. A fixed share for the
    member with the best mean keeps the combination from losing to it. It serves alone if no combination beats it.
    """
    losses = usable_losses(reference.msis(level), reference.failed)
    worst = np.quantile(losses, _WORST_COUNTED)
    losses, weights = np.minimum(losses, worst), adjusted_softmax(log_scores)
    anchors = _anchors(losses)
    holdouts = (reference.bounds(level), reference.actuals, reference.scales, level)
    found = [np.minimum(threshold_scores(weights, anchor, *holdouts), worst) for anchor in anchors]
    least = np.array([scores[0].mean(axis=1).min() for scores in found])
    good_enough = np.r_[np.full(len(least) - 1, 1 + _OPTIMISM), 1] * least.min()
    strongest = np.flatnonzero(least <= good_enough)[-1]
    scores = found[strongest]
    return scores.mean(axis=2), np.array([highest_as_good(each) for each in scores]), anchors[strongest]


def _anchors(losses: FloatArray) -> FloatArray:
    """(anchors, members), the weakest first. The last is the best member alone."""
    # One that is poor on most series has the best mean only by luck with a few.
    usual = np.log(losses).mean(axis=0)
    means = np.where(usual > np.median(usual), np.inf, losses.mean(axis=0))
    ranks = means.argsort(kind="stable").argsort()
    leaders = (ranks < 2) & (means <= _NEAR_TIE * means.min())
    return np.vstack([np.outer(_ANCHOR_SHARES, leaders / leaders.sum()), ranks == 0])


def threshold_scores(
    weights: FloatArray,
    anchor: FloatArray,
    bounds: tuple[FloatArray, ...],
    actuals: FloatArray,
    scales: FloatArray,
    level: float,
) -> FloatArray:
    """(SEARCHED, THRESHOLDS, series) the combination's MSIS, for the series that have one.

    `bounds` are the members' lower and upper, (series, members, horizon).
    """

    def score(threshold: float, combination: str) -> FloatArray:
        shares = anchored(selected_weights(weights, threshold, combination), anchor, combination)[:, None]
        lower, upper = ((shares @ bound)[:, 0] for bound in bounds)
        return msis(actuals, lower, upper, level, scales)

    scores = np.array([[score(threshold, combination) for threshold in THRESHOLDS] for combination in SEARCHED])
    finite = np.isfinite(scores).all(axis=(0, 1))
    return scores[..., finite] if finite.any() else np.zeros((*scores.shape[:2], 1))


def highest_as_good(scores: FloatArray) -> int:
    """Of (THRESHOLDS, series) scores, the threshold that selects the fewest members and is within noise of the best."""
    means = scores.mean(axis=1)
    excess = scores - scores[means.argmin()]
    noise = np.maximum(excess.std(axis=1) / np.sqrt(scores.shape[1]), _LUCK * means.min())
    return int(np.flatnonzero(excess.mean(axis=1) <= np.minimum(noise, _DEAREST * means.min()))[-1])
