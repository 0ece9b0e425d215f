"""How a learner's preference for each member changes along one or two features."""

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.response import Response
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

_CURVE_POINTS, _SURFACE_POINTS = 25, 12


def partial_dependence(
    model: Model | Result, feature: str, second: str | None = None, sample: int = 200
) -> pd.DataFrame:
    """The mean response of `sample` training series, with one feature or two set to each point of a grid.

    The columns are `member`, the features, the response (`weight`, `vote_share` or `advantage`) and `standard_error`.
    """
    response, names = Response.of(model), [feature] if second is None else [feature, second]
    if feature == second:
        raise OptionError(f"A surface needs two different features; got {feature!r} twice.")
    columns, rows = [response.column(name) for name in names], response.sample(sample)
    axes = [np.unique(response.grid(column, _SURFACE_POINTS if second else _CURVE_POINTS)) for column in columns]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(columns))
    curves = response.with_values(rows, columns, points).transpose(2, 0, 1)
    index = pd.MultiIndex.from_product([response.members, *axes], names=["member", *names])
    values = {
        response.meaning: curves.mean(axis=2).ravel(),
        "standard_error": curves.std(axis=2).ravel() / np.sqrt(len(rows)),
    }
    return pd.DataFrame(values, index).reset_index()


def ice_curves(model: Model | Result, feature: str, sample: int = 50) -> pd.DataFrame:
    """Each of `sample` training series' own curve: `member`, `series` (a number), the feature, and the response."""
    response = Response.of(model)
    column, rows = response.column(feature), response.sample(sample)
    grid = np.unique(response.grid(column, _CURVE_POINTS))
    curves = response.with_values(rows, [column], grid).transpose(2, 1, 0)
    index = pd.MultiIndex.from_product([response.members, range(len(rows)), grid], names=["member", "series", feature])
    return pd.DataFrame({response.meaning: curves.ravel()}, index).reset_index()
