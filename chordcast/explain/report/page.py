"""Putting the report together."""

import os
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

import pandas as pd

from chordcast.archive import atomic_path
from chordcast.arrays import Json
from chordcast.data.faults import counted
from chordcast.data.writing import check_destination
from chordcast.errors import OptionError
from chordcast.explain.lookup import expect, first_scenario
from chordcast.explain.report import selection
from chordcast.explain.report.accuracy import describe_accuracy
from chordcast.explain.report.charts import Charts
from chordcast.explain.report.headline import headlines
from chordcast.explain.report.learner import describe_learner, model_insides
from chordcast.explain.report.orders import orders_section
from chordcast.explain.report.overview import Overview, backtest_overview, forecast_overview, reason_words
from chordcast.explain.report.planning import overrides_table
from chordcast.learners.model import Model, describe_seasons
from chordcast.pipeline.results import Backtest, Outcome, Result, frame
from chordcast.version import VERSION

_EXAMPLES, _CLUSTERED_ROWS = 4, 20_000


def write_report(
    source: Result | Backtest | Model, path: str | os.PathLike[str], backtest: Backtest | None = None
) -> None:
    """Write one HTML file that needs no network. With a `backtest`, a forecast's report also gives its accuracy."""
    from jinja2 import Environment, StrictUndefined

    if not isinstance(source, Result | Backtest | Model):
        raise OptionError(f"A report is of a Result, a Backtest or a Model, not a {type(source).__name__}.")
    check_destination(path)
    content = _model_page(source) if isinstance(source, Model) else _job_page(source)
    measured = source if isinstance(source, Backtest) else backtest
    if measured is not None:
        method = None if measured is source else content["method"]
        content["accuracy"] = describe_accuracy(expect(measured, Backtest, "backtest"), method)
    assets = resources.files(__package__)
    template = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).from_string((assets / "page.html").read_text("utf-8"))
    style, *scripts = (
        (assets / name).read_text("utf-8")
        for name in ("page.css", "chart.js", "detail.js", "list.js", "orders.js", "address.js")
    )
    blank: Json = {"accuracy": None, "insides": None, "series": None, "headlines": [], "holdouts": []}
    blank |= {"orders": None, "overrides": None, "scenarios": ()}
    page = template.render(blank | content, style=style, script="\n".join(scripts), version=VERSION)
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _model_page(model: Model) -> Json:
    facts = {
        "Learner": model.method,
        "Horizon": counted(model.horizon, "period"),
        "Season": describe_seasons(model.seasons).removeprefix("season "),
        "Trained on": counted(model.series_count, "holdout") if model.series_count else "pretrained",
        "Members": str(len(model.pool)),
        "Features": str(len(model.feature_names)),
    }
    page = {"kind": "model", "title": "Model report", "subject": model.method, "method": model.method, "facts": facts}
    return page | {
        "notes": [f"It was trained to reduce {model.learner.loss}.", *model.notes],
        "insides": model_insides(model),
    }


def _job_page(outcome: Result | Backtest) -> Json:
    spec = outcome.output.spec
    info, options = spec.info, spec.options
    overview = backtest_overview(outcome) if isinstance(outcome, Backtest) else forecast_overview(outcome)
    facts = {
        "Series": f"{len(overview.rows):,}",
        "Observations": f"{info.point_count:,}",
        "Frequency": info.freq or "no dates",
        "Horizon": counted(options.horizon, "period"),
        **({"Windows": str(options.windows)} if isinstance(outcome, Backtest) else {"Method": options.method[0]}),
        "Need a look": f"{overview.rows['reason'].notna().sum():,}",
    }
    priority = selection.by_priority(overview.rows)
    charts = Charts(outcome, priority[: selection.MOST_CHARTS])
    series, insides, lead = _series_section(outcome, overview, priority, charts), None, {}
    if isinstance(outcome, Result) and charts.teller:
        lead = {
            "headlines": headlines(outcome, overview, charts.teller.unit),
            "overrides": overrides_table(outcome),
            "orders": orders_section(outcome, charts.teller.unit) if spec.command == "order" else None,
            "scenarios": info.scenarios,
            "holdouts": charts.teller.overall_accuracy(),
        }
    if isinstance(outcome, Result) and outcome.model is not None:
        insides = describe_learner(outcome, _sampled_weights(outcome))
    return {
        "kind": spec.kind,
        "title": f"{spec.command.capitalize()} report",
        "subject": "" if info.name == "the table" else Path(info.name).name,
        "method": options.method[0],
        "facts": facts,
        "notes": outcome.notes,
        "series": series,
        **lead,
        "insides": insides,
    }


