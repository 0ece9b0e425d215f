"""What only one learner has: FFORMS's out-of-bag votes, and fuma's partial effects and threshold search."""

from typing import Any

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.lookup import model_of, place_of
from chordcast.learners.fuma.weights import SEARCHED, THRESHOLDS
from chordcast.learners.model import Model
from chordcast.learners.ranks import RANKS, to_ranks
from chordcast.pipeline.options import label
from chordcast.pipeline.results import Result


def vote_matrix(model: Model | Result) -> pd.DataFrame:
    """One row a training series: its `label`, and each class's share of the votes of the trees that didn't see it."""
    learner = _learner(model, "fforms", "vote_matrix", "importance or weight_clusters")
    votes = pd.DataFrame(learner.oob_votes.astype(float), columns=learner.classes)
    votes.insert(0, "label", np.array(learner.classes)[learner.oob_labels])
    return votes


def partial_effects(model: Model | Result, level: float = 95) -> pd.DataFrame:
    """`feature`, `value`, `member` and `effect`: what each feature adds to each member's predicted log MSIS."""
    learner = _learner(model, "fuma", "partial_effects", "partial_dependence")
    effects = learner.effects[place_of("trained level", label(level), [label(known) for known in learner.levels])]
    parts = []
    for name, quantiles, table in zip(learner.feature_names, learner.quantiles, effects, strict=True):
        values = np.unique(quantiles[1:-1])  # the two extremes would squeeze the rest of a plot
        ranks = to_ranks(values[:, None], quantiles[None])[:, 0]
        for member, curve in zip(learner.outputs, table.T, strict=True):
            parts.append(
                pd.DataFrame(
                    {"feature": name, "value": values, "member": member, "effect": np.interp(ranks, RANKS, curve)}
                )
            )
    return pd.concat(parts, ignore_index=True)


def threshold_path(model: Model | Result) -> pd.DataFrame:
    """`level`, `combine`, `threshold`, the training series' mean `msis` there, and whether it was `chosen`."""
    learner = _learner(model, "fuma", "threshold_path", "weight_clusters")
    index = pd.MultiIndex.from_product(
        [learner.levels, SEARCHED, THRESHOLDS.round(10)], names=["level", "combine", "threshold"]
    )
    chosen = learner.chosen[..., None] == np.arange(len(THRESHOLDS))
    return pd.DataFrame({"msis": learner.paths.ravel(), "chosen": chosen.ravel()}, index).reset_index()


def _learner(source: Model | Result, suited: str, tool: str, instead: str) -> Any:
    model = model_of(source)
    if model.method != suited:
        raise OptionError(f"{tool} suits only {suited}, and this model is {model.method}. For it, try {instead}.")
    return model.learner
