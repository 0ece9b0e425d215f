"""A gap takes the level around it and the season of other cycles, where a straight line would teach a false shape."""

import numpy as np

from chordcast.preparation.change import Change
from chordcast.preparation.shape import is_slow, shape_of
from chordcast.series import Series, filled


def fill_gaps(series: Series) -> Change | None:
    from chordcast.numerics.medians import running_median

    unknown = ~series.observed & ~series.closed[: len(series)]
    if not unknown.any() or is_slow(series) or (shape := shape_of(series)).period == 1:
        return None
    level = filled(running_median(shape.adjusted, 2), series.observed)
    seen = series.values[series.observed]
    estimates = np.clip(shape.restored(level + shape.seasonal), seen.min(), seen.max())
    estimated = series.forgetting(unknown, np.where(unknown, estimates, series.values))
    return Change(estimated)
