"""Sample paths that add up. Every series' errors are driven by the same few seeded shocks, through its own loadings,
so any process can draw any bottom series' paths, and a total's are the sum of its parts'.

Half of the shocks last through the horizon, and half pass with each step.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.hierarchy.knots import SCORES
from chordcast.hierarchy.projection import unit_rows
from chordcast.hierarchy.tree import Tree
from chordcast.seeds import stable_seed

RANK = 32  # of each half
FEWEST_DRAWS = 500  # from which a total's quantiles are read
_BATCH = 256


def step_bands(horizon: int) -> list[range]:
    """Loadings are fitted to up to three bands of steps, and interpolated between them."""
    edges = sorted({0, max(horizon // 6, 1), max(horizon // 2, 1), horizon})
    return [range(start, end) for start, end in zip(edges, edges[1:], strict=False)]


@lru_cache(maxsize=2)
def band_shares(horizon: int) -> FloatArray:
    """(steps, bands)."""
    centres = [np.mean(band) for band in step_bands(horizon)]
    return np.transpose([np.interp(np.arange(horizon), centres, row) for row in np.eye(len(centres))])


def shocks(seed: int, horizon: int, count: int) -> Iterator[FloatArray]:
    """(2 * RANK, draws) at each step. Draws come in mirrored pairs."""
    random, pairs = np.random.default_rng(stable_seed("hierarchy", seed)), (max(count, FEWEST_DRAWS) + 1) // 2
    lasting = np.sqrt(horizon / 2) * random.standard_normal((pairs, RANK))
    for _ in range(horizon):
        lasting = lasting + random.standard_normal((pairs, RANK))
        halves = np.stack([unit_rows(lasting), unit_rows(random.standard_normal((pairs, RANK)))], axis=1)
        flat = halves.reshape(pairs, -1)
        variances, axes = np.linalg.eigh(flat.T @ flat / pairs)
        # At a fixed radius, or else the skew of thousands of series would rise and fall together with it.
        even = np.sqrt(RANK) * unit_rows((flat @ (axes / np.sqrt(variances)) @ axes.T).reshape(halves.shape))
        yield np.stack([even, -even], axis=1).reshape(2 * pairs, -1).T.copy()


def summed_draws(
    tree: Tree, rows: range, knots: FloatArray, loadings: FloatArray, shares: FloatArray, shock: FloatArray
) -> FloatArray:
    """(rows, draws) of these totals at one step, from the bottom series' (series, knots) and (series, bands, ranks)."""
    totals = tree.totals_of.T - rows.start
    totals[totals >= len(rows)] = -1
    parts, sums = np.flatnonzero((totals >= 0).any(axis=1)), np.zeros((len(rows), shock.shape[1]))
    for start in range(0, len(parts), _BATCH):
        some = parts[start : start + _BATCH]
        _add(knots[some], unit_rows(shares @ loadings[some]) @ shock[:, ::2].copy(), totals[some], sums)
    return sums


def own_draws(knots: FloatArray, loadings: FloatArray, by_step: FloatArray) -> FloatArray:
    """(steps, draws) of one bottom series, from its (steps, knots), its (bands, ranks) and every step's shocks."""
    steps = len(knots)
    scores = (unit_rows(band_shares(steps) @ loadings)[:, None] @ by_step)[:, 0, ::2]
    draws = np.zeros((steps, by_step.shape[2]))
    _add(knots, scores, np.arange(steps)[:, None], draws)
    return draws


def _add(knots: FloatArray, scores: FloatArray, targets: IntArray, sums: FloatArray) -> None:
    from chordcast.numerics.mirrored_draws import add_mirrored_draws

    knots, scores, targets = np.ascontiguousarray(knots, float), np.ascontiguousarray(scores), targets.copy("C")
    add_mirrored_draws(knots, scores, SCORES[-1], targets, sums)
