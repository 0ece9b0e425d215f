"""Medians and means that skip NaN: of an array, of a moving window, and of the same phase in nearby cycles."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel, vectorised

_WIDEST_EXACT, _BLOCKS = 92, 24  # on each side


@helper
def _insert(ordered: FloatArray, count: int, value: float) -> None:
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value


@vectorised
def _rank(ordered: FloatArray, count: int, value: float) -> int:
    below = 0
    for place in range(count):
        below += ordered[place] < value
    return below


@helper
def _middle(ordered: FloatArray, count: int) -> float:
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else np.nan


def quantile(x: FloatArray, share: float = 0.5) -> float:
    """NaN if no value is known. Many times faster than NumPy's on short arrays."""
    ordered = np.sort(x, axis=None)  # NaN goes last.
    if not (count := int(ordered.searchsorted(np.nan))):
        return np.nan
    below, part = divmod(share * (count - 1), 1)
    return float(ordered[int(below)] * (1 - part) + ordered[int(below) + (part > 0)] * part)


def running_median(x: FloatArray, half: int) -> FloatArray:
    """Of each point and `half` on either side, or as many as there are. NaN where none is known.

    A wide window takes the medians of short blocks first, since its cost would grow with its width.
    """
    size = half // _BLOCKS if half > _WIDEST_EXACT else 1
    if size == 1:
        return _running_median(x, half)
    coarse = _running_median(_block_medians(x, size), half // size)
    return np.repeat(coarse, size)[: len(x)]


@kernel
def _block_medians(x: FloatArray, size: int) -> FloatArray:
    medians, ordered = np.empty(-(-len(x) // size)), np.empty(size)
    for block in range(len(medians)):
        count = 0
        for value in x[block * size : (block + 1) * size]:
            if not np.isnan(value):
                _insert(ordered, count, value)
                count += 1
        medians[block] = _middle(ordered, count)
    return medians


@kernel
def _running_median(x: FloatArray, half: int) -> FloatArray:
    medians, ordered, count = np.empty(len(x)), np.empty(2 * half + 2), 0
    for newest in range(len(x) + half):
        entering = x[newest] if newest < len(x) else np.nan
        leaving = x[newest - 2 * half - 1] if newest > 2 * half else np.nan
        free = count
        if not np.isnan(leaving):  # The new point takes its place, so only the points between the two move.
            count, free = count - 1, _rank(ordered, count, leaving)
            while free < count and not ordered[free + 1] >= entering:
                ordered[free] = ordered[free + 1]
                free += 1
        if not np.isnan(entering):
            _insert(ordered, free, entering)
            count += 1
        if newest >= half:
            medians[newest - half] = _middle(ordered, count)
    return medians


@kernel
def running_mean(x: FloatArray, width: int) -> FloatArray:
    """Of `width` points around each, and at the ends of the first or last `width`. NaN where none is known."""
    sums, counts, means = np.zeros(len(x) + 1), np.zeros(len(x) + 1), np.empty(len(x))
    for point in range(len(x)):
        is_known = not np.isnan(x[point])
        sums[point + 1], counts[point + 1] = sums[point] + (x[point] if is_known else 0.0), counts[point] + is_known
    width = min(width, len(x))
    for point in range(len(x)):
        start = min(max(point - width // 2, 0), len(x) - width)
        count = counts[start + width] - counts[start]
        means[point] = (sums[start + width] - sums[start]) / count if count else np.nan
    return means


@kernel
def key_means(keys: IntArray, x: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """The mean under each key from 0 to `size`, or 0 where none is known, and the count."""
    sums, counts = np.zeros(size), np.zeros(size)
    for point in range(len(x)):
        if 0 <= keys[point] < size and not np.isnan(x[point]):
            sums[keys[point]] += x[point]
            counts[keys[point]] += 1
    for key in range(size):
        sums[key] /= max(counts[key], 1.0)
    return sums, counts


@kernel
def phase_medians(x: FloatArray, period: float, cycles: int) -> FloatArray:
    """For each point, of the same phase in the nearest `cycles` other cycles. 0 where there is none."""
    medians, ordered, lags = np.empty(len(x)), np.empty(cycles + 1), np.empty(3 * cycles, np.int64)
    for away in range(len(lags)):
        lags[away] = round((away + 1) * period)
    for point in range(len(x)):
        count = 0
        for lag in lags:
            for other in (point - lag, point + lag):
                if 0 <= other < len(x) and not np.isnan(x[other]):
                    value = x[other]
                    for place in range(count):  # An insertion with no branch to mispredict.
                        ordered[place], value = min(ordered[place], value), max(ordered[place], value)
                    ordered[count] = value
                    count += 1
            if count >= cycles:
                break
        medians[point] = _middle(ordered, count) if count else 0.0
    return medians
