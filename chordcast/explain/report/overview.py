"""One row for every series of a job, and which of them need a look. The job is read a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from chordcast.arrays import main_season
from chordcast.data.collection import Collection, ranges
from chordcast.evaluation.summary import BASELINE
from chordcast.explain.lookup import first_scenario, with_text_ids
from chordcast.explain.plots.forecasts import levels_in
from chordcast.explain.report.levels import hierarchy_rows
from chordcast.pipeline.options import label
from chordcast.pipeline.problems import LEFT_OUT, NO_FORECAST
from chordcast.pipeline.results import Backtest, Outcome, Result, problem_tables

LARGE_CHANGE, POOR_ACCURACY = "large_change", "poor_accuracy"
# The most serious first. A kind that isn't here goes before the last.
REASONS = {
    NO_FORECAST: ("No forecast", "The series couldn't be forecast."),
    LEFT_OUT: ("Left out", "It is too short for some or all of the windows."),
    POOR_ACCURACY: ("Poor accuracy", f"Its errors were over twice {BASELINE}'s, and larger than its usual change."),
    LARGE_CHANGE: ("Large change", "The forecast moves by over 50%, to outside the recent range."),
    "no_item": ("Not among the items", "The items table has no row for it."),
    "no_history": ("No history", "It is among the items, but not in the input."),
    "stand_in": ("Stand-in", "Its forecast failed, and its recent mean stands in."),
    "outside_bounds": ("Outside the bounds", "Its recent values lie well outside the floor or the cap."),
    "paused": ("Out of stock?", "It has sold nothing lately, which may be a stock-out or the end."),
    "level_shift": ("New level", "It moved to a new level, which the forecast follows."),
    "recent_jump": ("Recent jump", "It jumped too recently to tell a new level from an outlier."),
    "stopped": ("Stopped", "It seems to have stopped selling."),
    "new_series": ("New", "It has little or no history, so its forecast rests on series like it."),
    "unseen_driver_value": ("Unlike the past", "Its plan holds something that the history doesn't."),
    "short_history": ("Short history", "There is too little history to be sure of its pattern."),
    "constant": ("Constant", "It never changes, so its intervals say little."),
    "ceiling": ("Ceiling", "It often reaches one value and never passes it."),
    "outside_training_range": ("Unfamiliar", "It is unlike the series that the model learned from."),
    "member_failed": ("Member failed", "A member couldn't be fitted, and was left out or replaced."),
}
_CYCLES = {
    ("hourly", 24): "day",
    ("daily", 7): "week",
    ("weekly", 52): "year",
    ("monthly", 12): "year",
    ("quarterly", 4): "year",
}


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    kind: str  # number, score, percent, change or text
    meaning: str


@dataclass(frozen=True)
class Overview:
    rows: pd.DataFrame  # by id: the columns' keys, `size` (what is at stake), and the most serious `reason`
    columns: list[Column]
    flags: pd.DataFrame  # unique_id, kind: every reason of every series
    before: str = ""  # what a forecast's change is measured against


def reason_order(kind: str) -> float:
    return list(REASONS).index(kind) if kind in REASONS else len(REASONS) - 1.5


def reason_words(kind: str) -> tuple[str, str]:
    return REASONS.get(kind, (kind.replace("_", " ").capitalize(), "See the series for details."))


def forecast_overview(result: Result, scenario: str | None = None) -> Overview:
    """In this scenario, or else the first."""
    spec = result.output.spec

    def own(name: str) -> Iterator[pd.DataFrame]:
        for part in (with_text_ids(table).to_pandas() for table in result.output.tables(name)):
            yield first_scenario(part if scenario is None else part[part["scenario"] == scenario])

    totals = _stacked([part.set_index("unique_id")[["expected", "value"]] for part in own("totals")])
    rows = _histories(result).join(_stacked([_forecast_means(part) for part in own("forecasts")])).join(totals)
    rows = rows.reindex(columns=[*dict.fromkeys([*rows.columns, "forecast", "spread", "expected", "value"])])
    # A series that is about to vanish matters as much as it did.
    stake = np.fmax(rows["expected"].abs(), rows["size"] * spec.options.horizon)
    prices = rows["value"] / rows["expected"].where(rows["expected"] != 0)
    rows["size"] = rows["value"].abs().mask(prices.notna(), stake * prices.abs()) if spec.options.price else stake
    rows["change"] = (rows["forecast"] - rows["before"]) / rows["before"].abs().where(rows["before"] != 0)
    season = main_season(spec.info.seasons)
    cycle = _CYCLES.get((spec.info.freq or "", season), "season")
    before = f"the same periods of the last {cycle}" if season > 1 else f"the last {spec.options.horizon} periods"
    columns = [
        Column("forecast", "Forecast", "number", "the average over the horizon, rounded"),
        Column("change", "Change", "change", f"against {before}"),
    ]
    if spec.options.level:
        meaning = f"half the width of the {label(max(spec.options.level))}% interval, as a share of the forecast"
        columns.append(Column("spread", "Give or take", "percent", meaning))
    if spec.options.price:
        columns.append(Column("value", "Value", "number", "expected over the horizon, in money"))
    is_large = (rows["change"].abs() > 0.5) & ((rows["forecast"] > rows["high"]) | (rows["forecast"] < rows["low"]))
    return replace(_with_flags(result, rows, columns, rows.index[is_large], LARGE_CHANGE), before=before)


def backtest_overview(backtest: Backtest) -> Overview:
    best, levels = backtest.summary["method"][0], backtest.output.spec.options.level
    coverage = f"coverage-{label(max(levels))}" if levels else None
    parts = (with_text_ids(table).to_pandas() for table in backtest.output.tables("scores") if len(table))
    rows = _histories(backtest).join(_stacked([_series_scores(part, best, coverage) for part in parts]))
    columns = [Column("mase", "MASE", "score", f"the error of {best}, in units of the series' usual change")]
    if best != BASELINE:
        columns.append(
            Column("baseline", f"MASE of {BASELINE}", "score", "the same for repeating the last season or value")
        )
    if levels:
        columns.append(
            Column(
                "coverage",
                f"Inside {label(max(levels))}%",
                "percent",
                f"the share of actual values in {best}'s interval",
            )
        )
    columns.append(Column("winner", "Best method", "text", "for this series, which may be luck"))
    is_poor = (rows["mase"] > 2 * rows["baseline"]) & (rows["mase"] > 1)
    return _with_flags(backtest, rows, columns, rows.index[is_poor], POOR_ACCURACY)


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(filled) if (filled := [part for part in parts if len(part)]) else pd.DataFrame()


def _histories(outcome: Outcome) -> pd.DataFrame:
    spec = outcome.output.spec
    chunks = outcome.output.chunks()
    rows = pd.concat(
        _recent_levels(chunk.take(chunk.lengths > 0), spec.options.horizon).reindex(chunk.ids) for chunk in chunks
    )
    rows = rows.join(hierarchy_rows(outcome)) if spec.options.hierarchy else rows
    return rows.reindex([*rows.index, *(name for name, _ in (*spec.info.problems, *dict(spec.unknown_items).items()))])


def _recent_levels(chunk: Collection, horizon: int) -> pd.DataFrame:
    """`before` averages what the horizon's periods held a season earlier, or without a season the last points."""
    season, ends = main_season(chunk.seasons), chunk.offsets[1:]
    cycles = np.where((season > 1) & (chunk.lengths >= season), season, np.minimum(horizon, chunk.lengths))
    skips = 0 if chunk.skips is None else chunk.skips[:, None]
    before = chunk.values[(ends - cycles)[:, None] + (skips + np.arange(horizon)) % cycles[:, None]]
    counts = np.minimum(chunk.lengths, 2 * max(horizon, season))
    recent, firsts = chunk.values[ranges(ends - counts, counts)], np.cumsum(counts) - counts
    levels = {"low": np.minimum.reduceat(recent, firsts), "high": np.maximum.reduceat(recent, firsts)}
    size = np.add.reduceat(np.abs(recent), firsts) / counts
    return pd.DataFrame({"before": before.mean(axis=1), "size": size, **levels}, index=chunk.ids)


