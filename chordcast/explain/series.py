"""Why one series got its weights."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from chordcast.arrays import FloatArray
from chordcast.explain.lookup import expect, find_series, own_rows
from chordcast.explain.response import Response
from chordcast.features.registry import FEATURE_DESCRIPTIONS
from chordcast.learners.ranks import feature_quantiles, to_ranks
from chordcast.pipeline.results import Result

_NEIGHBOURS, _SURROGATE_FEATURES = 2000, 5
_NUDGE = 0.2  # in ranks
_NOTICEABLE = 0.005


@dataclass(frozen=True, repr=False)
class Explanation:
    """`drivers` and `surrogate` concern `member`, and are empty for a method that doesn't read features."""

    unique_id: str
    member: str | None
    summary: str
    weights: pd.DataFrame  # member, weight
    drivers: pd.DataFrame  # feature, value, percentile, effect, description
    surrogate: pd.DataFrame  # feature, slope (from the least to the greatest value in training), description
    surrogate_r2: float

    def __repr__(self) -> str:
        return f"{self.unique_id}: {self.summary}"

    def _repr_html_(self) -> str:
        tables = (
            table.to_html(index=False, float_format="{:.3g}".format)
            for table in (self.weights, self.drivers[:5])
            if len(table)
        )
        return f"<p><b>{escape(self.unique_id)}</b>: {escape(self.summary)}</p>{''.join(tables)}"


def explain_series(result: Result, unique_id: object = None, member: str | None = None) -> Explanation:
    """The series' weights, and what moved `member`'s: by default the heaviest.

    A driver's `effect` is the response less its mean with that feature taken from the training series instead. The
    surrogate is LIME's: a sparse linear model of the response at nearby points.
    """
    series = find_series(expect(result, Result, "explain_series"), unique_id)
    name, weights = series.ids[0], positive_weights(own_rows(result, "weights", series).iloc[0])
    table = pd.DataFrame(weights.items(), columns=["member", "weight"])
    drivers = pd.DataFrame(columns=["feature", "value", "percentile", "effect", "description"])
    surrogate, fit = pd.DataFrame(columns=["feature", "slope", "description"]), np.nan
    if result.model is None or not result.model.learner.reads_features or not weights:
        return Explanation(name, None, describe_weights(weights), table, drivers, surrogate, fit)
    explainer = Explainer(Response(result.model), background=32)
    features = result.model.read_features(series.series(0))[0]
    member = member or explainer.favourite(features, weights)
    drivers, (surrogate, fit) = explainer.drivers(features, member), explainer.surrogate(features, member)
    return Explanation(
        name, member, f"{describe_weights(weights)} {describe_drivers(drivers, member)}", table, drivers, surrogate, fit
    )


def positive_weights(row: pd.Series) -> dict[str, float]:
    """From a row of `Result.weights`, the heaviest first."""
    pairs = [(str(name), float(weight)) for name, weight in row.items() if name != "unique_id" and weight > 0]
    return dict(sorted(pairs, key=lambda pair: -pair[1]))


