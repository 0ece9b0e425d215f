"""From forecasts and actuals to a Review."""

import difflib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.options import ReadOptions
from chordcast.data.source import SourceInfo
from chordcast.errors import DataError, OptionError
from chordcast.hierarchy.structure import TOTAL, Structure
from chordcast.pipeline import option_checks
from chordcast.planning.classes import ABC, abc_classes
from chordcast.reviewing import inputs, scoring, surprises, verdict
from chordcast.reviewing.forecast_table import FORECAST, SYSTEM
from chordcast.reviewing.matching import Matcher
from chordcast.reviewing.nights import Nights, changes, gather, revisions
from chordcast.reviewing.overlap import check_overlap, coverage_notes, span
from chordcast.reviewing.review import Review
from chordcast.reviewing.totals import without_partial_totals

_OWN_OPTIONS = ("compare", "history", "scenario", "hierarchy", "by", "lag")
_NO_INTERVALS = "The forecasts have no intervals, so anomalies and persistent errors can't be judged."


def make_review(forecasts: Any, actuals: Any, **keywords: Any) -> Review:
    compare, history, scenario, levels, by, lag = (keywords.pop(name, None) for name in _OWN_OPTIONS)
    place = {name: value for name in ("table", "query") if (value := keywords.pop(f"forecasts_{name}", None))}
    options, by = _reading_options(keywords), by and option_checks.text("by", by)
    lag = None if lag is None else option_checks.whole(1)("lag", lag)
    grouped = options if not by or by.lower() == ABC else replace(options, static=(by,))
    given = list(forecasts) if isinstance(forecasts, list | tuple) else [forecasts]
    own = replace(options.for_side_table(), date_format=options.date_format, **place)
    tables = inputs.forecast_tables(given, own, None if scenario is None else str(scenario), compare)
    structure = Structure.parse(levels) if levels else None
    with inputs.open_actuals(actuals, grouped, tables[0], structure) as source:
        sample = next(source.batches())
        matcher = Matcher(nights := gather(tables, sample.calendar))
        matcher.read_actuals(source)
        check_overlap(matcher, matcher.rows, source, sample.calendar)
    with inputs.open_history(history, given, options, tables[0], structure) as past:
        if past:
            matcher.read_history(past)
    rows, others = matcher.rows, {"snaive": "snaive"}
    notes = [*inputs.reading_notes(source), *coverage_notes(matcher, rows)]
    # Where a period without a row sold nothing, a part without any sold nothing either.
    if structure and not options.absent_means_zero:
        rows, more = without_partial_totals(rows, matcher, structure)
        notes += more
    if compare is not None:
        others = {inputs.comparison_name(compare, is_column := "other" in rows): "other"} | others
        rows["other"] = rows["other"] if is_column else inputs.compared(compare, options, nights, sample.calendar)
        if rows["other"][rows["y"].notna()].isna().all():
            raise DataError("The forecast to --compare shares no series and period with the actuals. Check its ids.")
    rows = rows[rows["y"].notna()].join(matcher.series[["scale", "large"]], on="series")
    if lag and (rows := rows[rows["step"] == lag]).empty:
        raise DataError(f"No forecast of {lag} steps ahead has an actual yet. Lower --lag, or leave it out.")
    others |= {"moving_average": "moving_average"} if by or lag else {}
    others |= {SYSTEM: SYSTEM} if SYSTEM in rows and SYSTEM not in others else {}
    if by:
        rows = rows.assign(group=rows["series"].map(_groups(matcher, by, source.info, structure)))
    if structure:
        names = pd.Series(
            {code: structure.level_of(structure.keys_in(row)) for code, row in matcher.attributes.items()}
        )
        rows["level"] = pd.Categorical(rows["series"].map(names), list(structure.levels.values()))
    return _Reviewer(nights, rows, matcher.ids, sample).review(others, notes)


def _groups(matcher: Matcher, by: str, info: SourceInfo, structure: Structure | None) -> pd.Series:
    """By the series' codes. A hierarchy's totals are in none."""
    cells = {
        code: row for code, row in matcher.attributes.items() if not structure or None not in structure.keys_in(row)
    }
    if by.lower() == ABC:
        return pd.Series(abc_classes(matcher.series["volume"].fillna(0).to_numpy()[list(cells)]), list(cells))
    place = [column.name.casefold() for column in info.static].index(by.casefold())
    return pd.Series({code: row[place] or "(blank)" for code, row in cells.items()})


def _reading_options(keywords: dict[str, Any]) -> ReadOptions:
    known = [*_OWN_OPTIONS, "forecasts_table", "forecasts_query", *inputs.READING_OPTIONS]
    for name in keywords.keys() - known:
        hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
        raise OptionError(f"review has no option {name!r}.{hint} Its options are {', '.join(known)}.")
    return ReadOptions(**keywords)