def _forecast_means(table: pd.DataFrame) -> pd.DataFrame:
    means = table.loc[:, "forecast":].groupby(table["unique_id"], sort=False).mean()
    for level in levels_in(means, "forecast")[:1]:
        half_width = (means[f"forecast-hi-{level}"] - means[f"forecast-lo-{level}"]) / 2
        means["spread"] = half_width / means["forecast"].abs().where(means["forecast"] != 0)
    return means.reindex(columns=["forecast", "spread"])


def _series_scores(scores: pd.DataFrame, best: str, coverage: str | None) -> pd.DataFrame:
    errors = scores.groupby(["unique_id", "method"])["mase"].mean().unstack()
    rows = pd.DataFrame(
        {"mase": errors[best], "baseline": errors[BASELINE], "winner": errors.dropna(how="all").idxmin(axis=1)}
    )
    return (
        rows.assign(coverage=scores[scores["method"] == best].groupby("unique_id")[coverage].mean())
        if coverage
        else rows
    )


def _with_flags(outcome: Outcome, rows: pd.DataFrame, columns: list[Column], odd: pd.Index, kind: str) -> Overview:
    parts = [with_text_ids(table).select(["unique_id", "kind"]).to_pandas() for table in problem_tables(outcome.output)]
    flags = pd.concat([*parts, pd.DataFrame({"unique_id": odd, "kind": kind}, dtype=object)]).drop_duplicates()
    order = {name: reason_order(name) for name in flags["kind"].unique()}
    flags = flags.sort_values("kind", key=lambda kinds: kinds.map(order), kind="stable", ignore_index=True)
    return Overview(
        rows.assign(reason=flags.drop_duplicates("unique_id").set_index("unique_id")["kind"]), columns, flags
    )