class Explainer:
    def __init__(self, response: Response, background: int) -> None:
        self._response = response
        self._quantiles = feature_quantiles(np.asarray(response.model.sample_features, dtype=np.float64))
        self._typical = np.array([response.grid(column, background) for column in range(len(response.features))])
        self._descriptions = np.array([FEATURE_DESCRIPTIONS[name] for name in response.features])

    def favourite(self, features: FloatArray, weights: dict[str, float]) -> str:
        """The heaviest member, and among equals the one that the learner prefers."""
        preference = dict(zip(self._response.members, self._response(features[None])[0], strict=True))
        return max(weights, key=lambda name: (round(weights[name], 9), preference[name]))

    def drivers(self, features: FloatArray, member: str) -> pd.DataFrame:
        (place,), columns = self._response.chosen(member), np.arange(len(features))
        changed = np.tile(features, (*self._typical.shape, 1))
        changed[columns, :, columns] = self._typical
        effects = self._response(features[None])[0, place] - self._response(changed)[..., place].mean(axis=1)
        table = {
            "feature": np.array(self._response.features),
            "value": features,
            "percentile": 100 * to_ranks(features[None], self._quantiles)[0],
            "effect": effects.round(12),
            "description": self._descriptions,
        }
        order = np.argsort(-np.abs(effects), kind="stable")
        return pd.DataFrame({name: values[order] for name, values in table.items()})

    def surrogate(self, features: FloatArray, member: str) -> tuple[pd.DataFrame, float]:
        """Nudge the features' ranks, weight the points by nearness, choose features by the lasso, and fit a plane."""
        from sklearn.linear_model import LinearRegression, lars_path

        here, grid = to_ranks(features[None], self._quantiles)[0], np.linspace(0, 1, self._quantiles.shape[1])
        ranks = np.clip(here + np.random.default_rng(0).normal(0, _NUDGE, (_NEIGHBOURS, len(here))), 0, 1)
        points = np.column_stack(
            [np.interp(column, grid, known) for column, known in zip(ranks.T, self._quantiles, strict=True)]
        )
        y = self._response(points)[:, self._response.chosen(member)[0]]
        nearness = np.exp(-np.mean((ranks - here) ** 2, axis=1) / _NUDGE**2)
        x = (ranks - np.average(ranks, axis=0, weights=nearness)) * (np.ptp(points, axis=0) > 0)
        centred, root = y - np.average(y, weights=nearness), np.sqrt(nearness)
        kept, slopes, fit = np.zeros(0, dtype=int), np.zeros(0), np.nan
        if y.std() > 1e-9:
            kept = np.array(
                lars_path(x * root[:, None], centred * root / y.std(), method="lasso", max_iter=_SURROGATE_FEATURES)[1]
            )
            plane = LinearRegression().fit(x[:, kept], y, nearness)
            slopes, fit = plane.coef_, float(plane.score(x[:, kept], y, nearness))
        table = {
            "feature": np.array(self._response.features)[kept],
            "slope": slopes,
            "description": self._descriptions[kept],
        }
        return pd.DataFrame(table).sort_values("slope", key=abs, ascending=False, ignore_index=True), fit


def describe_weights(weights: dict[str, float]) -> str:
    names = list(weights)
    if not names:
        return "No member made this forecast; its problems say what it rests on."
    if len(names) == 1:
        return f"The forecast comes from {names[0]} alone."
    if np.ptp(list(weights.values())) < 1e-9:
        return f"The forecast combines {_joined(names)} equally."
    shown = [f"{name} ({weights[name]:.0%})" for name in names[:3] if weights[name] >= 0.01]
    rest = len(names) - len(shown)
    return f"The forecast combines {_joined(shown + [f'{rest} more'] * (rest > 0))}."


def describe_drivers(drivers: pd.DataFrame, member: str) -> str:
    noticeable = drivers[drivers["effect"].abs() >= max(_NOTICEABLE, 0.25 * drivers["effect"].abs().max())]
    if noticeable.empty:
        return f"No single feature makes much difference to {member}'s share."
    sentences = []
    for side, rows in (
        ("for", noticeable[noticeable["effect"] > 0][:2]),
        ("against", noticeable[noticeable["effect"] < 0][:1]),
    ):
        if reasons := [f"the {row.description} is {_standing(row.percentile)}" for row in rows.itertuples()]:
            sentences.append(f"{'In favour of' if side == 'for' else 'Against'} {member}: {_joined(reasons)}.")
    return " ".join(sentences).replace("the the ", "the ").replace("the how ", "how ")


def _standing(percentile: float) -> str:
    return ("very low", "low", "middling", "high", "very high")[int(np.searchsorted([10, 35, 65, 90], percentile))]


def _joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
