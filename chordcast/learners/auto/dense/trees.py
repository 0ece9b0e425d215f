"""Boosted trees that learn, from a collection, how far to shift the network's forecast."""

from dataclasses import replace
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.dense.rows import ANSWER_COLUMNS, LOWER, UPPER, Rows, quantile_slopes
from chordcast.numerics.trees import Trees
from chordcast.pool.deep.network import PROBABILITIES

_DECILES = slice(LOWER, UPPER + 1)
_CURVATURE = 0.25  # of the mean pinball loss in a shift, were the errors normal
_CONTEXT_EMPHASIS = 3.0
_BINS, _BINNED_ROWS = 48, 1500
_SETTINGS = {"eta": 0.12, "max_depth": 6, "colsample_bytree": 0.36, "min_child_weight": 10, "reg_lambda": 20}


def tree_inputs(rows: Rows) -> FloatArray:
    return np.hstack([rows.inputs, rows.context])


def grow_trees(inputs: FloatArray, rows: Rows, weights: FloatArray, seen: IntArray, rounds: int, seed: int) -> Trees:
    import xgboost

    offsets, actuals, floors = rows.offsets[seen, _DECILES], rows.actuals[seen], rows.floors[seen]
    count, columns = inputs.shape[1], _columns(inputs, rows, seed)
    inputs, weights = inputs[:, columns][seen], weights[seen]
    mean, curvature = np.full(offsets.shape[1], 1 / offsets.shape[1], np.float32), _CURVATURE * weights

    def objective(shifts: FloatArray, _: Any) -> tuple[FloatArray, FloatArray]:
        slopes = quantile_slopes(offsets, actuals - shifts, floors - shifts, PROBABILITIES[_DECILES])
        return slopes @ mean * weights, curvature

    emphasis = np.where(columns >= rows.inputs.shape[1], _CONTEXT_EMPHASIS, 1.5)
    # Finding the bins in every row would take as long as growing the trees.
    bins = xgboost.QuantileDMatrix(inputs[:: len(seen) // _BINNED_ROWS + 1], max_bin=_BINS, nthread=1)
    labels = np.zeros(len(seen))
    table = xgboost.QuantileDMatrix(inputs, labels, feature_weights=emphasis, max_bin=_BINS, nthread=1, ref=bins)
    settings = _SETTINGS | {"max_bin": _BINS, "base_score": 0.0, "nthread": 1, "seed": seed % 2**31}
    trees = Trees.from_booster(xgboost.train(settings, table, rounds, obj=objective), np.zeros(1))
    feature = np.where(trees.feature < 0, -1, columns[trees.feature]).astype(trees.feature.dtype)
    return replace(trees, feature=feature, importance=np.bincount(columns, trees.importance, count).astype(float))


def _columns(inputs: FloatArray, rows: Rows, seed: int) -> IntArray:
    """Binning a column costs as much as growing trees on it, so each fold takes every other one of the network's."""
    places = np.arange(inputs.shape[1])
    is_skipped = (places < rows.inputs.shape[1] - ANSWER_COLUMNS) & (places % 2 != seed % 2)
    return np.flatnonzero((inputs.any(axis=0) & ~is_skipped) | (places == 0))
