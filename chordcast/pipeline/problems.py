"""The `problems` table: what a user should know about a series, or why it has no forecast."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from chordcast.arrays import main_season
from chordcast.data.collection import Collection
from chordcast.pool.fits import PoolFits
from chordcast.tables import Tables

NO_FORECAST = "no_forecast"
LEFT_OUT = "left_out"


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
    return Problem(index, NO_FORECAST, None, f"Forecasting failed ({type(error).__name__}: {error}).")


def fit_problems(index: int, fits: PoolFits, remarks: Iterable[tuple[str, str]]) -> list[Problem]:
    return [
        *(Problem(index, kind, None, message) for kind, message in dict.fromkeys([*_history_remarks(fits), *remarks])),
        *(Problem(index, "member_failed", name, reason) for name, reason in sorted(fits.failures.items())),
    ]


def _history_remarks(fits: PoolFits) -> list[tuple[str, str]]:
    length, season = len(fits.y), main_season(fits.seasons)
    if length == 1:
        return [("short_history", "One point shows neither trend nor spread; the intervals say little.")]
    if fits.y.min() == fits.y.max():
        return [("constant", "The history never changes, so it shows no uncertainty; the intervals say little.")]
    if season > 1 and length < 2 * season:
        return [("short_history", f"{length} points are under two seasons of {season}, too few to measure the season.")]
    if length < max(fits.horizon, 4):
        return [("short_history", f"{length} points give little support to a forecast of {fits.horizon} steps.")]
    return []
