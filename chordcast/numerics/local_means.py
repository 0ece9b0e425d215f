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
        total = 0.0
        for column in range(columns):
            sums[column] = 0.0
        for place in range(phase + stride * min(-last, 0), rows, stride):
            # A row beyond either end has no weight, so one loop with no branch serves every row.
            entering, leaving, row = place + last * stride, place + (first - 1) * stride, max(place, phase)
            gained = weights[entering] if 0 <= entering < rows else 0.0
            lost = weights[leaving] if 0 <= leaving < rows else 0.0
            new, old = table[min(max(entering, 0), rows - 1)], table[min(max(leaving, 0), rows - 1)]
            total = total + gained - lost
            kept, share = (1.0, 1 / total) if total > 1e-9 else (0.0, 0.0)
            own, out = table[row], rest[row]
            for column in range(columns):
                sums[column] = sums[column] + gained * new[column] - lost * old[column]
                out[column] = kept * own[column] - share * sums[column]
    return rest
