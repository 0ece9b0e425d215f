"""The least-squares fit that the tests of nonlinearity and of changing variance share."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.autocorrelation import centred, dot
from chordcast.numerics.jit import kernel

# A regressor that keeps less than this share of its sum of squares is a combination of earlier ones.
COLLINEAR = 1e-14


@kernel
def unexplained_shares(rows: FloatArray) -> FloatArray:
    """1 - R² of the last row on a constant and the first 1, 2, ... of the others, by Gram-Schmidt. Overwrites rows."""
    count, length = rows.shape
    sizes, shares = np.empty(count), np.empty(count - 1)
    for row in range(count):
        sizes[row] = dot(rows[row], rows[row])
        deviations = centred(rows[row])
        for index in range(length):
            rows[row, index] = deviations[index]
    target = rows[count - 1]
    total = dot(target, target)
    for row in range(count - 1):
        regressor = rows[row]
        size = dot(regressor, regressor)
        if size > COLLINEAR * sizes[row]:
            for later in range(row + 1, count):
                slope = dot(regressor, rows[later]) / size
                for index in range(length):
                    rows[later, index] -= slope * regressor[index]
        shares[row] = dot(target, target) / total if total > COLLINEAR * sizes[count - 1] else 0.0
    return shares
