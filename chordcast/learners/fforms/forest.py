"""The random forest, with the thesis's treatments of class imbalance."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.trees import Trees

IMBALANCE_TREATMENTS = ("none", "priors", "balanced", "downsample")

_FEATURE_SHARE = 1 / 3
_MOST_ROWS_A_TREE = 10_000
_MOST_LEAVES = 400
"""About, for each tree. Leaves grow with the reference set, which bounds the model's size and smooths its votes."""

_MOST_VOTERS = 2000


class Forest(NamedTuple):
    trees: Trees  # their prediction is each class's share of the votes
    oob_votes: FloatArray  # (sample, classes) the same for training series, from the trees that didn't see each
    oob_labels: IntArray  # (sample,)


def grow_forest(features: FloatArray, labels: IntArray, tree_count: int, imbalance: str, seed: int) -> Forest:
    """`labels` count from 0 with none absent."""
    generator = np.random.default_rng(seed)
    features = np.clip(features, -1e30, 1e30).astype(np.float32)
    if imbalance == "balanced":
        forest, bags = _balanced_forest(features, labels, tree_count, generator)
    else:
        forest, bags = _bootstrapped_forest(features, labels, tree_count, imbalance, generator)
    sample = np.sort(generator.permutation(len(labels))[:_MOST_VOTERS])
    votes = np.zeros((len(sample), len(forest.classes_)))
    for tree, bag in zip(forest.estimators_, bags, strict=True):
        votes += tree.predict_proba(features[sample]) * ~np.isin(sample, bag)[:, None]
    voted = votes.any(axis=1)
    shares = votes[voted] / votes[voted].sum(axis=1, keepdims=True)
    return Forest(Trees.from_forest(forest), shares.astype(np.float32), labels[sample[voted]])


def _bootstrapped_forest(
    features: FloatArray, labels: IntArray, tree_count: int, imbalance: str, generator: np.random.Generator
) -> tuple[Any, list[IntArray]]:
    """With the rows that each tree saw."""
    from sklearn.ensemble import RandomForestClassifier

    rows = _equal_classes(labels, generator, replace=False) if imbalance == "downsample" else np.arange(len(labels))
    drawn = min(len(rows), _MOST_ROWS_A_TREE)
    forest = RandomForestClassifier(
        tree_count,
        max_samples=drawn,
        class_weight="balanced" if imbalance == "priors" else None,
        **_tree_settings(drawn, generator),
    )
    forest.fit(features[rows], labels[rows])
    return forest, [rows[bag] for bag in forest.estimators_samples_]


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


def _balanced_forest(
    features: FloatArray, labels: IntArray, tree_count: int, generator: np.random.Generator
) -> tuple[Any, list[IntArray]]:
    """Chen, Liaw and Breiman (2004): every tree's bootstrap sample holds the classes in equal numbers."""
    from sklearn.tree import DecisionTreeClassifier

    bags = [_equal_classes(labels, generator, replace=True) for _ in range(tree_count)]
    trees = [
        DecisionTreeClassifier(**_tree_settings(len(bag), generator)).fit(features[bag], labels[bag]) for bag in bags
    ]
    importance = np.mean([tree.feature_importances_ for tree in trees], axis=0)
    return SimpleNamespace(estimators_=trees, feature_importances_=importance, classes_=np.unique(labels)), bags
