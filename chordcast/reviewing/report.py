"""A review as one HTML page."""

import os
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from chordcast.archive import atomic_path
from chordcast.arrays import Json
from chordcast.data.writing import check_destination
from chordcast.explain.report.figures import Picture, Table, picture
from chordcast.explain.report.selection import as_json, rounded
from chordcast.reviewing.charts import draw_actuals, draw_shares
from chordcast.reviewing.findings import Findings
from chordcast.version import VERSION

_MOST_ROWS, _MOST_CHARTS, _LONGEST_TITLE, _MOST_POINTS = 25, 6, 60, 500
# Each column's heading and pattern.
_COLUMNS = {
    "method": ("Forecast", "{}"),
    "level": ("Level", "{}"),
    "unique_id": ("Series", "{}"),
    "origin": ("Night", "{}"),
    "persistent": ("Forecasts", "{}"),
    "ds": ("Period", "{}"),
    "y": ("Actual", "{:,.6g}"),
    "forecast": ("Forecast", "{:,.4g}"),
    "probability": ("Chance", ""),
    "wape": ("Error", "{:.1%}"),
    "group": ("Group", "{}"),
    "mape": ("MAPE", "{:.1%}"),
    "bias": ("Bias", "{:+.1%}"),
    "gain": ("Gain", "{:+.0%}"),
    "mase": ("MASE", "{:.2f}"),
    "change": ("Change", "{:.1%}"),
    "shift": ("Net", "{:+.1%}"),
    "points": ("Points", "{:,}"),
}


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    table: Table | None = None
    pictures: list[Picture] = field(default_factory=list)
    otherwise: str = ""


