"""What the fitted members do to a series first: check its length, keep its recent part, and standardise it."""

import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.errors import FitError

WINDOW = 2000
"""Costly members fit this many of the most recent points."""

_LONGEST_WINDOW = 20_000
_SMALLEST_RELATIVE_RANGE = 1e-4


class Standardised(NamedTuple):
    """`y = offset + scale * values`."""

    values: FloatArray
    offset: float
    scale: float

    @property
    def is_positive(self) -> bool:
        """Whether ratios of the values mean something, as multiplicative models and logarithms need."""
        return self.offset == 0 and bool(self.values.min() > 0)


def require_length(y: FloatArray, shortest: int) -> None:
    if len(y) < shortest:
        raise FitError(f"it needs {shortest} points, and the series has {len(y)}")


def is_constant(y: FloatArray) -> bool:
    return bool(y.min() == y.max())


def recent(y: FloatArray, seasons: Seasons = ()) -> FloatArray:
    """The last `WINDOW` points, stretched to three of the longest season given."""
    wanted = math.ceil(3 * max(seasons, default=0))
    return y[-min(max(WINDOW, wanted), _LONGEST_WINDOW) :]


def repeated_seasons(seasons: Seasons, length: int) -> Seasons:
    """The seasons that the series covers more than twice, which is the least that tells a season from a trend."""
    return tuple(season for season in seasons if season >= 1.5 and length > 2 * round(season))


def standardise(y: FloatArray, keep_ratios: bool = False) -> Standardised:
    """Bring a series that isn't constant to unit size. `keep_ratios` leaves a positive one uncentred."""
    low, high = float(y.min()), float(y.max())
    if keep_ratios and low > 0 and high - low > _SMALLEST_RELATIVE_RANGE * high:
        scale = math.exp(np.log(y).mean())
        return Standardised(y / scale, 0.0, scale)
    offset, scale = low / 2 + high / 2, high / 2 - low / 2
    return Standardised((y - offset) / scale, offset, scale)
