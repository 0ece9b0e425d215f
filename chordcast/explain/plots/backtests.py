"""A backtest: errors by step, the intervals' coverage, and the rank test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from chordcast.errors import OptionError
from chordcast.explain.lookup import expect, place_of
from chordcast.explain.plots.style import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    VERMILION,
    add_legend,
    label_axes,
    label_rows,
    line_style,
    prepared,
)
from chordcast.pipeline.results import Backtest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORE_NAMES = {"smape": "sMAPE", "bias": "bias", "scaled_crps": "scaled CRPS"}


def plot_errors(backtest: Backtest, score: str = "mase", ax: "Axes | None" = None) -> "Axes":
    """Each method's mean `score`, any column of `step_scores`, at each step of the horizon."""
    from matplotlib.ticker import MaxNLocator

    methods = expect(backtest, Backtest, "plot_errors").summary["method"]
    sums = []
    for table in backtest.output.tables("step_scores"):
        place_of("score", score, table.column_names[table.column_names.index("method") + 1 :])
        sums.append(table.group_by(["method", "step"]).aggregate([(score, "sum"), (score, "count")]).to_pandas())
    totals = pd.concat(part for part in sums if len(part)).groupby(["method", "step"]).sum()
    means, ax = totals[f"{score}_sum"] / totals[f"{score}_count"], prepared(ax)
    entries = {}
    for index, method in enumerate(methods):
        marker = MARKERS[index % len(MARKERS)] if len(means[method]) <= 24 else None
        entries[method] = ax.plot(means[method], marker=marker, markersize=4, **line_style(index))[0]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(axis="y", alpha=0.3)
    add_legend(
        label_axes(ax, "steps ahead", _SCORE_NAMES.get(score, score.upper() if score.isalpha() else score)), entries
    )
    return ax


def plot_coverage(backtest: Backtest, ax: "Axes | None" = None) -> "Axes":
    """The share of actual values inside each method's intervals, against the share that was promised."""
    summary = expect(backtest, Backtest, "plot_coverage").summary
    levels = [column.removeprefix("coverage-") for column in summary.columns if column.startswith("coverage-")]
    if not levels:
        raise OptionError("The backtest has no intervals. Run it with a level, such as level=[80, 95].")
    ax, entries, rows = prepared(ax), {}, np.arange(len(summary))
    for index, level in enumerate(levels):
        colour, covered = line_style(index)["color"], 100 * summary[f"coverage-{level}"]
        ax.axvline(float(level), color=colour, linestyle="--", linewidth=1)
        heights = rows + 0.2 * (index - (len(levels) - 1) / 2)
        ax.hlines(heights, float(level), covered, color=colour, linewidth=1)
        entries[f"{level}% interval"] = ax.scatter(
            covered, heights, color=colour, marker=MARKERS[index % len(MARKERS)], zorder=3
        )
    label_rows(ax, summary["method"].tolist())
    add_legend(label_axes(ax, "% of actual values inside (dashed: promised)"), entries)
    return ax


def plot_ranks(backtest: Backtest, ax: "Axes | None" = None) -> "Axes":
    """Mean ranks by MASE. A method whose bar misses the best one's band is significantly worse, at 5%."""
    summary = expect(backtest, Backtest, "plot_ranks").summary.sort_values("mean_rank", ignore_index=True)
    ax, margin, best = prepared(ax), float(np.nan_to_num(summary["rank_margin"][0])), summary["mean_rank"][0]
    if np.isfinite(best):
        ax.axvspan(best - margin, best + margin, color=GREY, alpha=0.2, linewidth=0)
    entries = {}
    for worse, name, colour, marker in (
        (False, "as good as the best", BLUE, "o"),
        (True, "significantly worse", VERMILION, "X"),
    ):
        if len(rows := summary[summary["worse_than_best"] == worse]):
            ax.hlines(rows.index, rows["mean_rank"] - margin, rows["mean_rank"] + margin, color=INK, linewidth=1.2)
            entries[name] = ax.scatter(rows["mean_rank"], rows.index, color=colour, marker=marker, s=50, zorder=3)
    label_rows(ax, summary["method"].tolist())
    add_legend(label_axes(ax, "mean rank (1 is best)"), entries)
    return ax
