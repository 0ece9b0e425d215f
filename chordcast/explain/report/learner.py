"""The report's last section: what the model has learned."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.clusters import clustered, sample_weights
from chordcast.explain.dependence import ice_curves, partial_dependence
from chordcast.explain.insides import partial_effects, threshold_path, vote_matrix
from chordcast.explain.interaction import interactions
from chordcast.explain.plots import curves, models
from chordcast.explain.ranking import importance
from chordcast.explain.report.figures import Picture, Table, picture
from chordcast.explain.response import Response
from chordcast.explain.space import instance_space
from chordcast.features.registry import FEATURE_DESCRIPTIONS
from chordcast.learners.model import Model
from chordcast.pipeline.results import Result

_SAMPLE, _INTERACTION_SAMPLE, _SPACE_SAMPLE, _CURVES = 100, 50, 600, 3
_FEW_SERIES = 20
_HOW_IT_WORKS = {
    "auto": "weights pretrained global models and local ones by each series' features",
    "fforma": "gives every member a weight, from boosted trees that read each series' features",
    "fforms": "picks one class of model for each series, by the votes of a random forest that reads its features",
    "fformpp": "predicts each member's error from a series' features, and forecasts with those predicted to do best",
    "fuma": "predicts the quality of each member's intervals from a series' features, and combines the best",
}
_WITHOUT_FEATURES = (
    "In this older model, auto starts from a pretrained network, deep. Holdouts decide how far trees that learn "
    "from your collection correct it, and how much of the other members is mixed in."
)
_SEE_THE_MODEL = "A model's own report, from `chordcast report MODEL`, shows which features matter, and how."
_ADVANTAGE = "A member's advantage is how far its predicted error lies below the pool's average: 0.1 is about 10%."


@dataclass(frozen=True)
class Insides:
    sentences: list[str]
    tables: list[Table]
    pictures: list[Picture]


def describe_learner(source: Model | Result, weights: pd.DataFrame) -> Insides:
    """`weights` has a row for each of some series."""
    response = Response.of(source)
    model = response.model
    tables, pictures = [_member_table(model, weights)], []
    how = f"{model.method} {_HOW_IT_WORKS.get(model.method, 'combines members by the features of each series')}."
    if isinstance(source, Result) and model.learner.is_pretrained and len(weights) <= _FEW_SERIES:
        # A few series fall into no groups, and a pretrained meta-learner's curves are the same in every job.
        return Insides(
            [how, _SEE_THE_MODEL] if model.learner.reads_features else [_WITHOUT_FEATURES, *model.notes], tables, []
        )
    if len(weights):
        caption = "Series grouped by the weights that they get, with each group's average."
        draw = partial(models.plot_clusters, clustered(weights, 3))
        pictures.append(picture("Typical mixes", caption, draw, 1.4 + 0.24 * len(response.members)))
    if not model.learner.reads_features:
        return Insides([_WITHOUT_FEATURES, *model.notes], tables, pictures)
    ranking = importance(source, sample=_SAMPLE)
    leading = ranking[ranking["permutation"] > 1e-9]
    sentences = [how]
    if leading.empty:
        sentences.append("No feature changes its choice: it treats every series alike.")
    else:
        sentences.append(f"Its choice depends most on: {'; '.join(leading['description'][:3])}.")
        sentences += [_ADVANTAGE] * response.predicts_errors
        rows = [[row.feature, row.description] for row in leading[:10].itertuples()]
        tables.append(Table("The features that matter most, in order.", ["Feature", "Meaning"], rows))
        pictures += _feature_pictures(response, leading)
    with suppress(OptionError):  # training series that are all alike span no space
        pictures.append(_space_picture(source))
    return Insides(sentences, tables, pictures + _own_pictures(model))


def model_insides(model: Model) -> Insides:
    return describe_learner(model, sample_weights(model))


def _member_table(model: Model, weights: pd.DataFrame) -> Table:
    shares = weights.drop(columns="unique_id", errors="ignore")
    shares = shares[shares.mean().sort_values(ascending=False, kind="stable").index]
    rows = [
        [name, f"{column.mean():.1%}", f"{np.mean(column >= 0.01):.0%}"]
        for name, column in shares.items()
        if len(column)
    ]
    header, caption = (
        ["Member", "Mean weight", "Used by"],
        "A series uses a member that has 1% of its weight or more.",
    )
    if len(model.sample_losses) and model.pool == model.learner.outputs:
        alone = dict(zip(model.pool, model.sample_losses.mean(axis=0), strict=True))
        rows = [[*row, f"{alone[row[0]]:.2f}"] for row in rows]
        header.append("Error alone")
        caption += " Error is OWA on the training holdouts, where a seasonally adjusted naive forecast scores 1."
    return Table(caption, header, rows)


def _space_picture(source: Model | Result) -> Picture:
    space = instance_space(source, sample=_SPACE_SAMPLE)
    caption = "Series with similar features lie close together (principal components)."
    if placed := int((space["source"] == "input").sum()):
        outside = [str(name)[:40] for name in space.loc[space["outside"], "unique_id"]]
        caption += f" Unlike anything in training: {len(outside) or 'none'} of the {placed:,} of yours that are placed"
        caption += f", such as {', '.join(outside[:4])}." if outside else "."
    return picture("Map of the series", caption, partial(models.plot_instance_space, space))


def _feature_pictures(response: Response, leading: pd.DataFrame) -> list[Picture]:
    model, names, meaning = response.model, leading["feature"].tolist(), response.meaning.replace("_", " ")
    caption = "Several measures of how much each feature moves the choice, in order of their mean rank."
    pictures = [picture("What matters", caption, partial(models.plot_importance, leading), 4.2)]
    for name in names[:_CURVES]:
        caption = f"Mean {meaning} of the members that respond most to {FEATURE_DESCRIPTIONS[name]}."
        draw = partial(curves.plot_dependence, partial_dependence(model, name, sample=_SAMPLE))
        pictures.append(picture(f"Effect of {name}", caption, draw))
    caption = "Each grey line is one training series. Lines that aren't parallel show that other features matter too."
    pictures.append(
        picture(f"{names[0]}, series by series", caption, partial(curves.plot_ice, ice_curves(model, names[0], 40)))
    )
    if len(names) > 1 and model.method != "fuma":  # which is additive, and so has no interactions
        table = interactions(model, names[:5], sample=_INTERACTION_SAMPLE)
        caption = "Friedman's H²: the share of two features' joint effect that their separate effects don't explain."
        pictures.append(picture("Features that act together", caption, partial(models.plot_interactions, table)))
        first, second = table.loc[table["other"].isin(names), ["feature", "other"]].iloc[0]
        draw = partial(curves.plot_dependence, partial_dependence(model, first, second, _INTERACTION_SAMPLE))
        pictures.append(
            picture(f"{first} with {second}", "The strongest pair, for the member that responds most.", draw)
        )
    return pictures


def _own_pictures(model: Model) -> list[Picture]:
    if model.method == "fforms" and len(votes := vote_matrix(model)):
        caption = (
            "How trees that hadn't seen a series voted. A dark diagonal would mean that the best class is easy to tell."
        )
        return [picture("Out-of-bag votes", caption, partial(models.plot_votes, votes), 4.6)]
    if model.method != "fuma":
        return []
    return [
        picture(
            "Partial effects",
            "The feature on which the members differ most. A lower curve means better intervals.",
            partial(curves.plot_partial_effects, partial_effects(model)),
        ),
        picture(
            "How many members to keep",
            "The interval score in training at each threshold. The dots mark those chosen.",
            partial(curves.plot_threshold_path, threshold_path(model)),
        ),
    ]
