"""Drawing training examples for the global members from a set of histories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.windows import Windows, windows_at

FEWEST_POINTS = 4
_HEAVIEST = 4.0


@dataclass(frozen=True)
class Batch:
    windows: Windows
    target: FloatArray  # (batch, horizon) what followed, in the windows' units
    known: FloatArray  # (batch, horizon) 0 past the history's end
    weight: FloatArray  # (batch, 1) turns an error in the windows' units into MASE's
    level: FloatArray  # (batch, 1) the last value in the windows' units


class Examples:
    """Picks a series by its share, and then an origin, the recent ones more often."""

    def __init__(
        self, family: Family, histories: Sequence[FloatArray], memory: float, shares: FloatArray | None = None
    ) -> None:
        """`memory` is the mean distance of an origin from its series' end, were series endless."""
        self.family, self.memory = family, memory
        self.lengths = np.array([len(history) for history in histories])
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.values = np.concatenate(histories)
        self.scales = np.concatenate([_running_scale(history, family.scale_lag) for history in histories])
        shares = (np.ones(len(histories)) if shares is None else shares) * (self.lengths > FEWEST_POINTS)
        self.cumulative_shares = np.cumsum(shares) / max(shares.sum(), 1e-300)

    def __bool__(self) -> bool:
        return bool(self.cumulative_shares[-1] > 0)

    def draw(self, size: int, random: np.random.Generator) -> Batch:
        series = np.searchsorted(self.cumulative_shares, random.random(size) * self.cumulative_shares[-1], "right")
        starts, lengths = self.starts[series], self.lengths[series]
        # The latest origins have few steps to learn from, so the preference for them starts half a horizon back.
        reach, lead = lengths - FEWEST_POINTS, self.family.horizon // 2
        back = -self.memory * np.log1p(random.random(size) * np.expm1(-reach / self.memory))
        back = np.where(back < lead, np.sqrt(back * np.minimum(lead, reach)), back)
        origins = starts + lengths - 1 - np.minimum(back.astype(int), reach - 1)
        windows = windows_at(self.family, self.values, starts, origins)

        places, ends = origins[:, None] + np.arange(self.family.horizon), (starts + lengths)[:, None]
        scale, usable = self.scales[origins - 1], windows.unit > 0
        unit = np.where(usable, windows.unit, 1)[:, None]
        target = (self.values[np.minimum(places, ends - 1)] - windows.last[:, None]) / unit
        weight = np.minimum(np.divide(windows.unit, scale, out=np.zeros(size), where=scale > 0), _HEAVIEST)
        arrays = (np.clip(target, -1e4, 1e4), (places < ends) & usable[:, None], weight[:, None])
        level = np.clip(windows.last[:, None] / unit, -1e6, 1e6)
        return Batch(windows, *(array.astype(np.float32) for array in (*arrays, level)))


def _running_scale(history: FloatArray, lag: int) -> FloatArray:
    """MASE's scale of the history up to and including each point."""
    scales = np.zeros(len(history))
    for used in dict.fromkeys((1, lag)):
        sizes = np.abs(history[used:] - history[:-used])
        scales[used:] = np.cumsum(sizes) / np.arange(1, len(sizes) + 1)
    return scales
