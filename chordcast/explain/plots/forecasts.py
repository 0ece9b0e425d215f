"""One series: its history with a fan, its members, and its sample paths."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chordcast.arrays import Seasons
from chordcast.data.collection import Collection
from chordcast.errors import OptionError
from chordcast.explain.lookup import expect, find_series, own_rows, rows_of
from chordcast.explain.plots.style import BLUE, INK, MOST_LINES, VERMILION, add_legend, label_axes, line_style, prepared
from chordcast.pipeline.forecasting import job_method, members_of, predictions_for
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.methods import Prediction
from chordcast.pipeline.results import Result
from chordcast.preparation.distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_NAMED = 6, 24


def plot_forecast(
    result: Result, unique_id: object = None, history: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The last `history` points, the forecast, and a band for each level."""
    series = find_series(expect(result, Result, "plot_forecast"), unique_id)
    rows = own_rows(result, "forecasts", series)
    ax, entries = _with_history(ax, series, len(rows), history)
    times, shade = _plain_times(rows["ds"]), 0.14
    marker = "o" if len(rows) == 1 else None
    entries["forecast"] = ax.plot(times, rows["forecast"], color=BLUE, linewidth=2, marker=marker)[0]
    for level in levels_in(rows, "forecast"):
        lower, upper = rows[f"forecast-lo-{level}"], rows[f"forecast-hi-{level}"]
        band = ax.fill_between(times, lower, upper, color=BLUE, alpha=shade, linewidth=8 * (len(rows) == 1))
        entries[f"{level}% interval"], shade = band, min(shade + 0.12, 0.4)
    scenarios = (
        rows_of(result, "forecasts", series.ids).groupby("scenario", sort=False)
        if result.output.spec.info.scenarios
        else ()
    )
    for index, (name, other) in enumerate(list(scenarios)[:MOST_LINES]):
        line = ax.plot(times, other["forecast"], **line_style(index))[0] if index else entries.pop("forecast")
        entries[f"scenario {name}"] = line
    repairs = rows_of(result, "repairs", series.ids)
    if len(repairs):
        repairs = repairs[_plain_times(repairs["ds"]) >= entries["history"].get_xdata()[0]]
    if len(repairs):
        circles: dict[str, Any] = {"marker": "o", "linestyle": "", "color": VERMILION, "markerfacecolor": "none"}
        entries["set aside"] = ax.plot(_plain_times(repairs["ds"]), repairs["y"], **circles)[0]
    add_legend(ax, entries, columns=4)
    return ax


