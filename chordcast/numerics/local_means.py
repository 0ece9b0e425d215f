"""Taking a moving, weighted mean out of many columns at once."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel


@kernel
def less_local_mean(table: FloatArray, weights: FloatArray, stride: int, first: int, last: int) -> FloatArray:
    """Each row less the mean of those from `first` to `last` strides on, or 0 where none of them has weight."""
    rows, columns = table.shape
    rest = np.zeros((rows, columns))
    sums, totals = np.zeros((rows // stride + 2, columns)), np.zeros(rows // stride + 2)
    for phase in range(min(stride, rows)):
        count = (rows - phase + stride - 1) // stride
        for place in range(count):
            row = phase + place * stride
            totals[place + 1] = totals[place] + weights[row]
            for column in range(columns):
                sums[place + 1, column] = sums[place, column] + weights[row] * table[row, column]
        for place in range(count):
            start, end = min(max(place + first, 0), count), min(max(place + last + 1, 0), count)
            total, row = totals[end] - totals[start], phase + place * stride
            if total > 1e-9:
                for column in range(columns):
                    rest[row, column] = table[row, column] - (sums[end, column] - sums[start, column]) / total
    return rest
