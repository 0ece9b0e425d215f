"""Members' losses as the response of a regression."""

import numpy as np

from chordcast.arrays import BoolArray, FloatArray

# A perfect forecast has no logarithm, and a few absurd ones would decide a least-squares fit.
_SMALLEST, _LARGEST = 0.02, 1e4


def usable_losses(losses: FloatArray, failed: BoolArray) -> FloatArray:
    """(series, members), finite. A member that failed counts as twice as bad as the series' worst."""
    losses = np.clip(np.nan_to_num(losses, nan=1.0), _SMALLEST, _LARGEST)
    return np.where(failed, 2 * losses.max(axis=1, keepdims=True), losses)
