"""Boosted trees that learn, from a collection, how far to shift the network's forecast."""

from typing import Any

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.dense.rows import LOWER, UPPER, Rows, quantile_slopes
from chordcast.numerics.trees import Trees
from chordcast.pool.deep.network import PROBABILITIES

_DECILES = slice(LOWER, UPPER + 1)
_CURVATURE = 0.25  # of the mean pinball loss in a shift, were the errors normal
_CONTEXT_EMPHASIS = 3.0
_BINS, _BINNED_ROWS = 64, 2000
_SETTINGS = {"eta": 0.12, "max_depth": 6, "colsample_bytree": 0.25, "min_child_weight": 10, "reg_lambda": 20}


def tree_inputs(rows: Rows) -> FloatArray:
    return np.hstack([rows.inputs, rows.context])


def grow_trees(inputs: FloatArray, rows: Rows, weights: FloatArray, seen: IntArray, rounds: int, seed: int) -> Trees:
    import xgboost

    offsets, actuals, floors = rows.offsets[seen, _DECILES], rows.actuals[seen], rows.floors[seen]
    inputs, weights = inputs[seen], weights[seen]
    mean, curvature = np.full(offsets.shape[1], 1 / offsets.shape[1], np.float32), _CURVATURE * weights

    def objective(shifts: FloatArray, _: Any) -> tuple[FloatArray, FloatArray]:
        slopes = quantile_slopes(offsets, actuals - shifts, floors - shifts, PROBABILITIES[_DECILES])
        return slopes @ mean * weights, curvature

    emphasis = np.where(np.arange(inputs.shape[1])[::-1] < rows.context.shape[1], _CONTEXT_EMPHASIS, 1.0)
    emphasis *= np.where(np.ptp(inputs, axis=0) > 0, 1, 1e-6)
    # Finding the bins in every row would take as long as growing the trees.
    bins = xgboost.QuantileDMatrix(inputs[:: len(seen) // _BINNED_ROWS + 1], max_bin=_BINS, nthread=1)
    labels = np.zeros(len(seen))
    table = xgboost.QuantileDMatrix(inputs, labels, feature_weights=emphasis, max_bin=_BINS, nthread=1, ref=bins)
    settings = _SETTINGS | {"max_bin": _BINS, "base_score": 0.0, "nthread": 1, "seed": seed % 2**31}
    return Trees.from_booster(xgboost.train(settings, table, rounds, obj=objective), np.zeros(1))
