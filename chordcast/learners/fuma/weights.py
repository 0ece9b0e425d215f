"""From predicted interval scores to weights, and the search for the threshold that decides who takes part."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.evaluation.scores import msis
from chordcast.learners.blending import softmax

THRESHOLDS = np.linspace(0, 1, 11)
SEARCHED = ("weighted", "mean")


def adjusted_softmax(log_scores: FloatArray) -> FloatArray:
    """Over the last axis, of the scores standardised and negated: the lowest gets the most weight."""
    spread = log_scores.std(axis=-1, keepdims=True, ddof=min(1, log_scores.shape[-1] - 1))
    return softmax((log_scores.mean(axis=-1, keepdims=True) - log_scores) / np.maximum(spread, 1e-9))


def selected_weights(weights: FloatArray, threshold: float, combination: str) -> FloatArray:
    """Members with less than `threshold` times the largest weight get none."""
    selected = weights >= threshold * weights.max(axis=-1, keepdims=True)
    kept = selected * (1.0 if combination == "mean" else weights)
    return kept / kept.sum(axis=-1, keepdims=True)


def threshold_path(
    weights: FloatArray, bounds: tuple[FloatArray, ...], actuals: FloatArray, scales: FloatArray, level: float
) -> FloatArray:
    """(SEARCHED, THRESHOLDS) the combination's mean MSIS. `bounds` are the members' lower and upper, (n, M, H)."""

    def score(threshold: float, combination: str) -> float:
        shares = selected_weights(weights, threshold, combination)[:, None]
        lower, upper = ((shares @ bound)[:, 0] for bound in bounds)
        scores = msis(actuals, lower, upper, level, scales)
        return float(np.mean(scores, where=np.isfinite(scores))) if np.isfinite(scores).any() else 0.0

    return np.array([[score(threshold, combination) for threshold in THRESHOLDS] for combination in SEARCHED])
