"""The `problems` table: what a user should know about a series, or why it has no forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from chordcast.arrays import main_season
from chordcast.data.collection import Collection
from chordcast.pipeline.methods import Prediction
from chordcast.series import Series, UnusableSeries
from chordcast.tables import Tables

NO_FORECAST = "no_forecast"
LEFT_OUT = "left_out"
NO_ITEM, NO_HISTORY = "no_item", "no_history"


class Problem(NamedTuple):
    series: int  # its index in the chunk
    kind: str
    member: str | None
    message: str


def problem_table(ids: pa.Array, problems: list[Problem]) -> pa.Table:
    owners = pa.array([problem.series for problem in problems], pa.int64())
    text = {
        name: pa.array([getattr(problem, name) for problem in problems], pa.string()) for name in Problem._fields[1:]
    }
    return pa.table({"unique_id": ids.take(owners), **text})


def abandoned(series: Collection, reason: str) -> Tables:
    problems = [Problem(index, NO_FORECAST, None, reason) for index in range(len(series))]
    return {"problems": problem_table(series.id_array(), problems)}


def unforeseen(index: int, error: Exception) -> Problem:
    if isinstance(error, UnusableSeries):
        return Problem(index, NO_FORECAST, None, str(error))
    return Problem(index, NO_FORECAST, None, f"Forecasting failed ({type(error).__name__}: {error}).")


def prediction_problems(index: int, predictions: Sequence[Prediction]) -> list[Problem]:
    """Of one series' methods or scenarios, each once."""
    remarks = [remark for each in predictions for remark in each.remarks]
    if own := next((each.prepared.given for each in predictions if not each.prepared.forecast), None):
        remarks = [*_history_remarks(own), *remarks]
    failures = {name: reason for each in predictions for name, reason in each.fits.failures.items()}
    return [
        *(Problem(index, kind, None, message) for kind, message in dict.fromkeys(remarks)),
        *(Problem(index, "member_failed", name, reason) for name, reason in sorted(failures.items())),
    ]


def _history_remarks(series: Series) -> list[tuple[str, str]]:
    places = series.observed.nonzero()[0]
    length, season = int(places[-1] - places[0]) + 1, main_season(series.seasons)
    if length == 1:
        return [("short_history", "One point shows neither trend nor spread; the intervals say little.")]
    if not np.count_nonzero(series.values != series.values[0]):
        return [("constant", "The history never changes, so it shows no uncertainty; the intervals say little.")]
    if season > 1 and length < 2 * season:
        return [("short_history", f"{length} points are under two seasons of {season}, too few to measure the season.")]
    if length < max(series.horizon, 4):
        return [("short_history", f"{length} points give little support to a forecast of {series.horizon} steps.")]
    return []
