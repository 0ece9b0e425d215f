"""Friedman's H² (Friedman and Popescu, 2008): the share of a joint effect that separate effects leave unexplained."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chordcast.arrays import FloatArray
from chordcast.explain.ranking import importance
from chordcast.explain.response import Response
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

REST = "all others"
_DEFAULT_FEATURES = 6


def interactions(
    model: Model | Result, features: Sequence[str] | None = None, member: str | None = None, sample: int = 100
) -> pd.DataFrame:
    """`feature`, `other`, `h2` and `size` for each pair, and for each feature against "all others".

    By default the features are the six most important. `size` is the interaction's standard deviation in the
    response's units: two weak features can have a high H² that matters little. The cost grows as `sample` squared.
    """
    response = Response.of(model)
    if features is None:
        features = importance(model, member, sample)["feature"][:_DEFAULT_FEATURES].tolist()
    names = list(dict.fromkeys([features] if isinstance(features, str) else features))
    columns = {name: response.column(name) for name in names}
    rows, chosen = response.sample(sample), response.chosen(member)

    def crossed(*together: str) -> FloatArray:
        """At [i, k], these features come from series i, and the others from series k."""
        places = [columns[name] for name in together]
        return response.with_values(rows, places, rows[:, places])[..., chosen]

    whole, alone, found = response(rows)[:, chosen], {}, []
    for name in names:
        table = crossed(name)
        alone[name] = table.mean(axis=1)
        found.append((name, REST, *_unexplained(whole, alone[name] + table.mean(axis=0))))
    for first, second in itertools.combinations(names, 2):
        found.append((first, second, *_unexplained(crossed(first, second).mean(axis=1), alone[first] + alone[second])))
    return pd.DataFrame(found, columns=["feature", "other", "h2", "size"]).sort_values(
        "size", ascending=False, ignore_index=True
    )


def _unexplained(joint: FloatArray, separate: FloatArray) -> tuple[float, float]:
    total, left = joint.var(axis=0).mean(), (joint - separate).var(axis=0).mean()
    return min(float(left / total), 1.0) if total > 1e-20 else 0.0, float(np.sqrt(left))
