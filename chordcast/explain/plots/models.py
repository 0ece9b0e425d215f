"""A model's tables as pictures: importance, interactions, votes, clusters, the instance space, one series' drivers."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.interaction import REST
from chordcast.explain.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    VERMILION,
    add_legend,
    heat_map,
    label_axes,
    label_rows,
    prepared,
    require,
)
from chordcast.explain.series import Explanation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {
    "impurity": "impurity",
    "permutation": "permutation",
    "partial_dependence": "partial dependence",
    "ice": "ICE",
}
_DRIVERS = 8


def plot_importance(table: pd.DataFrame, count: int = 10, ax: "Axes | None" = None) -> "Axes":
    """The first `count` rows of `importance`, each measure as a share of its largest value among them."""
    rows, ax = require(table, ["feature", "mean_rank"], "importance")[:count], prepared(ax)
    entries = {}
    for index, (measure, name) in enumerate(_MEASURES.items()):
        if measure in rows:
            shares = rows[measure] / (rows[measure].max() or 1)
            entries[name] = ax.scatter(
                shares, np.arange(len(rows)), color=COLOURS[index], marker=MARKERS[index], s=26, alpha=0.85
            )
    label_rows(ax, rows["feature"].tolist())
    ax.set_xlim(-0.03, 1.05)
    ax.grid(axis="y", alpha=0.3)
    add_legend(label_axes(ax, "importance, relative to the greatest shown"), entries, columns=2)
    return ax


def plot_interactions(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """`interactions` as a matrix of H²."""
    require(table, ["feature", "other", "h2"], "interactions")
    mirrored = table[table["other"] != REST].rename(columns={"feature": "other", "other": "feature"})
    matrix = pd.concat([table, mirrored]).pivot(index="feature", columns="other", values="h2")
    names, ax = table.loc[table["other"] == REST, "feature"].tolist(), prepared(ax)
    heat_map(ax, matrix.reindex(index=names, columns=[*names, REST]), "{:.2f}", top=max(matrix.max().max(), 0.3))
    return ax


def plot_votes(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """`vote_matrix`, averaged over the series of each label."""
    means, ax = require(table, ["label"], "vote_matrix").groupby("label").mean(), prepared(ax, (7, 5))
    heat_map(ax, 100 * means.reindex([name for name in means.columns if name in means.index]), "{:.0f}")
    return label_axes(ax, "% of out-of-bag votes", "best class on the holdout")


def plot_clusters(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """The mean weights in each of `weight_clusters`."""
    groups = (
        require(table, ["cluster"], "weight_clusters").drop(columns="unique_id", errors="ignore").groupby("cluster")
    )
    means, ax = groups.mean().T, prepared(ax)
    means.columns = [f"group {number}\n{size / len(table):.0%} of series" for number, size in groups.size().items()]
    used = means.loc[means.max(axis=1) >= min(0.005, means.max().max())]
    heat_map(ax, used.sort_values(used.columns[0], ascending=False), "{:.0%}")
    ax.tick_params(axis="x", labelsize="small")
    return ax


def plot_instance_space(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """`instance_space`: the input's series over the training set, with those outside it marked."""
    require(table, ["source", "x", "y", "outside"], "instance_space")
    is_input, ax = table["source"] == "input", prepared(ax, (6, 5))
    layers: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "training series": (table[~is_input], {"color": GREY, "s": 14, "alpha": 0.35}),
        "your series": (
            table[is_input & ~table["outside"]],
            {"color": BLUE, "s": 9 if is_input.sum() > 50 else 30, "marker": "D"},
        ),
        "yours, outside": (table[table["outside"]], {"color": VERMILION, "s": 42, "marker": "X"}),
    }
    entries = {
        name: ax.scatter(rows["x"], rows["y"], linewidths=0, **style)
        for name, (rows, style) in layers.items()
        if len(rows)
    }
    ax.set(xticks=[], yticks=[])
    add_legend(ax, entries)
    return ax


def plot_explanation(explanation: Explanation, ax: "Axes | None" = None) -> "Axes":
    """The features that moved one series' weight most, or its weights if the method reads no features."""
    if not isinstance(explanation, Explanation):
        raise OptionError("This plot draws what explain.explain_series returns. Pass it that.")
    ax, rows = prepared(ax), explanation.drivers[:_DRIVERS]
    if rows.empty:
        ax.barh(range(len(explanation.weights)), explanation.weights["weight"], color=BLUE)
        label_rows(ax, explanation.weights["member"].tolist() or ["none"])
        return label_axes(ax, "weight", title=explanation.unique_id)
    ax.barh(range(len(rows)), rows["effect"], color=np.where(rows["effect"] > 0, BLUE, VERMILION))
    ax.axvline(0, color=GREY, linewidth=1)
    label_rows(ax, [f"{row.feature} = {row.value:.3g}" for row in rows.itertuples()])
    return label_axes(ax, f"against {explanation.member}  ←  effect  →  in favour", title=explanation.unique_id)
