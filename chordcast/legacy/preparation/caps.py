"""Approaching a cap smoothly, and the ceiling that a history shows by often resting on it."""

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.preparation.change import Change
from chordcast.preparation.shape import runs_of
from chordcast.series import Series

_RECENT_POINTS, _FEWEST_POINTS = 200, 40
_RESTING_SHARE, _FEWEST_RESTS, _FEWEST_VALUES = 0.2, 4, 6


def approach_cap(series: Series) -> Change | None:
    """Values up to the recent highest stay as they are. Those above it bend toward the cap."""
    seen = series.values[series.observed][-_RECENT_POINTS:]
    if len(seen) >= _FEWEST_POINTS and _rests_on_its_highest(seen) and seen.max() < series.cap:
        remark = ("ceiling", f"It often reaches {seen.max():g} and never passes it, so neither does its forecast.")
        return Change(
            series, lambda distribution: distribution.mapped(lambda x: np.minimum(x, seen.max())), remarks=(remark,)
        )
    knee = seen[-max(main_season(series.seasons), 3) :].max(initial=-np.inf)
    if not 0 < (room := series.cap - knee) < np.inf:
        return None

    def bent(values: FloatArray) -> FloatArray:
        return np.where(values > knee, knee + room * np.tanh((values - knee) / room), values)

    return Change(series, lambda distribution: distribution.mapped(bent))


def _rests_on_its_highest(seen: FloatArray) -> bool:
    resting = seen == seen.max()
    if resting.mean() < _RESTING_SHARE:
        return False
    return len(runs_of(resting)[0]) >= _FEWEST_RESTS and len(np.unique(seen)) >= _FEWEST_VALUES
