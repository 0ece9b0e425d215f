"""How a forecast's errors at different steps move together, which decides the spread of a total."""

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.distributions import accumulate_shocks

# An error is a blend of processes whose shocks fade over these many steps: from noise to a random walk.
_MEMORIES = np.array([0.01, 1.5, 6.0, 30.0, 1e6])
_PRIOR_SHARES = np.array([0.45, 0.15, 0.1, 0.1, 0.1, 0.1])  # the last is of an error common to all steps
_PRIOR_PAIRS = 20.0
_LARGEST_SCORE = 2.5
_LONGEST_FACTORED = 1000


def correlated_scores(shocks: FloatArray, past_scores: FloatArray, steps: IntArray, widths: FloatArray) -> FloatArray:
    """Independent (paths, horizon) shocks, made as dependent as the (origins, steps) `past_scores`, which hold NaN.

    Where those are few, intervals whose `widths` grow with the step speak for a random walk.
    """
    walk = np.nan_to_num(1 - widths[0] / widths[-1]).clip(0, 0.9)
    prior = (1 - walk) * _PRIOR_SHARES + walk * (np.arange(len(_PRIOR_SHARES)) == len(_MEMORIES) - 1)
    shares, horizon = _fitted_shares(past_scores, steps, prior), shocks.shape[1]
    if horizon <= _LONGEST_FACTORED:
        correlations = sum(
            share * part for share, part in zip(shares, _kernels(np.arange(1, horizon + 1)), strict=True)
        )
        return shocks @ np.linalg.cholesky(correlations + 1e-9 * np.eye(horizon)).T
    # One filter with about the same memory, since the matrix would be too large.
    memories = np.r_[_MEMORIES, _MEMORIES[-1]][:, None]
    response = np.sqrt(shares / np.minimum(np.maximum(memories[:, 0] / 2, 1), horizon)) @ np.exp(
        -np.arange(horizon) / memories
    )
    return accumulate_shocks(shocks, response) / np.sqrt(np.cumsum(response**2))


def _kernels(steps: IntArray) -> list[FloatArray]:
    """Each process's correlations between these steps."""
    early, late = np.minimum.outer(steps, steps), np.maximum.outer(steps, steps)
    fading = [
        np.exp((early - late) / memory) * np.sqrt(np.expm1(-2 * early / memory) / np.expm1(-2 * late / memory))
        for memory in _MEMORIES
    ]
    return [*fading, np.ones(early.shape)]


def _fitted_shares(past_scores: FloatArray, steps: IntArray, prior: FloatArray) -> FloatArray:
    from scipy.optimize import nnls

    known = np.isfinite(past_scores)
    scores = np.where(known, past_scores, 0).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    counts = known.T.astype(float) @ known
    products = scores.T @ scores / np.maximum(counts, 1)
    sizes = np.sqrt(np.diag(products))
    correlations = products / np.maximum(np.outer(sizes, sizes), 1e-12)
    weights = np.sqrt(counts * (np.outer(sizes, sizes) > 0)).ravel()
    design, hold = np.column_stack([part.ravel() for part in _kernels(steps)]), np.sqrt(_PRIOR_PAIRS)
    shares, _ = nnls(
        np.vstack([design * weights[:, None], hold * np.eye(len(_PRIOR_SHARES))]),
        np.r_[correlations.ravel() * weights, hold * prior],
    )
    return shares / shares.sum()
