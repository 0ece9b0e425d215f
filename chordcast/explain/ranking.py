"""Which features a learner's choice depends on."""

import numpy as np
import pandas as pd

from chordcast.arrays import FloatArray
from chordcast.explain.response import Response
from chordcast.features.registry import FEATURE_DESCRIPTIONS
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

_GRID_POINTS, _SHUFFLES = 8, 2


def importance(model: Model | Result, member: str | None = None, sample: int = 200) -> pd.DataFrame:
    """One row a feature, the most important first: overall, or for one member or class.

    `permutation` is the root mean square change in the response when the feature is shuffled among `sample` training
    series. `partial_dependence` is the standard deviation of its curve, and `ice` the mean of each series' own.
    `impurity` is its share of the trees' gain, overall only and for learners with trees. `mean_rank` counts from 1.
    """
    response = Response.of(model)
    rows, chosen = response.sample(sample), response.chosen(member)
    unchanged, random = response(rows), np.random.default_rng(0)
    measures = np.zeros((len(response.features), 3))
    for column in np.flatnonzero(np.ptp(response.model.sample_features, axis=0) > 0).tolist():
        shuffled = np.repeat(rows[None], _SHUFFLES, axis=0)
        shuffled[:, :, column] = random.permuted(shuffled[:, :, column], axis=1)
        curves = response.with_values(rows, [column], response.grid(column, _GRID_POINTS))[..., chosen]
        change = np.sqrt(np.mean((response(shuffled) - unchanged)[..., chosen] ** 2))
        measures[column] = change, curves.mean(axis=1).std(axis=0).mean(), curves.std(axis=0).mean()
    table = pd.DataFrame(measures.round(12), columns=["permutation", "partial_dependence", "ice"])
    if member is None and (gain := _impurity(response.model)) is not None:
        table.insert(0, "impurity", gain)
    table["mean_rank"] = table.rank(ascending=False).mean(axis=1)
    table.insert(0, "feature", response.features)
    table["description"] = table["feature"].map(FEATURE_DESCRIPTIONS)
    return table.sort_values(["mean_rank", "permutation"], ascending=[True, False], ignore_index=True)


def _impurity(model: Model) -> FloatArray | None:
    learner = model.learner
    if hasattr(learner, "knowledge"):
        layers = [trees.importance for _, trees in learner.knowledge.weighting.layers]
        return np.mean(layers, axis=0) if layers else None
    return learner.trees.importance if hasattr(learner, "trees") else None
