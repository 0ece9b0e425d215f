"""Ridge regression's normal equations. For a few dozen unknowns, calling LAPACK costs more than solving them."""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, kernel, vectorised


@kernel
def solve_ridge(products: FloatArray, ridge: FloatArray, targets: FloatArray) -> FloatArray:
    """Solves (products + diag(ridge)) x = target for each row of `targets`, by Cholesky's method.

    `ridge` is positive, and `products` positive semi-definite. Any further rows and columns of it are ignored.
    """
    size = len(ridge)
    lower, solutions = np.empty((size, size)), np.empty((len(targets), size))
    for i in range(size):
        _substitute(lower, products[i], lower[i], i)
        rest = products[i, i] - _leading_dot(lower[i], lower[i], i)
        lower[i, i] = 1 / math.sqrt(max(rest, 0.0) + ridge[i])  # The diagonal holds reciprocals.
    for row in range(len(targets)):
        x = solutions[row]
        _substitute(lower, targets[row], x, size)
        for i in range(size - 1, -1, -1):
            x[i] = solved = x[i] * lower[i, i]
            for k in range(i):
                x[k] -= lower[i, k] * solved
    return solutions


@helper
def _substitute(lower: FloatArray, target: FloatArray, out: FloatArray, count: int) -> None:
    for i in range(count):
        out[i] = (target[i] - _leading_dot(lower[i], out, i)) * lower[i, i]


@vectorised
def _leading_dot(a: FloatArray, b: FloatArray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total
