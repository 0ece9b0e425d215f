"""What a collection teaches about the network's forecasts, trusted as far as periods left out of training confirm."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray
from chordcast.legacy.dense.head import Head, head_inputs
from chordcast.legacy.dense.rows import Context, Rows
from chordcast.legacy.dense.trust import Trust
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

    def offsets(self, rows: Rows) -> FloatArray:
        """The corrected `rows.offsets`."""
        rows = rows.blended(self.view_shares)
        for_head, for_trees = head_inputs(rows, self.context), np.hstack([rows.inputs, rows.context])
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
