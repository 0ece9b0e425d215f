"""What every family of features is given."""

import math
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season

# Features describe the latest points of a longer series, so that their cost is bounded.
LONGEST_DESCRIBED = 10_000
LONGEST_OPTIMISED = 2_000
CYCLES_KEPT = 3


@dataclass(frozen=True)
class Series:
    """`raw` is the whole series. `x` is its latest part with mean 0 and variance 1, or zeros if that is constant."""

    raw: FloatArray
    x: FloatArray
    seasons: Seasons
    period: int
    is_constant: bool

    @classmethod
    def standardised(cls, y: FloatArray, seasons: Seasons) -> "Series":
        raw = np.asarray(y, dtype=np.float64)
        kept = max(LONGEST_DESCRIBED, CYCLES_KEPT * round(max(seasons, default=1)))
        x = raw[-kept:]
        low, high = x.min(), x.max()
        if low == high:
            return cls(raw, np.zeros(len(x)), seasons, main_season(seasons), True)
        # Dividing by a power of two is exact, and keeps the squares of extreme values in range.
        x = np.ldexp(x, -math.frexp(max(-low, high))[1])
        x -= x.sum() / len(x)
        x /= np.sqrt((x * x).sum() / (len(x) - 1))
        return cls(raw, x, seasons, main_season(seasons), False)

    @property
    def latest(self) -> FloatArray:
        """The part of `x` that features with an optimiser look at."""
        return self.x[-LONGEST_OPTIMISED:]


def difference(x: FloatArray, lag: int = 1) -> FloatArray:
    """Differences of a standardised series; zeros where they vary only by rounding, as a straight line's do."""
    return without_rounding_noise(x[lag:] - x[:-lag])


def without_rounding_noise(x: FloatArray) -> FloatArray:
    """Zeros if a part of a standardised series is constant but for rounding, which has no structure to describe."""
    if len(x) and abs(x[0] - x[-1]) < 1e-10 and np.ptp(x) < 1e-10:
        return np.zeros(len(x))
    return x