class _Reviewer:
    """`rows` are the forecasts that have an actual. `sample` gives the types of the actuals' ids and times."""

    def __init__(self, nights: Nights, rows: pd.DataFrame, ids: list[str], sample: Collection) -> None:
        self._nights, self._rows, self._ids, self._sample = nights, rows, np.array(ids, dtype=object), sample
        self._levels = nights.levels
        # An actual is judged once, by the forecast that was in force when it came.
        self._latest = rows.drop_duplicates(["series", "period"], keep="last").sort_values(["series", "period"])

    def review(self, others: dict[str, str], notes: list[str]) -> Review:
        rows, levels, names = self._rows, self._levels, self._nights.names
        summary, moves = scoring.overall(rows, levels, others), revisions(self._nights)
        by_series, by_night = self._by_series(moves), changes(moves, "night")
        by_night.insert(0, "origin", [names[night] for night in by_night.index])
        latest = self._judged()
        anomalies = latest[latest["is_anomaly"]].sort_values("probability", kind="stable")
        anomalies = anomalies[["unique_id", "ds", "y", FORECAST, "probability"]].reset_index(drop=True)
        reasons = verdict.reasons_to_retrain(rows, summary, by_series, levels)
        made = f", made on {rows['night'].nunique():,} nights" * (rows["night"].nunique() > 1)
        findings = [
            f"Scored {counted(len(rows), 'forecast')} of {counted(len(by_series), 'series')}{made}, "
            f"{span(self._sample.calendar, rows['period'])}.",
            *verdict.accuracy_sentences(summary, levels),
            *verdict.override_sentences(rows),
            *(verdict.surprise_sentences(anomalies, by_series) if levels else [_NO_INTERVALS]),
            *verdict.change_sentences(by_night, len(names)),
            verdict.advice(reasons, len(rows)),
        ]
        by_step = self._scores("step").rename_axis("step").reset_index()
        tables = summary, by_step, self._by_level(), by_series, anomalies, by_night.reset_index(drop=True)
        groups = (
            {name: scoring.overall(own, levels, others) for name, own in rows.groupby("group")}
            if "group" in rows
            else {}
        )
        by_group = pd.concat(groups or {"": summary[:0]}, names=["group"]).reset_index("group").reset_index(drop=True)
        return Review(*tables, bool(reasons), tuple(findings), tuple(notes), by_group, _latest=latest)

    def _scores(self, by: str) -> pd.DataFrame:
        rows = self._rows
        table = scoring.scores(rows, rows[by], self._levels)
        if "other" in rows:
            table["compared_versus_forecast"] = scoring.relative_error(rows, rows[by], "other", FORECAST)
        return scoring.in_released_order(table)

    def _by_level(self) -> pd.DataFrame:
        if "level" not in self._rows:
            return self._scores("step").iloc[:0].rename_axis("level").reset_index()
        table, names = self._scores("level"), self._rows["level"].cat.categories
        return table.loc[[name for name in names if name in table.index]].rename_axis("level").reset_index()

    def _by_series(self, moves: pd.DataFrame) -> pd.DataFrame:
        table = self._scores("series")
        table.insert(0, "unique_id", self._id_column(table.index.to_numpy()))
        if "level" in self._rows:
            table.insert(1, "level", self._rows.groupby("series")["level"].first().astype(str))
        table["persistent"] = surprises.persistent(self._latest, self._levels)
        table["persistent"] = table["persistent"].astype("string")
        if len(self._nights.names) > 1:
            table["change"] = changes(moves, "series")["change"]
        return scoring.in_released_order(table).reset_index(drop=True)

    def _judged(self) -> pd.DataFrame:
        latest, chances = self._latest, surprises.chances(self._latest, self._levels)
        bounds = {side: latest[f"{side}-{level}"] for level in self._levels[-1:] for side in ("lo", "hi")}
        times = self._sample.calendar.to_arrow(latest["period"].to_numpy()).to_pandas().set_axis(latest.index)
        keys = {"unique_id": self._id_column(latest["series"].to_numpy()), "ds": times}
        marks: dict[str, Any] = {"probability": chances, "is_anomaly": surprises.discoveries(chances)}
        marks["is_summed"] = latest["level"] == TOTAL if "level" in latest else True
        return pd.DataFrame(keys | {"y": latest["y"], FORECAST: latest[FORECAST]} | bounds | marks)

    def _id_column(self, codes: np.ndarray) -> np.ndarray:
        """In the actuals' own type."""
        used, places = np.unique(codes, return_inverse=True)
        ids = pa.array(self._ids[used], pa.string()).cast(pa.type_for_alias(self._sample.id_type))
        return ids.to_numpy(zero_copy_only=False)[places]
