"""A level that has jumped, followed where the history confirms it."""

import math

import numpy as np

from chordcast.preparation.change import Change
from chordcast.preparation.shape import is_slow, shape_of
from chordcast.series import Series

_FEWEST_AFTER = 3
_DEVIATIONS, _MATERIAL = 8.0, math.log(1.5)
_SHORTEST_PERIOD_DAYS = 28


def follow_level_shift(series: Series) -> Change | None:
    """Brings the history before a shift to the new level, so that the season is learned at its new size.

    Only for months and quarters: a few days at another level are more often a holiday.
    """
    from chordcast.numerics.medians import quantile

    if (
        not series.seasons
        or (series.period_days or 0) < _SHORTEST_PERIOD_DAYS
        or len(series) < 2 * series.seasons[0] + 4
    ):
        return None
    if is_slow(series) or not (shape := shape_of(series)).is_ratio or series.is_zero[-3:].any():
        return None
    places = np.flatnonzero(series.observed)
    level, cycle = shape.level[places], max(round(shape.period), 4)
    steps = np.abs(np.diff(level))
    first = max(len(level) - 2 * cycle, cycle)
    if first > len(level) - _FEWEST_AFTER:
        return None
    start = first + int(np.argmax(steps[first - 1 : len(level) - _FEWEST_AFTER]))
    before, after = level[start - cycle : start], level[start:]
    shift, noise = quantile(after) - quantile(before), quantile(steps[-8 * cycle :], 0.7) / 1.47
    is_sharp = steps[start - 1] > 0.7 * abs(shift) > 0.7 * max(_MATERIAL, _DEVIATIONS * noise)
    if not is_sharp or max(np.ptp(before), np.ptp(after)) > 0.6 * abs(shift):
        return None
    scale = np.where(np.arange(len(series.scale)) < places[start], math.exp(-shift), 1.0)
    said = (
        f"Its level moved by {math.expm1(shift):+.0%} and has stayed there for {len(series) - places[start]} periods."
    )
    return Change(series.without(scale=scale), remarks=(("level_shift", said),))
