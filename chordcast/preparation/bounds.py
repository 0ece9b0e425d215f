"""The floor and the cap, which hold for every method."""

import numpy as np

from chordcast.arrays import main_season
from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

_RECENT_POINTS = 24
_WELL_OUTSIDE = 0.1  # of the bound's size


def clipped(distribution: Distribution, floor: float, cap: float) -> Distribution:
    return distribution.mapped(lambda values: np.clip(values, floor, cap))


def hold_within_bounds(series: Series) -> Change:
    reason = far_outside(series)
    remarks = (("outside_bounds", f"{reason}, so its forecast mostly rests on that bound."),) if reason else ()
    return Change(series, lambda distribution: clipped(distribution, series.lowest, series.cap), remarks=remarks)


def far_outside(series: Series, share: float = 0.5) -> str | None:
    """How the history defies a bound that was given, if at least this share of its recent points do so by far."""
    if (series.floor is None and series.cap == np.inf) or not series.observed.any():
        return None
    recent = series.values[series.observed][-max(_RECENT_POINTS, main_season(series.seasons)) :]
    for side, name, bound in ((1, "above the cap", series.cap), (-1, "below the floor", series.lowest)):
        if np.isfinite(bound) and np.mean(side * (recent - bound) > _WELL_OUTSIDE * abs(bound)) >= share:
            return f"Its recent values are around {np.median(recent):.4g}, well {name} of {bound:g}"
    return None
