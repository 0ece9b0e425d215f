"""Medians and means that skip NaN: of an array, of a moving window, and of the same phase in nearby cycles."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel

_WIDEST_EXACT, _BLOCKS = 92, 24  # on each side


@helper
def _insert(ordered: FloatArray, count: int, value: float) -> None:
    place = count
    while place > 0 and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value


@helper
def _middle(ordered: FloatArray, count: int) -> float:
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else np.nan


def quantile(x: FloatArray, share: float = 0.5) -> float:
    """NaN if no value is known. Many times faster than NumPy's on short arrays."""
    ordered = x.flatten()
    ordered.sort()
    return quantile_of_sorted(ordered, share)


def quantile_of_sorted(ordered: FloatArray, share: float) -> float:
    """Of ascending values, and then any NaN."""
    if not (count := int(ordered.searchsorted(np.nan))):
        return np.nan
    below, part = divmod(share * (count - 1), 1)
    return float(ordered.item(int(below)) * (1 - part) + ordered.item(int(below) + (part > 0)) * part)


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
    """The window is kept sorted between two infinities, with a further infinity for each point that it lacks."""
    medians, windows, count = np.empty(len(x)), np.empty((2, 2 * half + 3)), 0
    for place in range(2 * half + 3):
        windows[0, place] = windows[1, place] = np.inf if place else -np.inf
    for newest in range(len(x) + half):
        entering = x[newest] if newest < len(x) else np.nan
        leaving = x[newest - 2 * half - 1] if newest > 2 * half else np.nan
        count += np.isnan(leaving) - np.isnan(entering) * 1
        entering, leaving = np.inf if np.isnan(entering) else entering, np.inf if np.isnan(leaving) else leaving
        old, new = windows[newest & 1], windows[1 - (newest & 1)]
        for place in range(2 * half + 1):  # With no branch, this runs on the processor's vector units.
            before, own, after = old[place], old[place + 1], old[place + 2]
            below, above = before if before < leaving else own, own if own < leaving else after
            above = above if above < entering else entering
            new[place + 1] = below if below > above else above
        if newest >= half:
            medians[newest - half] = (new[(count + 1) // 2] + new[count // 2 + 1]) / 2 if count else np.nan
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
def moments(x: FloatArray) -> tuple[int, float, float, float]:
    """The count and the mean, and about that mean the sum of squares and that of neighbours' products."""
    count, total = 0, 0.0
    for value in x:
        if not np.isnan(value):
            count, total = count + 1, total + value
    mean, squares, products, before = total / count, 0.0, 0.0, 0.0
    for value in x:
        away = 0.0 if np.isnan(value) else value - mean
        squares, products, before = squares + away * away, products + away * before, away
    return count, mean, squares, products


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


@helper
def _median_of_six(a: float, b: float, c: float, d: float, e: float, f: float) -> float:
    """Of two sorted triples, the lesser of each opposite pair is in the lower half."""
    a, b, c = min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)
    d, e, f = min(d, e, f), max(min(d, e), min(max(d, e), f)), max(d, e, f)
    return (max(min(a, f), min(b, e), min(c, d)) + min(max(a, f), max(b, e), max(c, d))) / 2


@kernel
def phase_medians(x: FloatArray, period: float, cycles: int) -> FloatArray:
    """For each point, of the same phase in the nearest `cycles` other cycles. 0 where there is none."""
    medians, ordered, lags = np.empty(len(x)), np.empty(cycles + 1), np.empty(3 * cycles, np.int64)
    for away in range(len(lags)):
        lags[away] = round((away + 1) * period)
    near, middle, far = lags[0], lags[1], lags[2]
    for point in range(len(x)):
        if cycles == 6 and far <= point < len(x) - far:
            a, b, c = x[point - near], x[point - middle], x[point - far]
            d, e, f = x[point + near], x[point + middle], x[point + far]
            if not np.isnan(a + b + c + d + e + f):
                medians[point] = _median_of_six(a, b, c, d, e, f)
                continue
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
