"""Friedman's (1984) super smoother for equally spaced points: running lines with a locally chosen span."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel

NARROW, MIDDLE, WIDE = 0.05, 0.2, 0.5


def supersmooth(y: FloatArray) -> FloatArray:
    """The smooth of y against time."""
    values = np.array(y, dtype=np.float64)
    return values if len(values) < 3 else _supersmooth(values)


@kernel
def _running_lines(y: FloatArray, span: float, smooth: FloatArray, left_out_error: FloatArray) -> None:
    """Fit a line around each point, and give the absolute error there had the point been left out."""
    length = len(y)
    half = max(int(0.5 * span * length + 0.5), 2)
    width = min(2 * half + 1, length)
    middle = (width - 1) / 2
    spread = width * (width * width - 1.0) / 12
    total = moment = 0.0
    for index in range(width):
        total += y[index]
        moment += (index - middle) * y[index]
    first = 0
    for index in range(length):
        if half < index < length - half:
            leaving, entering = y[first], y[first + width]
            total += entering - leaving
            moment += middle * leaving + (middle + 1) * entering - total
            first += 1
        offset = index - first - middle
        smooth[index] = total / width + offset * moment / spread
        left_out_error[index] = abs(y[index] - smooth[index]) / (1 - 1 / width - offset * offset / spread)


@kernel
def _supersmooth(y: FloatArray) -> FloatArray:
    length = len(y)
    smooths = np.empty((3, length))
    error, local_error, least_error = np.empty(length), np.empty(length), np.empty(length)
    best_span, blend, unused = np.empty(length), np.empty(length), np.empty(length)
    for row, span in enumerate((NARROW, MIDDLE, WIDE)):
        _running_lines(y, span, smooths[row], error)
        _running_lines(error, MIDDLE, local_error, unused)
        for index in range(length):
            if row == 0 or local_error[index] < least_error[index]:
                least_error[index], best_span[index] = local_error[index], span
    _running_lines(best_span, MIDDLE, blend, unused)
    for index in range(length):
        span = min(max(blend[index], NARROW), WIDE)
        other = 2 if span >= MIDDLE else 0
        share = (span - MIDDLE) / ((WIDE if span >= MIDDLE else NARROW) - MIDDLE)
        blend[index] = (1 - share) * smooths[1, index] + share * smooths[other, index]
    _running_lines(blend, NARROW, error, unused)
    return error
