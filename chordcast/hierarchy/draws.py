"""Sample paths that add up. Every series' errors are driven by the same few seeded shocks, through its own loadings,
so any process can draw any bottom series' paths, and a total's are the sum of its parts'.

Half of the shocks last through the horizon, and half pass with each step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.hierarchy.projection import unit_rows
from chordcast.hierarchy.quantiles import SCORES
from chordcast.hierarchy.tree import Tree
from chordcast.seeds import stable_seed

RANK = 32  # of each half
FEWEST_DRAWS = 500  # from which a total's quantiles are read
_BATCH = 256
_MOST_PAIRS, _MOST_STEPS_HELD = 500, 1000  # 256 MB of shocks


def step_bands(horizon: int) -> list[range]:
    """Loadings are fitted to up to three bands of steps, and interpolated between them."""
    edges = sorted({0, max(horizon // 6, 1), max(horizon // 2, 1), horizon})
    return [range(start, end) for start, end in zip(edges, edges[1:], strict=False)]


@lru_cache(maxsize=2)
def band_shares(horizon: int) -> FloatArray:
    """(steps, bands)."""
    centres = [np.mean(band) for band in step_bands(horizon)]
    return np.transpose([np.interp(np.arange(horizon), centres, row) for row in np.eye(len(centres))])


@dataclass(frozen=True)
class Shocks:
    """The common shocks of `count` paths, which come in mirrored pairs.

    At most 500 pairs are drawn. Further paths meet the same shocks with some signs flipped, which makes them as good as
    new to any loadings, and keeps memory from growing with the number of paths.
    """

    seed: int
    horizon: int
    count: int

    @property
    def pairs(self) -> int:
        return min((max(self.count, FEWEST_DRAWS) + 1) // 2, _MOST_PAIRS)

    @cached_property
    def signs(self) -> FloatArray:
        """(rounds, 2 * RANK)."""
        random = np.random.default_rng(stable_seed("signs", self.seed))
        flipped = random.choice([-1.0, 1.0], (math.ceil(self.count / (2 * self.pairs)) - 1, 2 * RANK))
        return np.vstack([np.ones(2 * RANK), flipped])

    def by_step(self) -> Iterator[FloatArray]:
        """(2 * RANK, pairs) at each step."""
        random, pairs = np.random.default_rng(stable_seed("hierarchy", self.seed)), self.pairs
        lasting = np.sqrt(self.horizon / 2) * random.standard_normal((pairs, RANK))
        for _ in range(self.horizon):
            lasting = lasting + random.standard_normal((pairs, RANK))
            halves = np.stack([unit_rows(lasting), unit_rows(random.standard_normal((pairs, RANK)))], axis=1)
            flat = halves.reshape(pairs, -1)
            variances, axes = np.linalg.eigh(flat.T @ flat / pairs)
            # At a fixed radius, or else the skew of thousands of series would rise and fall together with it.
            even = np.sqrt(RANK) * unit_rows((flat @ (axes / np.sqrt(variances)) @ axes.T).reshape(halves.shape))
            yield even.reshape(pairs, -1).T.copy()

    def blocks(self) -> Iterator[FloatArray]:
        """(steps, 2 * RANK, pairs), for one run of steps after another. Only the first run is kept between calls."""
        yield self._first_block
        if self.horizon > _MOST_STEPS_HELD:
            yield from (shock[None] for shock in islice(self.by_step(), _MOST_STEPS_HELD, None))

    @cached_property
    def _first_block(self) -> FloatArray:
        steps = min(self.horizon, _MOST_STEPS_HELD)
        return np.fromiter(self.by_step(), np.dtype((float, (2 * RANK, self.pairs))), steps)


def summed_draws(
    tree: Tree,
    rows: range,
    grid: FloatArray,
    loadings: FloatArray,
    shares: FloatArray,
    shock: FloatArray,
    signs: FloatArray,
) -> FloatArray:
    """(rows, draws) of these totals at one step, from their parts' (series, levels) and (series, bands, ranks)."""
    totals = tree.totals_of.T - rows.start
    totals[totals >= len(rows)] = -1
    parts, sums = np.flatnonzero((totals >= 0).any(axis=1)), np.zeros((len(rows), 2 * len(signs) * shock.shape[1]))
    size = max(_BATCH // len(signs), 1)
    for start in range(0, len(parts), size):
        some = parts[start : start + size]
        turned = (unit_rows(shares @ loadings[some])[:, None] * signs).reshape(-1, 2 * RANK)
        _add(grid[some], (turned @ shock).reshape(len(some), -1), totals[some], sums)
    return sums


def own_draws(grid: FloatArray, loadings: FloatArray, shocks: Shocks) -> FloatArray:
    """(steps, draws) of one bottom series, from its (steps, quantiles) and its (bands, ranks)."""
    directions = unit_rows(band_shares(len(grid)) @ loadings)
    draws, done = np.zeros((len(grid), 2 * len(shocks.signs) * shocks.pairs)), 0
    for block in shocks.blocks():
        steps = np.arange(done, done := done + len(block))
        scores = (directions[steps, None] * shocks.signs) @ block
        _add(grid[steps], scores.reshape(len(steps), -1), steps[:, None], draws)
    return draws


def _add(grid: FloatArray, scores: FloatArray, targets: IntArray, sums: FloatArray) -> None:
    from chordcast.numerics.mirrored_draws import add_mirrored_draws

    grid, scores, targets = np.ascontiguousarray(grid, float), np.ascontiguousarray(scores), targets.copy("C")
    add_mirrored_draws(grid, scores, SCORES[-1], targets, sums)
