"""Turning normal scores into draws from tabulated distributions, and adding them up."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import kernel


@kernel
def add_mirrored_draws(grid: FloatArray, scores: FloatArray, reach: float, targets: IntArray, sums: FloatArray) -> None:
    """Each row's quantiles at each of its scores and then at minus that score, added to the rows of `sums` that its
    `targets` name, if not negative. The quantiles lie evenly from `-reach` to `reach`.
    """
    last = grid.shape[1] - 1
    draws = np.empty(2 * scores.shape[1])
    for row in range(len(grid)):
        own = grid[row]
        for pair in range(scores.shape[1]):
            place = min(max((scores[row, pair] + reach) * (last / (2 * reach)), 0.0), last - 1e-9)
            below = int(place)
            share = place - below
            draws[2 * pair] = own[below] + share * (own[below + 1] - own[below])
            draws[2 * pair + 1] = own[last - below] + share * (own[last - below - 1] - own[last - below])
        for target in targets[row]:
            if target >= 0:
                total = sums[target]
                for draw in range(len(draws)):
                    total[draw] += draws[draw]
