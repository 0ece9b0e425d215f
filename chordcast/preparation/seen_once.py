"""What weekly data did once, a year ago, may be a season or a one-off. The interval holds both."""

import numpy as np

from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

_LEVEL_POINTS, _DEVIATIONS = 4, 4.0
_CHANCE = 0.25  # that it was a one-off


def doubt_last_year(series: Series, year: int) -> Change | None:
    start = len(series) - year
    if start < _LEVEL_POINTS:
        return None
    level, before = (np.median(series.values[end - _LEVEL_POINTS : end]) for end in (len(series), start))
    departures = np.resize(series.values[start - 1 :], series.horizon + 2) - before
    departures *= np.abs(departures) > _DEVIATIONS * np.median(np.abs(np.diff(series.values)))
    if not departures.any():
        return None

    near = np.array([departures[:-2], departures[1:-1], departures[2:]])  # A year is no whole number of weeks.

    def undo(distribution: Distribution) -> Distribution:
        taken = np.clip(distribution.median - level, near.min(axis=0).clip(max=0), near.max(axis=0).clip(min=0))
        return distribution.doubting(taken, _CHANCE)

    return Change(series, undo)
