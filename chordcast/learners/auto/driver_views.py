"""The residual learner's views of each driver. Stored trees depend on them, down to their single precision."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel

VIEWS = 9  # of each driver
_PROFILE_CYCLES = 7


@kernel
def standardised(drivers: FloatArray, length: int) -> tuple[FloatArray, FloatArray]:
    """Each row by its first `length` values, and its running totals from 0. Where it is unknown, it is at its mean."""
    scores = np.empty(drivers.shape, np.float32)
    totals = np.empty((len(drivers), drivers.shape[1] + 1), np.float32)
    for row in range(len(drivers)):
        x, count, total, largest, squares = drivers[row], 0, 0.0, 0.0, 0.0
        for place in range(length):
            if not np.isnan(x[place]):
                count, total, largest = count + 1, total + x[place], max(largest, abs(x[place]))
        mean = total / max(count, 1)
        for place in range(length):
            squares += 0.0 if np.isnan(x[place]) else (x[place] - mean) * (x[place] - mean)
        spread = np.sqrt(squares / max(count, 1))
        spread = np.inf if spread <= 1e-9 * largest else spread
        totals[row, 0] = running = np.float32(0)
        for place in range(len(x)):
            score = np.float32(0.0 if np.isnan(x[place]) else min(max((x[place] - mean) / spread, -6.0), 6.0))
            running += score
            scores[row, place], totals[row, place + 1] = score, running
    return scores, totals


@kernel
def fill_views(
    scores: FloatArray, totals: FloatArray, short: int, long: int, origins: IntArray, targets: IntArray, out: FloatArray
) -> None:
    """Each driver at the target, and how far that is from what the network saw at the points that it leans on.

    They are the last VIEWS * drivers columns of `out`, view by view.
    """
    count, block = len(scores), max(short, 4)
    for row in range(len(targets)):
        origin, target = origins[row], targets[row]
        latest = target - short * ((target - origin) // short + 1)
        last_long = target - long * ((target - origin) // long + 1)
        for driver in range(count):
            x, views = scores[driver], out[row, out.shape[1] - VIEWS * count + driver :]
            now, profile, usual = x[target], np.float32(0), np.float32(0)
            for back in range(_PROFILE_CYCLES):
                profile += _at(x, latest - back * short, now)
            for back in range(1, 4):
                usual += _at(x, origin - 1 - back * short, now)
            around, before = (
                _mean_before(totals[driver], target + 1, block),
                _mean_before(totals[driver], origin, block),
            )
            views[0], views[count] = now, now - _at(x, latest, now)
            views[2 * count] = now - profile / np.float32(_PROFILE_CYCLES)
            views[3 * count], views[4 * count] = now - _at(x, last_long, now), now - _at(x, target - 1, now)
            views[5 * count], views[6 * count] = now - around, now - before
            views[7 * count], views[8 * count] = _at(x, origin - 1, now) - usual / np.float32(3), around - before


@helper
def _at(x: FloatArray, place: int, otherwise: float) -> float:
    return x[place] if place >= 0 else otherwise


@helper
def _mean_before(totals: FloatArray, stop: int, count: int) -> float:
    start = max(stop - count, 0)
    return (totals[stop] - totals[start]) / (stop - start)
