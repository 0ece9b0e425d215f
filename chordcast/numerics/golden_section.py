"""The least value of a function of one number."""

from collections.abc import Callable
from typing import Any

from chordcast.numerics.jit import template

_GOLDEN_SHARE = 0.6180339887498949


@template
def golden_section(loss: Callable[[Any, float], float], data: Any, low: float, high: float, steps: int) -> float:
    """Where `loss(data, x)` is least. Each step shrinks the bracket to 62%, which must hold a single dip."""
    near, far = low, high
    best = near + _GOLDEN_SHARE * (far - near)
    least = loss(data, best)
    for _ in range(steps):
        trial = near + _GOLDEN_SHARE * (best - near)
        value = loss(data, trial)
        if value < least:
            far, best, least = best, trial, value
        else:
            near, far = far, trial
    return best
