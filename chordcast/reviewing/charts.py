"""The charts of a review's report. Each draws on `ax`."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from chordcast.explain.plots.style import BLUE, GREY, INK, VERMILION, add_legend, label_axes, line_style, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 40


def draw_actuals(points: pd.DataFrame, ax: "Axes") -> None:
    """`ds`, `y` and `forecast`; and where it has them, `lo`, `hi` and `is_anomaly`."""
    from matplotlib import dates

    prepared(ax)
    points = points.sort_values("ds")
    is_dated = pd.api.types.is_datetime64_any_dtype(points["ds"])
    times, marker = points["ds"].dt.tz_localize(None) if is_dated else points["ds"], _marker(points)
    entries: dict[str, Any] = {
        "actual": ax.plot(times, points["y"], color=INK, linewidth=1.4, **marker)[0],
        "forecast": ax.plot(times, points["forecast"], color=BLUE, linestyle="--", linewidth=1.8, **marker)[0],
    }
    if "lo" in points and len(points) == 1:
        entries["interval"] = ax.vlines(times, points["lo"], points["hi"], color=BLUE, alpha=0.25, linewidth=12)
    elif "lo" in points:
        entries["interval"] = ax.fill_between(times, points["lo"], points["hi"], color=BLUE, alpha=0.17, linewidth=0)
    if "is_anomaly" in points and (odd := points["is_anomaly"]).any():
        ring = {"facecolors": "none", "edgecolors": VERMILION, "linewidths": 2, "s": 90, "zorder": 3}
        entries["anomaly"] = ax.scatter(times[odd], points["y"][odd], **ring)  # type: ignore[arg-type]
    if is_dated:
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    add_legend(ax, entries, columns=4)


def draw_shares(by_step: pd.DataFrame, columns: dict[str, str], targets: list[float], ax: "Axes") -> None:
    """`columns` maps a legend's words to shares by step. Each target is a dotted line."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    prepared(ax)
    lines = {
        words: ax.plot(by_step["step"], by_step[column], **line_style(place), **_marker(by_step))[0]
        for place, (words, column) in enumerate(columns.items())
    }
    for target in targets:
        ax.axhline(target, color=GREY, linestyle=":", linewidth=1.2)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(label_axes(ax, "Steps ahead"), lines)


def _marker(table: pd.DataFrame) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3} if len(table) <= _MOST_MARKERS else {}
