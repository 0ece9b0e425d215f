"""A basis through which a few numbers vary smoothly over the steps of a horizon."""

from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from chordcast.arrays import FloatArray


@lru_cache(maxsize=64)
def step_tents(count: int, reach: int, horizon: int, dtype: DTypeLike = np.float64) -> FloatArray:
    """(count, horizon) tents, denser at the early steps. The last peaks at step `reach` and stays level beyond it."""
    steps, knots = np.log(np.arange(1, horizon + 1)), np.linspace(0, np.log(reach), count)
    return np.array([np.interp(steps, knots, tent) for tent in np.eye(count)], dtype=dtype)
