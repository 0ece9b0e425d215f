"""The random forest, with the thesis's treatments of class imbalance."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.trees import Trees

IMBALANCE_TREATMENTS = ("none", "priors", "balanced", "downsample")

_FEATURE_SHARE = 1 / 3
_MOST_ROWS_A_TREE = 10_000
_MOST_LEAVES = 400
"""About, for each tree. Leaves grow with the reference set, which bounds the model's size and smooths its votes."""


def grow_forest(features: FloatArray, labels: IntArray, tree_count: int, imbalance: str, seed: int) -> Trees:
    """`labels` count from 0 with none absent. The trees' prediction is each class's share of the votes."""
    from sklearn.ensemble import RandomForestClassifier

    generator = np.random.default_rng(seed)
    features = np.clip(features, -1e30, 1e30).astype(np.float32)
    if imbalance == "balanced":
        return Trees.from_forest(_balanced_forest(features, labels, tree_count, generator))
    rows = _equal_classes(labels, generator, replace=False) if imbalance == "downsample" else np.arange(len(labels))
    drawn = min(len(rows), _MOST_ROWS_A_TREE)
    forest = RandomForestClassifier(
        tree_count,
        max_samples=drawn,
        class_weight="balanced" if imbalance == "priors" else None,
        **_tree_settings(drawn, generator),
    )
    return Trees.from_forest(forest.fit(features[rows], labels[rows]))


def _tree_settings(row_count: int, generator: np.random.Generator) -> dict[str, Any]:
    return {
        "max_features": _FEATURE_SHARE,
        "min_samples_leaf": max(row_count // (2 * _MOST_LEAVES), 3),
        "random_state": int(generator.integers(2**32)),
    }


def _equal_classes(labels: IntArray, generator: np.random.Generator, replace: bool) -> IntArray:
    """As many rows of each class as the smallest has."""
    counts = np.bincount(labels)
    size = min(counts.min(), _MOST_ROWS_A_TREE // len(counts)) if replace else counts.min()
    classes = (np.flatnonzero(labels == label) for label in range(len(counts)))
    return np.concatenate([generator.choice(rows, size, replace=replace) for rows in classes])


def _balanced_forest(features: FloatArray, labels: IntArray, tree_count: int, generator: np.random.Generator) -> Any:
    """Chen, Liaw and Breiman (2004): every tree's bootstrap sample holds the classes in equal numbers."""
    from sklearn.tree import DecisionTreeClassifier

    trees = []
    for _ in range(tree_count):
        rows = _equal_classes(labels, generator, replace=True)
        trees.append(DecisionTreeClassifier(**_tree_settings(len(rows), generator)).fit(features[rows], labels[rows]))
    importance = np.mean([tree.feature_importances_ for tree in trees], axis=0)
    return SimpleNamespace(estimators_=trees, feature_importances_=importance, classes_=np.unique(labels))
