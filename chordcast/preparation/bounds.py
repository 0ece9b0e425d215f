"""The floor and the cap, which hold for every method, and the floor that a running total is to itself."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series, UnusableSeries

_RECENT_POINTS = 24
_FEWEST_RISES, _UNEVEN = 40, 0.1
_WELL_OUTSIDE = 0.1  # of the bound's size


def clipped(distribution: Distribution, floor: FloatArray | float, cap: FloatArray | float) -> Distribution:
    return distribution.mapped(lambda values: np.minimum(np.maximum(values, floor), cap))


def hold_within_bounds(series: Series) -> Change:
    reason = far_outside(series)
    remarks = (("outside_bounds", f"{reason}, so its forecast mostly rests on that bound."),) if reason else ()
    floors, caps = bounds_ahead(series)

    def undo(distribution: Distribution) -> Distribution:
        held = clipped(distribution, floors, caps)
        # A bound that is close to the forecast moves its mean further than clipping that would.
        return held if series.floors is None and series.caps is None else replace(held, expected=None)

    return Change(series, undo, remarks=remarks)


def keep_running_total(series: Series) -> Change | None:
    """A series that has risen this often, by uneven amounts, and never fallen, can't fall."""
    known = series.seen
    moves = known[1:] - known[:-1]
    if np.count_nonzero(moves < 0) or np.count_nonzero(moves) < _FEWEST_RISES or moves.std() < _UNEVEN * moves.mean():
        return None

    def rising(values: FloatArray) -> FloatArray:
        return np.maximum.accumulate(np.maximum(values, known[-1]), axis=-1)

    return Change(series, lambda distribution: distribution.mapped(rising))


def bounds_ahead(series: Series) -> tuple[FloatArray, FloatArray]:
    """The floor and the cap at each step. Where a period has its own, that holds against the usual one."""
    if series.floors is None and series.caps is None:
        return np.full(series.horizon, series.lowest), np.full(series.horizon, max(series.cap, series.lowest))
    floors, caps = (
        np.full(series.horizon, np.nan) if own is None else own[len(series) :] for own in (series.floors, series.caps)
    )
    if (floors > caps).any():
        raise UnusableSeries(f"Its floor is above its cap at step {int(np.argmax(floors > caps)) + 1}. Correct either.")
    floors = np.where(np.isnan(floors), np.fmin(series.lowest, caps), floors)
    return floors, np.where(np.isnan(caps), np.maximum(series.cap, floors), caps)


def far_outside(series: Series, share: float = 0.5) -> str | None:
    """How the history defies a bound that was given, if at least this share of its recent points do so by far."""
    if (series.floor is None and series.cap == np.inf) or not series.observed.any():
        return None
    recent = series.seen[-max(_RECENT_POINTS, main_season(series.seasons)) :]
    for side, name, bound in ((1, "above the cap", series.cap), (-1, "below the floor", series.lowest)):
        if np.isfinite(bound) and np.mean(side * (recent - bound) > _WELL_OUTSIDE * abs(bound)) >= share:
            return f"Its recent values are around {np.median(recent):.4g}, well {name} of {bound:g}"
    return None
