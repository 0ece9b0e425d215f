"""What the page needs to draw and explain one series."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.writing.text import TimeFormatter
from chordcast.explain.lookup import first_scenario, rows_of
from chordcast.explain.plots.forecasts import history_shown, levels_in
from chordcast.explain.report.planning import lifecycle_sentences, rollup_table, stock_sentences
from chordcast.explain.report.selection import rounded
from chordcast.explain.report.telling import Teller, horizon_sentences
from chordcast.explain.response import Response
from chordcast.explain.series import Explainer, describe_drivers, describe_weights, positive_weights
from chordcast.pipeline.backtesting import withheld_points
from chordcast.pipeline.results import Backtest, Outcome, Result
from chordcast.planning.inheriting import INHERITED, padding

_MOST_HISTORY, _MOST_WINDOWS, _MOST_METHODS, _MOST_LEVELS, _MOST_MESSAGES = 1000, 6, 5, 3, 6


class Charts:
    """Calendars are shared: series mostly have the same dates, which would otherwise fill the file."""

    def __init__(self, outcome: Outcome, ids: Sequence[str]) -> None:
        self._outcome, self._options, self._ids = outcome, outcome.output.spec.options, ids
        self._series = _series_by_id(outcome, set(ids))
        own = (
            ("scores",)
            if isinstance(outcome, Backtest)
            else ("weights", "repairs", "effects", "totals", "answers", "rollups")
        )
        self._rows = {table: _grouped(rows_of(outcome, table, ids)) for table in ("forecasts", "problems", *own)}
        model = outcome.model if isinstance(outcome, Result) else None
        self._model = model
        self._explainer = Explainer(Response(model), background=5) if model and model.learner.reads_features else None
        self.teller = Teller(outcome) if isinstance(outcome, Result) else None
        self._calendars: dict[tuple[Any, ...], int] = {}

    def __iter__(self) -> Iterator[tuple[str, Json]]:
        spec = self._outcome.output.spec
        unread = dict(spec.info.problems) | dict(spec.unknown_items)
        for name in self._ids:
            if name in unread:
                yield name, {"messages": [f"{unread[name][0].upper()}{unread[name][1:].rstrip('.')}."]}
            else:
                drawing = self._backtest(name) if isinstance(self._outcome, Backtest) else self._forecast(name)
                yield name, drawing | {"messages": self._messages(name)}

    def _forecast(self, name: str) -> Json:
        series, horizon, repairs = self._series[name], self._options.horizon, self._rows["repairs"].get(name)
        info = self._outcome.output.spec.info
        length, skip = int(series.lengths[0]), min(series.skip(0), _MOST_HISTORY)
        times = series.to_table()["ds"].combine_chunks()
        repaired = [] if repairs is None else pc.index_in(pa.array(repairs["ds"]).cast(times.type), times).to_pylist()
        shown = min(length, history_shown(horizon, series.seasons), _MOST_HISTORY)
        ahead = replace(series, skips=np.array([series.skip(0) - skip])).future_keys(skip + horizon)["ds"]
        rows = self._rows["forecasts"].get(name)
        if rows is not None and not length:  # A hierarchy gives a new series the periods of the rest.
            ahead = pa.chunked_array([pa.array(rows["ds"][:horizon]).cast(times.type)])
        digits = _digits(series.values[length - shown :])
        chart: Json = {
            **self._times(pa.concat_arrays([times[length - shown :], ahead.combine_chunks()])),
            "y": _short(np.where(padding(info, series), np.nan, _known(series))[length - shown :], digits),
            "fans": [],
        }
        place = info.place_of(INHERITED)
        if place and np.isfinite(inherited := series.covariates(0)[length - shown : length, place]).any():
            chart["inherited"] = _short(inherited, digits)
        if rows is None or not self.teller:
            return chart
        chart |= self.teller.tell(series, repaired, [] if repairs is None else repairs["reason"].tolist())
        chart["repairs"] = [place - length + shown for place in repaired if place >= length - shown]
        tables = {each: _by_scenario(own) for each, by_id in self._rows.items() if (own := by_id.get(name)) is not None}
        for scenario, own in _by_scenario(rows).items():
            parts, totals, answers, rolled = (
                tables.get(each, {}).get(scenario) for each in ("effects", "totals", "answers", "rollups")
            )
            fan = _fan(own, "forecast", shown + skip, digits)
            fan["said"] = horizon_sentences(own, totals, parts, self.teller.unit)
            fan["said"][1:1] = stock_sentences(answers, self._options.service_level)
            fan["said"] += lifecycle_sentences(series, info, self.teller.unit)
            if rolled is not None:
                fan["rollups"] = asdict(rollup_table(rolled))
            if "system" in own and not np.allclose(own["system"], own["forecast"]):
                fan["system"] = _short(own["system"], digits)
            if parts is not None:
                acting = parts.loc[:, "baseline":].loc[
                    :, lambda columns: columns.any() | (columns.columns == "baseline")
                ]
                fan["effects"] = [[driver, _short(values, 4)] for driver, values in acting.items()]
            chart["fans"].append([scenario, [fan]])
        return chart | self._making(series, positive_weights(first_scenario(self._rows["weights"][name]).iloc[0]))

    def _making(self, series: Collection, weights: dict[str, float]) -> Json:
        summary = describe_weights(weights)
        if self._model and self._explainer and weights:
            features = Response(self._model).features_of(series.values.copy())
            member = self._explainer.favourite(features, weights)
            summary += " " + describe_drivers(self._explainer.drivers(features, member), member)
        return {"bars": [[member, rounded(weight, 3)] for member, weight in weights.items()], "summary": summary}

    def _backtest(self, name: str) -> Json:
        series, options = self._series[name], self._options
        first_window = max(options.windows - _MOST_WINDOWS, 0) + 1
        wanted = withheld_points(options, first_window) + min(
            history_shown(options.horizon, series.seasons), _MOST_HISTORY
        )
        skip = series.skip(0)
        shown = min(int(series.lengths[0]), max(wanted - skip, 1))
        digits, times = _digits(series.values[-shown:]), series.to_table()["ds"].combine_chunks()
        chart: Json = {
            **self._times(
                pa.concat_arrays([times[-shown:], replace(series, skips=None).future_keys(skip)["ds"].combine_chunks()])
            ),
            "y": _short(_known(series)[-shown:], digits),
            "fans": [],
        }
        if name not in self._rows["forecasts"]:
            return chart
        windows = [
            (shown + skip - withheld_points(options, window), rows)
            for window, rows in self._rows["forecasts"][name].groupby("window")
            if window >= first_window
        ]
        methods = self._outcome.summary["method"][:_MOST_METHODS]  # type: ignore[attr-defined]
        fans = [[method, [_fan(rows, method, start, digits) for start, rows in windows]] for method in methods]
        errors = self._rows["scores"][name].groupby("method")["mase"].mean().dropna().sort_values()
        return chart | {"fans": fans, "bars": [[method, rounded(error, 3)] for method, error in errors.items()]}

    def _times(self, times: pa.Array) -> Json:
        """The first chart with these times carries them, and later ones refer to it."""
        labels = TimeFormatter().as_text(times).to_pylist() if pa.types.is_timestamp(times.type) else times.to_pylist()
        is_new = tuple(labels) not in self._calendars
        number = self._calendars.setdefault(tuple(labels), len(self._calendars))
        return {"calendar": number, "times": labels} if is_new else {"calendar": number}

    def _messages(self, name: str) -> list[str]:
        rows = self._rows["problems"].get(name)
        pairs = [] if rows is None else zip(rows["member"], rows["message"], strict=True)
        return [f"{member}: {message}"[:300] if member else message[:300] for member, message in pairs][:_MOST_MESSAGES]


def _series_by_id(outcome: Outcome, wanted: set[str]) -> dict[str, Collection]:
    chunks = outcome.output.chunks()
    return {name: chunk.take([index]) for chunk in chunks for index, name in enumerate(chunk.ids) if name in wanted}


def _grouped(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(iter(rows.groupby("unique_id", sort=False))) if len(rows) else {}


def _by_scenario(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(iter(rows.groupby("scenario", sort=False))) if "scenario" in rows else {"forecast": rows}


def _known(series: Collection) -> np.ndarray:
    return np.where(series.observed_points(0), series.values, np.nan)


def _fan(rows: pd.DataFrame, prefix: str, start: int, digits: int) -> Json:
    bands = [
        [level, *(_short(rows[f"{prefix}-{side}-{level}"], digits) for side in ("lo", "hi"))]
        for level in levels_in(rows, prefix)[:_MOST_LEVELS]
    ]
    return {"start": int(start), "mean": _short(rows[prefix], digits), "bands": bands}


def _digits(values: np.ndarray) -> int:
    """Five, and more for a series that moves little beside its size."""
    spread = float(np.ptp(values)) if len(values) else 0
    return 5 if spread == 0 else int(np.clip(4 + np.log10(np.abs(values).max() / spread), 5, 15))


def _short(values: Any, digits: int) -> list[Any]:
    return [rounded(value, digits) for value in np.asarray(values).tolist()]
