"""A level that has jumped: followed where the history confirms it, and reported where it is too soon to tell."""

import math

import numpy as np

from chordcast.preparation.change import Change
from chordcast.preparation.shape import is_slow, shape_of
from chordcast.series import Series

_FEWEST_AFTER = 3
_DEVIATIONS, _MATERIAL = 8.0, math.log(1.5)
_RECENT_CHANGES, _JUMP_SIZE = 3, 8.0
_SHORTEST_PERIOD_DAYS = 28
RECENT_JUMP = ("recent_jump", "It jumped in its last three points, too recently to tell a new level from an outlier.")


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


def note_recent_jump(series: Series) -> Change | None:
    """A jump within the last few points that no season explains."""
    y = series.values
    if len(y) < 4 * _RECENT_CHANGES:
        return None
    for lag in (1, *(round(season) for season in series.seasons if len(y) > 2 * season)):
        changes = np.abs(y[lag:] - y[:-lag])[-100:]
        earlier, latest = changes[:-_RECENT_CHANGES], changes[-_RECENT_CHANGES:].max()
        if not len(earlier) or latest <= max(_JUMP_SIZE * earlier.mean(), 2 * earlier.max()):
            return None
    return Change(series, remarks=(RECENT_JUMP,))
