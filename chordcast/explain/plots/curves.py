"""A model's curves: partial dependence and its surfaces, ICE, and fuma's effects and threshold search."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from chordcast.explain.lookup import place_of
from chordcast.explain.plots.style import BLUE, GREY, MOST_LINES, add_legend, label_axes, line_style, prepared, require
from chordcast.pipeline.options import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_dependence(table: pd.DataFrame, member: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """`partial_dependence` as curves for the members that move most, or for two features as one member's surface."""
    _, *features, response, _ = require(table, ["member", "standard_error"], "partial_dependence").columns
    members, ax = _members_shown(table, response, member), prepared(ax)
    if len(features) == 2:
        return _surface(
            ax,
            table[table["member"] == members[0]].pivot(index=features[1], columns=features[0], values=response),
            f"{_words(response)} of {members[0]}",
        )
    entries = {}
    for index, name in enumerate(table["member"].unique()):  # so that a member looks the same in every plot
        if name not in members:
            continue
        rows, style = table[table["member"] == name], line_style(index)
        x, y, margin = rows[features[0]], rows[response], 1.96 * rows["standard_error"]
        ax.fill_between(x, y - margin, y + margin, color=style["color"], alpha=0.12, linewidth=0)
        entries[name] = ax.plot(x, y, marker="o" if len(rows) == 1 else None, **style)[0]
    _spread_out(ax, table[features[0]])
    add_legend(label_axes(ax, features[0], _words(response)), entries)
    return ax


def plot_ice(table: pd.DataFrame, member: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """`ice_curves` for one member, by default the one that moves most, with their mean."""
    _, _, feature, response = require(table, ["member", "series"], "ice_curves").columns
    name = _members_shown(table.groupby(["member", feature], as_index=False, sort=False).mean(), response, member)[0]
    curves, ax = table[table["member"] == name].pivot(index=feature, columns="series", values=response), prepared(ax)
    entries = {
        "one series": ax.plot(curves.index, curves.to_numpy(), color=GREY, alpha=0.5, linewidth=0.7)[0],
        "their mean": ax.plot(curves.mean(axis=1), color=BLUE, linewidth=2.5)[0],
    }
    _spread_out(ax, table[feature])
    add_legend(label_axes(ax, feature, f"{_words(response)} of {name}"), entries)
    return ax


def plot_partial_effects(table: pd.DataFrame, feature: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """`partial_effects` of one feature, by default the one on which the members differ most."""
    require(table, ["feature", "value", "member", "effect"], "partial_effects")
    disagreement = (
        table.groupby(["feature", "value"], sort=False)["effect"].std(ddof=0).groupby("feature", sort=False).mean()
    )
    feature = feature or str(disagreement.idxmax())
    place_of("feature", feature, disagreement.index.tolist())
    rows, ax = table[table["feature"] == feature], prepared(ax)
    groups = enumerate(rows.groupby("member", sort=False))
    entries = {str(name): ax.plot(own["value"], own["effect"], **line_style(index))[0] for index, (name, own) in groups}
    _spread_out(ax, rows["value"])
    add_legend(label_axes(ax, feature, "effect on log MSIS"), entries)
    return ax


def plot_threshold_path(table: pd.DataFrame, level: float = 95, ax: "Axes | None" = None) -> "Axes":
    """`threshold_path` at one level, with the chosen thresholds marked."""
    require(table, ["level", "combine", "threshold", "msis", "chosen"], "threshold_path")
    place_of("trained level", label(level), [label(known) for known in table["level"].unique()])
    ax, entries = prepared(ax), {}
    for index, (name, rows) in enumerate(table[table["level"] == level].groupby("combine", sort=False)):
        entries[str(name)] = ax.plot(rows["threshold"], rows["msis"], **line_style(index))[0]
        chosen = rows[rows["chosen"]]
        ax.scatter(chosen["threshold"], chosen["msis"], color=line_style(index)["color"], s=50)
    add_legend(label_axes(ax, "threshold (0: every member, 1: only the best)", f"MSIS at {label(level)}%"), entries)
    return ax


def _members_shown(table: pd.DataFrame, response: str, member: str | None) -> list[str]:
    movement = table.groupby("member", sort=False)[response].std(ddof=0)
    if member is not None:
        return [movement.index[place_of("member", member, movement.index.tolist())]]
    return movement.sort_values(ascending=False, kind="stable").index[:MOST_LINES].tolist()


def _surface(ax: "Axes", grid: pd.DataFrame, meaning: str) -> "Axes":
    """Cells of equal size, since the grid follows quantiles."""
    image = ax.imshow(grid.to_numpy(), cmap="cividis", origin="lower", aspect="auto", interpolation="nearest")
    for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        places = np.unique(np.linspace(0, len(values) - 1, 4).round().astype(int))
        axis.set_ticks(places, [f"{values[place]:.3g}" for place in places])
    ax.figure.colorbar(image, ax=ax).set_label(meaning, parse_math=False)
    return label_axes(ax, str(grid.columns.name), str(grid.index.name))


def _spread_out(ax: "Axes", values: pd.Series) -> None:
    """Where most series crowd into one end of a feature's range, space the grid's quantiles evenly instead."""
    grid = np.unique(values)
    if len(grid) < 5 or 0.12 < (np.median(grid) - grid[0]) / np.ptp(grid) < 0.88:
        return
    places = np.linspace(0, 1, len(grid))
    ax.set_xscale("function", functions=(lambda x: np.interp(x, grid, places), lambda x: np.interp(x, places, grid)))
    ticks = grid[np.linspace(0, len(grid) - 1, 5).round().astype(int)]
    digits = next((count for count in (2, 3, 4) if len({f"{tick:.{count}g}" for tick in ticks}) == len(ticks)), 5)
    ax.set_xticks(ticks, [f"{tick:.0f}" if abs(tick) >= 100 else f"{tick:.{digits}g}" for tick in ticks])
    ax.set_xlim(grid[0], grid[-1])


def _words(column: str) -> str:
    return column.replace("_", " ")
