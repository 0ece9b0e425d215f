"""From predicted interval scores to weights, and the search for the threshold that decides who takes part."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.evaluation.scores import msis
from chordcast.learners.blending import softmax
from chordcast.learners.losses import usable_losses
from chordcast.reference.reference_set import ReferenceSet

THRESHOLDS = np.linspace(0, 1, 11)
SEARCHED = ("weighted", "mean")
FAVOURS = (0.0, 0.5, 1.0, 2.0, 50.0)  # logs of the best member's gain in weight; with the last, it serves alone
# Of the best score. However many holdouts there are, they share one stretch of time, whose luck won't repeat.
_LUCK, _DEAREST = 0.005, 0.01
_OPTIMISM = 0.02  # the GAMs have seen these holdouts, so a smaller gain over a favoured member doesn't last


def adjusted_softmax(log_scores: FloatArray, favours: FloatArray | float = 0.0) -> FloatArray:
    """Over the last axis, of the scores standardised and negated: the lowest gets the most weight."""
    spread = log_scores.std(axis=-1, keepdims=True, ddof=min(1, log_scores.shape[-1] - 1))
    return softmax((log_scores.mean(axis=-1, keepdims=True) - log_scores) / np.maximum(spread, 1e-9) + favours)


def selected_weights(weights: FloatArray, threshold: float, combination: str) -> FloatArray:
    """Members with less than `threshold` times the largest weight get none."""
    selected = weights >= threshold * weights.max(axis=-1, keepdims=True)
    kept = selected * (1.0 if combination == "mean" else weights)
    return kept / kept.sum(axis=-1, keepdims=True)


def search(log_scores: FloatArray, reference: ReferenceSet, level: float) -> tuple[FloatArray, IntArray, FloatArray]:
    """The (SEARCHED, THRESHOLDS) mean MSIS, the threshold chosen for each of SEARCHED, and the members' favours.

    Predicted logs speak of the usual series, and so overrate a member whose rare misses are huge. Favouring the member
    with the best mean keeps the combination from losing to it.
    """
    means = usable_losses(reference.msis(level), reference.failed).mean(axis=0)
    tried = np.outer(FAVOURS, np.arange(len(means)) == means.argmin())
    holdouts = (reference.bounds(level), reference.actuals, reference.scales, level)
    found = [threshold_scores(adjusted_softmax(log_scores, favours), *holdouts) for favours in tried]
    least = np.array([scores[0].mean(axis=1).min() for scores in found])
    strongest = np.flatnonzero(least <= (1 + _OPTIMISM) * least.min())[-1]
    favours, scores = tried[strongest], found[strongest]
    return scores.mean(axis=2), np.array([highest_as_good(each) for each in scores]), favours


def threshold_scores(
    weights: FloatArray, bounds: tuple[FloatArray, ...], actuals: FloatArray, scales: FloatArray, level: float
) -> FloatArray:
    """(SEARCHED, THRESHOLDS, series) the combination's MSIS, for the series that have one.

    `bounds` are the members' lower and upper, (series, members, horizon).
    """

    def score(threshold: float, combination: str) -> FloatArray:
        shares = selected_weights(weights, threshold, combination)[:, None]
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
