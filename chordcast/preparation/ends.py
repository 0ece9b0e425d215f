"""Unknown points at either end of a history. Those at its end are forecast across, so the intervals widen."""

import numpy as np

from chordcast.preparation.change import Change
from chordcast.series import Series, UnusableSeries


def trim_ends(series: Series) -> Change | None:
    if series.observed[0] and series.observed[-1]:
        return None
    if not series.observed.any():
        raise UnusableSeries("Every one of its values is excluded or unknown. Narrow --exclude.")
    first, last = np.flatnonzero(series.observed)[[0, -1]]
    gap = len(series) - 1 - last
    trimmed = series.take(np.arange(first, len(series) + series.horizon), last + 1 - first)
    return Change(trimmed, lambda distribution: distribution.mapped(lambda values: values[..., gap:]))
