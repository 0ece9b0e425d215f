"""What a collection teaches about the network's forecasts, trusted as far as periods left out of training confirm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.dense.context import Context
from chordcast.learners.auto.dense.effort import Effort
from chordcast.learners.auto.dense.examples import Examples
from chordcast.learners.auto.dense.head import Head, head_inputs
from chordcast.learners.auto.dense.rows import Rows
from chordcast.learners.auto.dense.trees import grow_trees, tree_inputs
from chordcast.learners.auto.dense.trust import Trust
from chordcast.learners.auto.dense.views import best_shares
from chordcast.numerics.trees import Trees


@dataclass(frozen=True)
class Correction:
    """Model `k` of each kind never saw fold `k`. One more, if there is one, saw all and counts for half."""

    context: Context
    heads: tuple[Head, ...]
    trees: tuple[Trees, ...]
    trust: Trust
    folds: int
    view_shares: FloatArray

    @classmethod
    def learned(cls, context: Context, examples: Examples, effort: Effort, seed: int) -> Self:
        rows, weights, random = examples.rows, examples.weights, np.random.default_rng(seed)
        shares = best_shares(rows.offsets, rows.moves, rows.actuals, weights)
        rows, folds = rows.blended(shares), examples.fold_of(examples.ages, effort.folds)
        parts = [folds != fold for fold in range(effort.folds + effort.refits)]
        for_head, for_trees = head_inputs(rows, context), tree_inputs(rows)
        heads = [Head.trained(for_head, rows, weights, np.flatnonzero(part), random) for part in parts]
        trees = [
            grow_trees(for_trees, rows, weights, np.flatnonzero(part), effort.tree_rounds, seed + number)
            for number, part in enumerate(parts)
        ]
        checked = examples.checked_rows(random)
        changes = _unseen_changes(heads, trees, for_head[checked], for_trees[checked], folds[checked])
        trust = Trust.fitted(rows.take(checked), changes, weights[checked], examples.independent_count)
        return cls(context, tuple(heads), tuple(trees), trust, effort.folds, shares)

    def offsets(self, rows: Rows, folds: IntArray | None = None) -> FloatArray:
        """The corrected `rows.offsets`. For rows of the past, `folds` says which models never saw them."""
        rows = rows.blended(self.view_shares)
        for_head, for_trees = head_inputs(rows, self.context), tree_inputs(rows)
        if folds is not None:
            return self.trust.applied(rows.offsets, _unseen_changes(self.heads, self.trees, for_head, for_trees, folds))
        by_head = self._averaged([head.changes(for_head) for head in self.heads])
        by_trees = self._averaged([trees.predict(for_trees) for trees in self.trees])
        return self.trust.applied(rows.offsets, np.hstack([by_head, by_trees]))

    def _averaged(self, answers: list[FloatArray]) -> FloatArray:
        mean: FloatArray = np.mean(answers[: self.folds], axis=0)
        return (mean + answers[-1]) / 2 if len(answers) > self.folds else mean

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {
            "trust": self.trust.parameters,
            "counts": np.array([len(self.heads), self.folds]),
            "view_shares": self.view_shares,
        }
        for number, head in enumerate(self.heads):
            arrays |= with_prefix(f"head{number}", vars(head))
        for number, trees in enumerate(self.trees):
            arrays |= with_prefix(f"trees{number}", trees.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, context: Context, arrays: Arrays) -> Self:
        count, folds = arrays["counts"].tolist()
        heads = tuple(Head(**under_prefix(f"head{number}", arrays)) for number in range(count))
        trees = tuple(Trees.from_arrays(under_prefix(f"trees{number}", arrays)) for number in range(count))
        return cls(context, heads, trees, Trust(arrays["trust"]), folds, arrays["view_shares"])


def _unseen_changes(
    heads: Sequence[Head], trees: Sequence[Trees], for_head: FloatArray, for_trees: FloatArray, folds: IntArray
) -> FloatArray:
    changes = np.zeros((len(folds), 4), np.float32)
    for fold in np.unique(folds):
        own = folds == fold
        changes[own] = np.hstack([heads[fold].changes(for_head[own]), trees[fold].predict(for_trees[own])])
    return changes
