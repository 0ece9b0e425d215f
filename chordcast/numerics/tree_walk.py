"""The compiled walk behind `Trees.predict`."""

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import kernel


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
    """Add every tree's leaf to `totals`. Trees are the outer loop, so that each stays in the cache."""
    for tree in range(len(roots)):
        for row in range(len(rows)):
            node = roots[tree]
            while feature[node] >= 0:
                node = left[node] if rows[row, feature[node]] < threshold[node] else right[node]
            for column in range(leaves.shape[1]):
                totals[row, first_output[tree] + column] += leaves[left[node], column]