def plot_some(result: Result, unique_id: object = None, history: int | None = None) -> "Figure":
    """What `Result.plot` draws."""
    from matplotlib import pyplot

    if unique_id is None:
        forecast = (
            name for table in result.output.tables("weights") for name in table["unique_id"].unique().to_pylist()
        )
        ids = list(islice(forecast, _MOST_PANELS)) or [None]
    else:
        ids = [unique_id] if isinstance(unique_id, str) or not isinstance(unique_id, Iterable) else list(unique_id)
    if not 0 < len(ids) <= _MOST_NAMED:
        raise OptionError(f"Name from 1 to {_MOST_NAMED} series to plot; got {len(ids):,}. --report shows more.")
    for name in ids:  # before there is a figure to leave behind
        own_rows(result, "weights", find_series(result, name))
    columns = min(len(ids), 2)
    rows = -(-len(ids) // columns)
    figure = pyplot.figure(figsize=(8 if columns == 1 else 13, 0.5 + 3.5 * rows), layout="constrained")
    for place, name in enumerate(ids, start=1):
        plot_forecast(result, name, history, figure.add_subplot(rows, columns, place))
    return figure


def plot_members(
    result: Result, unique_id: object = None, history: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The combination beside its five heaviest members, which are fitted again here."""
    series, prediction = _predicted(expect(result, Result, "plot_members"), unique_id)
    ax, entries = _with_history(ax, series, len(prediction.point), history)
    times, combined = _plain_times(series.future_keys(len(prediction.point))["ds"].to_pandas()), prediction.combined
    marker = "o" if len(prediction.point) == 1 else None
    entries["combination"] = ax.plot(times, prediction.point, color=BLUE, linewidth=3, marker=marker, zorder=3)[0]
    heaviest = sorted(combined.weights.items(), key=lambda pair: -pair[1])[:MOST_LINES]
    for index, (name, weight) in enumerate(heaviest, start=1):
        own = prediction.fits[name]
        mean = prediction.prepared.undo(Distribution(own.mean, own.quantiles, lambda: np.zeros(0), own.mean)).point
        style = line_style(index)
        style.update(linewidth=1.3, marker=marker)
        entries[f"{name} ({weight:.0%})"] = ax.plot(times, mean, **style)[0]
    add_legend(ax, entries, columns=4)
    return ax


def plot_paths(
    result: Result, unique_id: object = None, history: int | None = None, count: int = 30, ax: "Axes | None" = None
) -> "Axes":
    """The first `count` of the series' sample paths, which are drawn again here, so they needn't have been kept."""
    series, prediction = _predicted(expect(result, Result, "plot_paths"), unique_id)
    ax, entries = _with_history(ax, series, len(prediction.point), history)
    times = _plain_times(series.future_keys(len(prediction.point))["ds"].to_pandas())
    marker, paths = "." if len(prediction.point) == 1 else None, prediction.distribution.paths()[: max(count, 1)]
    entries["sample paths"] = ax.plot(times, paths.T, color=BLUE, alpha=0.3, linewidth=0.8, marker=marker)[0]
    entries["forecast"] = ax.plot(times, prediction.point, color=INK, linewidth=2, linestyle="--", marker=marker)[0]
    add_legend(ax, entries)
    return ax


def levels_in(rows: pd.DataFrame, prefix: str) -> list[str]:
    """As the columns spell them, the widest first."""
    found = (re.fullmatch(rf"{re.escape(prefix)}-lo-([\d.]+)", column) for column in rows.columns)
    return sorted((match[1] for match in found if match), key=float, reverse=True)


def history_shown(horizon: int, seasons: Seasons) -> int:
    """Enough to judge the forecast by, and no more than leaves it room."""
    cycles = [round(3 * season) for season in seasons if 3 * season <= max(15 * horizon, 170)]
    return max([4 * horizon, 36, *cycles])


def _predicted(result: Result, unique_id: object) -> tuple[Collection, Prediction]:
    """Under the first scenario, if there are several, and before any reconciling."""
    series, method = find_series(result, unique_id), job_method(result.output.spec, result.output)
    own_rows(result, "weights", series)
    with np.errstate(all="ignore"):
        intake = Intake.of(result.output.spec, result.output, method.preparation.named)
        return series, predictions_for(method, members_of([method]), intake, series, 0)[0]


def _with_history(
    ax: "Axes | None", series: Collection, horizon: int, history: int | None
) -> tuple["Axes", dict[str, Any]]:
    from matplotlib import dates, ticker

    if history is not None and history < 1:
        raise OptionError(f"history must be at least 1; got {history}.")
    ax = prepared(ax, (8, 4))
    past = series.history_table().to_pandas().tail(history or history_shown(horizon, series.seasons))
    past["y"] = past["y"].where(past["observed"])
    (line,) = ax.plot(
        _plain_times(past["ds"]), past["y"], color=INK, linewidth=1.3, marker="o" if len(past) == 1 else None
    )
    if series.calendar.kind == "count":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    else:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.grid(axis="y", alpha=0.3)
    return label_axes(ax, title=series.ids[0]), {"history": line}


def _plain_times(times: pd.Series) -> np.ndarray:
    """As the zone's clock shows them, where matplotlib would show UTC."""
    return (times.dt.tz_localize(None) if times.dtype.kind == "M" else times).to_numpy()
