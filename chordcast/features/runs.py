"""How often a series crosses its median, and how long it stays at one level."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.series import Series
from chordcast.numerics.jit import kernel

BINS = 10


def compute(series: Series) -> dict[str, float]:
    ordered = np.sort(series.x)
    # No value lies between the two middle ones, so the lower divides the series as their mean would.
    crossings, longest = _count_runs(series.x, ordered[0], ordered[(len(ordered) - 1) // 2], ordered[-1])
    return {"crossing_points": crossings, "flat_spots": longest}


@kernel
def _count_runs(x: FloatArray, low: float, median: float, high: float) -> tuple[int, int]:
    crossings, run, longest, previous_bin = 0, 0, 0, -1
    for index in range(len(x)):
        if index and (x[index] <= median) != (x[index - 1] <= median):
            crossings += 1
        current_bin = 0
        for edge in range(1, BINS):
            # A value on an edge belongs below it, however standardising rounded the two.
            if x[index] > low + edge * (high - low) / BINS + 1e-12:
                current_bin = edge
        run = run + 1 if current_bin == previous_bin else 1
        longest, previous_bin = max(longest, run), current_bin
    return crossings, longest
