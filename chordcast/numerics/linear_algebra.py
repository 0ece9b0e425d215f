"""Small dense algebra for kernels. It avoids BLAS, whose call overhead and threads cost more than they save here."""

import math

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, vectorised


@vectorised
def dot(a: FloatArray, b: FloatArray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def copy_into(target: FloatArray, source: FloatArray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def fill(target: FloatArray, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@vectorised
def add_multiple(target: FloatArray, factor: float, source: FloatArray) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@helper
def normal_equations(columns: FloatArray, target: FloatArray, gram: FloatArray, moments: FloatArray) -> None:
    """Fill X'X and X'y. Each row of `columns` is one column of X."""
    for i in range(len(moments)):
        moments[i] = dot(columns[i], target)
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(columns[i], columns[j])


@helper
def solve_in_place(matrix: FloatArray, vector: FloatArray) -> None:
    """Solve a positive semi-definite system by Cholesky's method. An unknown that the others explain gets zero."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest * matrix[j, j]
            else:  # The diagonal holds reciprocals.
                matrix[i, i] = 1 / math.sqrt(rest) if rest > 1e-12 * matrix[i, i] else 0.0
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] *= matrix[i, i]
    for i in range(size - 1, -1, -1):
        vector[i] *= matrix[i, i]
        for k in range(i):
            vector[k] -= matrix[i, k] * vector[i]
