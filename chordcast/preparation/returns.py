"""A rare negative among small sales is a returned item, and no reason to forecast below zero."""

import numpy as np

from chordcast.preparation.change import Change, set_aside
from chordcast.series import Series

_RARE = 0.02
_FEWEST_POINTS = 12
_SMALL_COUNT = 30
_MOST_REPEATS = 0.34  # of the negatives, that follow another


def set_aside_returns(series: Series) -> Change | None:
    count, seen = np.count_nonzero(series.seen < 0), series.seen
    if not 0 < count <= max(_RARE * len(seen), 1) or len(seen) < _FEWEST_POINTS or seen.max() <= 0:
        return None
    negative, grain = series.known < 0, np.diff(np.unique(seen)).min()
    is_count = np.allclose(seen / grain, np.round(seen / grain)) and seen.mean() < _SMALL_COUNT * grain
    # A temperature or a profit slips below zero for several periods, and doesn't pile up at zero.
    repeats = np.count_nonzero(negative[1:] & negative[:-1])
    is_lone_leap = count == 1 and -seen.min() > np.median(seen) / 2
    is_slip = np.count_nonzero(seen == 0) < 3 * count and (repeats or not (is_count or is_lone_leap))
    if repeats > _MOST_REPEATS * count or is_slip:
        return None
    estimates = np.maximum(series.values, 0)
    return Change(series.forgetting(negative, estimates), repairs=(set_aside(series, negative, "return"),))