def write_report(review: Findings, latest: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    check_destination(path)
    sections = [
        _accuracy(review, latest),
        *_levels(review),
        *_groups(review),
        *_surprises(review, latest),
        _worst(review),
        *_changes(review),
    ]
    ours = review.summary.iloc[0]
    facts = {"Series": f"{ours['series']:,}"} | {
        _COLUMNS[name][0]: _cell(name, ours[name]) for name in ("wape", "bias")
    }
    facts |= {"Gain": _cell("gain", ours["gain"]), "Anomalies": f"{len(review.anomalies):,}"}
    facts["Retrain"] = "Yes" if review.retrain else "No"
    style = (resources.files("chordcast.explain.report") / "page.css").read_text("utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))
    names = [row[0] for each in sections if each.table and each.table.header[0] == "Series" for row in each.table.rows]
    listed = dict(iter(latest[latest["unique_id"].astype(str).isin(names)].groupby(latest["unique_id"].astype(str))))
    scripts = ("chordcast.explain.report", "chart.js"), (__package__, "opening.js")
    opening = {
        "places": {name: place for place, name in enumerate(listed)},
        "charts": as_json([_chart(rows, review) for rows in listed.values()]),
        "script": "\n".join((resources.files(package) / name).read_text("utf-8") for package, name in scripts),
    }
    page = template.render(opening, review=review, facts=facts, sections=sections, style=style, version=VERSION)
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _accuracy(review: Findings, latest: pd.DataFrame) -> Section:
    levels = [name.removeprefix("coverage-") for name in review.summary if name.startswith("coverage-")]
    summed = latest[latest["is_summed"]] if latest["is_summed"].any() else latest
    totals, steps = summed.groupby("ds", as_index=False)[["y", "forecast"]].sum(), review.by_step
    errors = partial(draw_shares, steps, {"error": "wape", "bias": "bias"}, [0.0])
    pictures = [
        picture("All series together", "The sum of the actuals and of their forecasts.", partial(draw_actuals, totals)),
        picture("Error by step", "As shares of the actuals. A bias above zero means too high.", errors),
    ]
    if levels:
        columns, targets = {f"{level}%": f"coverage-{level}" for level in levels}, [float(x) / 100 for x in levels]
        caption = "The share of actuals inside. Below its dotted line is too narrow."
        pictures.append(picture("Do the intervals hold?", caption, partial(draw_shares, steps, columns, targets)))
    caption = (
        "Error and bias are shares of the actuals. MASE is the error in units of each series' usual change, and the "
        "gain is how far it lies below that of snaive, which repeats the last season. Each row is scored on its own "
        "points, so compare rows only where those are the same."
    )
    names = ["method", "wape", "bias", "gain", "mase", *(f"coverage-{level}" for level in levels), "points"]
    return Section("accuracy", "Accuracy", _table(review.summary, names, caption), pictures)


def _levels(review: Findings) -> list[Section]:
    table = _table(review.by_level, ["level", "wape", "bias", "gain", "mase"], "From the total down.", "--by-level")
    return [Section("levels", "By level", table)] if table else []


def _groups(review: Findings) -> list[Section]:
    names = ["group", "method", "wape", "mape", "bias", "points"]
    table = _table(review.by_group, names, "Error is WAPE: the misses as a share of what was sold.", "--by-group")
    return [Section("groups", "By group", table)] if table else []


def _chart(rows: pd.DataFrame, review: Findings) -> Json:
    rows = rows.sort_values("ds")[-_MOST_POINTS:]
    values = {name: [rounded(value) for value in rows[name]] for name in ("y", "forecast", "lo", "hi") if name in rows}
    levels = [name.removeprefix("coverage-") for name in review.summary if name.startswith("coverage-")]
    bands = [[level, values["lo"], values["hi"]] for level in levels[-1:] if None not in values["lo"]]
    times = [_cell("ds", time) for time in rows["ds"]]
    return {"y": values["y"], "times": times, "fan": {"start": 0, "mean": values["forecast"], "bands": bands}}


def _surprises(review: Findings, latest: pd.DataFrame) -> list[Section]:
    if "lo" not in latest:
        return []
    biased = review.by_series.dropna(subset="persistent").sort_values("bias", key=abs, ascending=False)
    chance = "Chance is that of an error at least this large, if the forecast was sound."
    odd = _table(review.anomalies, ["unique_id", "ds", "y", "forecast", "probability"], chance, "--anomalies")
    sided = _table(biased, ["unique_id", "persistent", "bias", "points"], "The largest bias first.", "--by-series")
    return [
        Section("anomalies", "Anomalies", odd, _charts(review.anomalies, latest), "No actual was far outside."),
        Section("persistent", "Persistent errors", sided, _charts(biased, latest), "No series stays too high or low."),
    ]


def _worst(review: Findings) -> Section:
    worst, names = review.by_series.sort_values("mae", ascending=False), ["unique_id", "wape", "bias", "gain", "mase"]
    return Section("series", "Largest errors", _table(worst, names, "Ranked in the series' own units.", "--by-series"))


def _changes(review: Findings) -> list[Section]:
    caption = "How far each night moved the forecasts before it, as a share of those. The latest first."
    table = _table(review.changes[::-1], ["origin", "change", "shift", "points"], caption, "--changes")
    return [Section("changes", "Changes", table)] if table else []


def _charts(listed: pd.DataFrame, latest: pd.DataFrame) -> list[Picture]:
    return [
        picture(str(name)[:_LONGEST_TITLE], "", partial(draw_actuals, latest[latest["unique_id"] == name]), 3.0)
        for name in listed["unique_id"].unique()[:_MOST_CHARTS]
    ]


def _table(rows: pd.DataFrame, names: list[str], caption: str, flag: str = "") -> Table | None:
    if len(rows) > _MOST_ROWS:
        caption += f" These are {_MOST_ROWS} of {len(rows):,}; {flag} writes them all."
    header = [_COLUMNS[name][0] if name in _COLUMNS else f"Inside {name.removeprefix('coverage-')}%" for name in names]
    cells = [list(map(_cell, names, row)) for row in rows[names][:_MOST_ROWS].itertuples(index=False)]
    return Table(caption, header, cells) if cells else None


def _cell(name: str, value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None).isoformat(" ", "minutes").removesuffix(" 00:00")
    if name in ("y", "forecast") and abs(value) >= 1000:
        return f"{value:,.0f}"
    if name == "probability":
        return f"1 in {float(f'{1 / value:.1g}'):,.0f}" if value > 1e-6 else "next to none"
    return _COLUMNS.get(name, ("", "{:.0%}"))[1].format(value)
