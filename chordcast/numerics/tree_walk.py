"""The compiled walk behind `Trees.predict`."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import kernel

_ROWS_ABREAST = 32


@kernel
def sum_trees(
    rows: FloatArray,
    roots: IntArray,
    first_output: IntArray,
    feature: IntArray,
    threshold: FloatArray,
    left: IntArray,
    right: IntArray,
    leaves: FloatArray,
    totals: FloatArray,
) -> None:
    """Add every tree's leaf to `totals`. Trees are the outer loop, so that each stays in the cache.

    Several rows go down a tree abreast and with no branch, so the processor neither waits for one nor guesses its way.
    """
    nodes = np.empty(_ROWS_ABREAST, np.uint32)
    for tree in range(len(roots)):
        for first in range(0, len(rows), _ROWS_ABREAST):
            block = rows[first : first + _ROWS_ABREAST]
            for row in range(len(block)):
                nodes[row] = roots[tree]
            moving = True
            while moving:
                moving = False
                for row in range(len(block)):
                    node = nodes[row]
                    is_split = feature[node] >= 0
                    goes_left = block[row, np.uint16(feature[node] * is_split)] < threshold[node]
                    child = right[node] + (left[node] - right[node]) * goes_left
                    nodes[row], moving = node + (child - node) * is_split, moving | is_split
            for column in range(leaves.shape[1]):
                for row in range(len(block)):
                    totals[first + row, first_output[tree] + column] += leaves[left[nodes[row]], column]
