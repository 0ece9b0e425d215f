"""Small counts: a quantile or a path of a series that takes only whole values is whole too."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.preparation.shape import distinct_steps
from chordcast.series import Series

_RECENT_POINTS, _FEWEST_POINTS = 500, 12
_LARGEST_TYPICAL_COUNT = 30


def keep_counts_whole(series: Series) -> Change | None:
    """The unit may be a pack of any size, so that scaling a series scales its forecast. Means stay as they are."""
    from chordcast.numerics.medians import quantile_of_sorted

    recent = np.sort(series.seen[-_RECENT_POINTS:])
    steps = distinct_steps(recent)
    if len(recent) < _FEWEST_POINTS or not 1 < len(steps) + 1 <= 0.6 * len(recent) or recent[0] < 0:
        return None
    unit, zeros = steps.min(), int(recent.searchsorted(0, "right"))
    is_small = quantile_of_sorted(recent[zeros:], 0.5) / unit <= _LARGEST_TYPICAL_COUNT + 0.5
    # Two values, such as a level before and after a change, are no sign of a unit unless one of them is a rare sale.
    is_shown = len(steps) > 2 or zeros > len(recent) / 2
    if not (is_small and is_shown and np.abs((counts := recent / unit) - np.rint(counts)).max() < 1e-6):
        return None

    def whole(values: FloatArray) -> FloatArray:
        return np.rint(values / unit) * unit

    def undo(distribution: Distribution) -> Distribution:
        rounded = distribution.mapped(whole)
        return Distribution(distribution.point, rounded.quantiles, rounded.paths, distribution.mean)

    return Change(series, undo)
