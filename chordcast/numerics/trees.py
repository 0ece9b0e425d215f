"""Decision trees as plain arrays, so that a stored model needs neither a pickle nor the library that grew it."""

import json
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Trees:
    """A sum of trees. A row goes left where its feature, as float32, is below the threshold."""

    roots: IntArray  # (trees,)
    first_output: IntArray  # (trees,) the first of the outputs that a tree's leaves add to
    feature: IntArray  # (nodes,) -1 at a leaf
    threshold: FloatArray  # (nodes,)
    left: IntArray  # (nodes,) at a leaf, its row of `leaves`
    right: IntArray  # (nodes,)
    leaves: FloatArray  # (leaves, width)
    importance: FloatArray  # (features,) each feature's share of the gain or impurity decrease
    base: FloatArray  # (outputs,)

    def predict(self, features: FloatArray) -> FloatArray:
        """(rows, features) without NaN, to (rows, outputs). A row's result doesn't depend on the other rows."""
        from chordcast.numerics.tree_walk import sum_trees

        rows = np.ascontiguousarray(features, dtype=np.float32)
        if rows.shape[1] != len(self.importance):
            raise ValueError(f"the trees read {len(self.importance)} features, got {rows.shape[1]}")
        totals = np.zeros((len(rows), len(self.base))) + self.base
        nodes = (self.feature, self.threshold, self.left, self.right)
        sum_trees(rows, self.roots, self.first_output, *nodes, self.leaves, totals)
        return totals

    def to_arrays(self) -> Arrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """Raises ValueError for links that would lead the compiled walk astray."""
        trees = cls(**arrays)
        split = np.flatnonzero(trees.feature >= 0)
        children = np.stack([trees.left[split], trees.right[split]])
        sound = (
            _within(trees.roots, len(trees.feature))
            and _within(children, len(trees.feature))
            and bool(np.all(children > split))
            and _within(trees.left[trees.feature < 0], len(trees.leaves))
            and _within(trees.feature[split], len(trees.importance))
            and _within(trees.first_output, len(trees.base) - trees.leaves.shape[1] + 1)
            and (len(trees.threshold), len(trees.first_output)) == (len(trees.feature), len(trees.roots))
        )
        if not sound:
            raise ValueError("the trees' links are broken")
        return trees

    @classmethod
    def from_booster(cls, booster: Any, base: FloatArray) -> Self:
        """From an XGBoost booster with one tree an output, whose margins started at `base`."""
        model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
        parts, gain = [], np.zeros(booster.num_features())
        for tree in model["trees"]:
            left, conditions = np.array(tree["left_children"]), np.array(tree["split_conditions"])
            feature = np.where(left < 0, -1, tree["split_indices"])
            np.add.at(gain, feature[left >= 0], np.array(tree["loss_changes"])[left >= 0])
            parts.append((feature, conditions, left, np.array(tree["right_children"]), conditions[:, None]))
        return cls._joined(parts, model["tree_info"], gain, base)

    @classmethod
    def from_forest(cls, forest: Any) -> Self:
        """From a scikit-learn forest classifier; `predict` then gives its class probabilities."""
        parts = []
        for estimator in forest.estimators_:
            tree = estimator.tree_
            # scikit-learn goes left at `<=`, which for float32 is `<` the next number up.
            rounded = tree.threshold.astype(np.float32)
            threshold = np.where(rounded > tree.threshold, rounded, np.nextafter(rounded, np.float32(np.inf)))
            shares = tree.value[:, 0] / tree.value[:, 0].sum(axis=1, keepdims=True) / len(forest.estimators_)
            feature = np.where(tree.children_left < 0, -1, tree.feature)
            parts.append((feature, threshold, tree.children_left, tree.children_right, shares))
        return cls._joined(parts, [0] * len(parts), forest.feature_importances_, np.zeros(len(forest.classes_)))

    @classmethod
    def _joined(cls, parts: list[Any], first_output: list[int], gain: FloatArray, base: FloatArray) -> Self:
        empty = (np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0, int), np.zeros((0, 1)))
        sizes = np.array([len(part[0]) for part in parts], dtype=int)
        roots = np.cumsum(sizes) - sizes
        feature, threshold, left, right, values = map(np.concatenate, zip(*(parts or [empty]), strict=True))
        shift, leaf = np.repeat(roots, sizes), feature < 0
        return cls(
            roots=roots.astype(np.int32),
            first_output=np.array(first_output, dtype=np.int32),
            feature=feature.astype(np.int16),
            threshold=np.where(leaf, 0, threshold).astype(np.float32),
            left=np.where(leaf, np.cumsum(leaf) - 1, left + shift).astype(np.int32),
            right=np.where(leaf, 0, right + shift).astype(np.int32),
            leaves=values[leaf].astype(np.float32),
            importance=gain / max(gain.sum(), 1e-300),
            base=np.asarray(base, dtype=np.float64),
        )


def _within(indices: IntArray, size: int) -> bool:
    return bool(np.all((indices >= 0) & (indices < size)))
