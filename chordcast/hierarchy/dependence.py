"""How the bottom series' errors move together, as loadings on a few common shocks.

They start from the holdout errors, with correlations shrunk. Then they are turned until the parts of every total add
up to the spread wanted of it, which a few holdouts alone would put far off.
"""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.hierarchy.draws import RANK, step_bands
from chordcast.hierarchy.projection import shrinkage_of, unit_rows
from chordcast.hierarchy.tree import Tree
from chordcast.seeds import stable_seed

_SWEEPS, _SWEEPS_OF_A_LARGE_TREE, _LARGE = 10, 3, 20_000
_LASTING_CORRELATION = 0.85  # between two steps of a shock that lasts, on average
_MOST_TURN, _MOST_EXPLAINED = 3.0, 0.9


def loadings_for(tree: Tree, errors: FloatArray, slopes: FloatArray, wanted: FloatArray, seed: int) -> FloatArray:
    """(bottom series, bands, 2 * RANK).

    `errors` is (rows, origins, steps). `slopes` is (bottom series, steps): how far each moves with its normal score.
    `wanted` is (totals, steps): the variance that those moves should add up to.
    """
    random, bands = np.random.default_rng(stable_seed("dependence", seed)), step_bands(errors.shape[2])
    lasting, own = _lasting_shares(tree, errors), np.nan_to_num(errors[tree.bottom])
    explained = min(1 - shrinkage_of(own.reshape(len(own), -1).astype(float)), _MOST_EXPLAINED)
    means = own.mean(axis=2)
    unit = float(slopes.max()) or 1.0
    loadings = np.zeros((len(own), len(bands), 2, RANK), np.float32)
    for half, (seen, shares) in enumerate([(means, lasting), ((own - means[..., None]), 1 - lasting)]):
        start = _directions(seen.reshape(len(own), -1), explained, random)
        for place, band in enumerate(bands):
            sizes = np.sqrt(shares[tree.bottom] * np.mean((slopes[:, band] / unit) ** 2, axis=1))
            spreads = np.sqrt(shares[: tree.total_count] * np.mean(wanted[:, band], axis=1)) / unit
            turned = _turned(tree, start, sizes.astype(np.float32), spreads)
            loadings[:, place, half] = turned * np.sqrt(shares[tree.bottom, None])
    return loadings.reshape(len(own), len(bands), -1)


def _lasting_shares(tree: Tree, errors: FloatArray) -> FloatArray:
    """Of each row's variance. Halfway between what its own errors show and its level's."""
    steps, filled = errors.shape[2], np.nan_to_num(errors).astype(float)
    squares = np.sum(filled**2, axis=(1, 2))
    known = (squares > 0) & (steps > 1)
    together = np.sum(filled.sum(axis=2) ** 2, axis=1) / np.where(known, squares, 1)
    shares = (together - 1) / max(steps - 1, 1) / _LASTING_CORRELATION
    for rows in tree.levels:
        usual = shares[rows][known[rows]].mean() if known[rows].any() else 0.5
        shares[rows] = np.where(known[rows], (shares[rows] + usual) / 2, usual)
    clipped: FloatArray = np.clip(shares, 0.03, 0.97)
    return clipped


def _directions(seen: FloatArray, explained: float, random: np.random.Generator) -> FloatArray:
    """Unit rows whose products are about the shrunk correlations."""
    turn = np.linalg.qr(random.standard_normal((max(seen.shape[1], RANK), RANK)))[0][: seen.shape[1]]
    count = len(seen)
    # Up to RANK series can each have a direction of their own.
    drawn = random.standard_normal((count, RANK))
    apart = np.linalg.qr(drawn.T)[0].T if count <= RANK else unit_rows(drawn)
    mixed = np.sqrt(explained) * unit_rows(unit_rows(seen.astype(float)) @ turn) + np.sqrt(1 - explained) * apart
    return unit_rows(mixed).astype(np.float32)


def _turned(tree: Tree, start: FloatArray, sizes: FloatArray, spreads: FloatArray) -> FloatArray:
    """Level by level, each total's parts lean toward or away from their sum, and then take back their own size."""
    rows, directions = sizes[:, None] * start, start
    summing = [tree.summing[level].astype(np.float32) for level in tree.levels[:-1]]
    for _ in range(_SWEEPS if len(tree) < _LARGE else _SWEEPS_OF_A_LARGE_TREE):
        for level, totals, adds in list(zip(tree.levels, tree.totals_of, summing, strict=False))[::-1]:
            sums, most = adds @ rows, adds @ sizes
            ratio = np.minimum(spreads[level], most) / np.maximum(np.linalg.norm(sums, axis=1), 1e-20)
            change = (np.clip(ratio, 1 / _MOST_TURN, 1e3) - 1) / np.maximum(most, 1e-20)
            rows += sizes[:, None] * (sums * change[:, None].astype(np.float32))[totals - level.start]
        directions = np.where(sizes[:, None] > 1e-15, unit_rows(rows), start)
        rows = sizes[:, None] * directions
    return directions
