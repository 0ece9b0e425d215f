"""Taking a moving, weighted mean out of many columns at once."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel


@kernel
def less_local_mean(table: FloatArray, weights: FloatArray, stride: int, first: int, last: int) -> FloatArray:
    """Each row less the mean of those from `first` to `last` strides on, or 0 where none of them has weight."""
    rows, columns = table.shape
    rest, sums = np.empty((rows, columns)), np.empty(columns)
    for phase in range(min(stride, rows)):
        count = (rows - phase + stride - 1) // stride
        sums[:], total = 0.0, 0.0
        for place in range(min(-last, 0), count):
            for moved, sign in ((place + last, 1.0), (place + first - 1, -1.0)):
                if 0 <= moved < count:
                    row = phase + moved * stride
                    weight = sign * weights[row]
                    total += weight
                    for column in range(columns):
                        sums[column] += weight * table[row, column]
            if place >= 0:
                row, is_known = phase + place * stride, total > 1e-9
                share = 1 / total if is_known else 0.0
                for column in range(columns):
                    rest[row, column] = is_known * (table[row, column] - share * sums[column])
    return rest
