"""The errors of a simple seasonal forecast at past origins, in microseconds."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel


@kernel
def profile_errors(y: FloatArray, season: int, horizon: int, origins: int) -> FloatArray:
    """(origins, horizon), the latest first and NaN before the third point. The forecast is each phase's mean over
    three cycles, moved to the level of the last half cycle.
    """
    errors = np.full((origins, horizon), np.nan)
    for back in range(origins):
        origin = len(y) - (back + 1) * horizon
        if origin < 2:
            break
        period = season if origin >= season else 1
        cycles = min(origin // period, 3)
        profile = np.zeros(period)
        for place in range(origin - cycles * period, origin):
            profile[place % period] += y[place] / cycles
        recent, level = min(max(period // 2, 2), origin), 0.0
        for place in range(origin - recent, origin):
            level += (y[place] - profile[place % period]) / recent
        for step in range(horizon):
            errors[back, step] = y[origin + step] - profile[(origin + step) % period] - level
    return errors