def _sampled_weights(result: Result) -> pd.DataFrame:
    info = result.output.spec.info
    stride = (info.series_count // _CLUSTERED_ROWS + 1) * max(len(info.scenarios), 1)
    return first_scenario(frame(table[::stride] for table in result.output.tables("weights")))


def _series_section(outcome: Outcome, overview: Overview, priority: list[str], drawn: Charts) -> Json:
    rows, kinds = overview.rows, overview.flags["kind"].unique().tolist()
    charts = selection.within_budget(drawn, selection.CHART_BYTES)
    # A series' reasons are the bits of one number.
    bits = overview.flags["kind"].map({kind: 1 << place for place, kind in enumerate(kinds)})
    cells = rows[[column.key for column in overview.columns]].assign(
        flags=bits.groupby(overview.flags["unique_id"]).sum()
    )
    entries = (
        (
            name,
            [
                name,
                *_short(values),
                0 if pd.isna(flags) else int(flags),
            ],
        )
        for name, *values, flags in cells.loc[priority].itertuples(name=None)
    )
    scenarios = outcome.output.spec.info.scenarios if isinstance(outcome, Result) else ()
    listed = selection.within_budget(entries, selection.LIST_BYTES // (max(len(scenarios), 1) + ("parents" in rows)))
    ids = [name for name in selection.as_listed(rows) if name in listed]
    places = {name: place for place, name in enumerate(ids)}
    reasons = [_reason(kind, overview, [name for name in ids if name in charts], places) for kind in kinds]
    data: Json = {
        "kinds": [column.kind for column in overview.columns],
        "reasons": [reason_words(kind) for kind in kinds],
        "rows": [listed[name] for name in ids],
        "scenarios": scenarios,
        "others": [_cells(forecast_overview(expect(outcome, Result, ""), name), ids) for name in scenarios[1:]],
        "charts": {places.get(name, f"unlisted {place}"): chart for place, (name, chart) in enumerate(charts.items())},
    }
    levels = rows["level"].dropna().unique().tolist() if "level" in rows else []
    if levels:
        data["tree"] = _tree(rows.loc[ids], levels, places)
    return {
        "levels": levels,
        "columns": overview.columns,
        "reasons": reasons,
        "selection": selection.describe_selection(len(rows), len(listed), len(charts)),
        "json": selection.as_json(data),
    }


def _cells(overview: Overview, ids: list[str]) -> list[list[object]]:
    return [_short(values) for values in overview.rows.loc[ids, [each.key for each in overview.columns]].to_numpy()]


def _short(values: Iterable[object]) -> list[object]:
    return [selection.rounded(value, 4 if place == 0 else 3) for place, value in enumerate(values)]


def _tree(rows: pd.DataFrame, levels: list[str], places: dict[str, int]) -> Json:
    """For each listed series its level's number, and then each listed parent's place with the key that divides it."""
    keys: dict[str, int] = {}
    links = [
        [
            levels.index(level),
            *(n for name, key in parents if name in places for n in (places[name], keys.setdefault(key, len(keys)))),
        ]
        if isinstance(level, str)
        else [-1]
        for level, parents in zip(rows["level"], rows["parents"], strict=True)
    ]
    return {"levels": levels, "keys": list(keys), "links": links}


def _reason(kind: str, overview: Overview, drawn: list[str], places: dict[str, int]) -> Json:
    flagged = set(overview.flags.loc[overview.flags["kind"] == kind, "unique_id"])
    title, meaning = reason_words(kind)
    examples = [(places[name], name[:60]) for name in drawn if name in flagged][:_EXAMPLES]
    return {
        "title": title,
        "meaning": meaning,
        "count": f"{len(flagged):,}",
        "examples": examples,
        "has_more": len(flagged) > len(examples),
    }
