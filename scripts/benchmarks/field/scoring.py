"""The scaled quantile loss of fev-bench (Shchur and others, 2025), for chordcast and for seasonal naive."""

import time
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

import chordcast
from chordcast.arrays import FloatArray, Json
from scripts.benchmarks.field.tasks import Task, Window

DECILES = np.arange(1, 10) / 10
_NAIVE_CONTEXT = 1000


def deciles_of(task: Task, window: Window, options: Json) -> FloatArray:
    """(series, horizon, deciles), in the order of the window's rows."""
    future = window.ahead[["unique_id", "ds", *task.options.get("covariates", ())]]
    result = chordcast.forecast(window.past, task.horizon, future=future, quantiles=DECILES, **task.options | options)
    found = result.forecasts.astype({"ds": future["ds"].dtype}).set_index(["unique_id", "ds"])
    rows = found.loc[pd.MultiIndex.from_frame(future[["unique_id", "ds"]]), "forecast-q-0.1":]
    return rows.to_numpy().reshape(-1, task.horizon, len(DECILES))


def _naive_deciles(y: pd.Series, task: Task) -> FloatArray:
    values, season = y.ffill().bfill().iloc[-_NAIVE_CONTEXT:], task.season
    spread = np.sqrt(np.nan_to_num((values.diff(season) ** 2).mean()) * (1 + np.arange(task.horizon) // season))
    return np.resize(values.to_numpy(float)[-season:], task.horizon)[:, None] + np.outer(spread, ndtri(DECILES))


def window_scores(task: Task, window: Window, deciles: FloatArray) -> Json:
    histories = [y for _, y in window.past.groupby("unique_id", sort=False)["y"]]
    scales = np.array([y.diff(task.season).abs().mean() or np.nan for y in histories])
    actuals = window.ahead["y"].to_numpy(float).reshape(-1, task.horizon, 1)

    def loss(forecasts: FloatArray) -> float:
        errors = actuals - forecasts
        return float(np.nanmean(2 * errors * (DECILES - (errors < 0)) / scales[:, None, None]))

    known = np.isfinite(actuals[..., 0])
    inside = (deciles[..., 0] <= actuals[..., 0]) & (actuals[..., 0] <= deciles[..., -1])
    naive = np.array([_naive_deciles(y, task) for y in histories])
    return {"sql": loss(deciles), "naive_sql": loss(naive), "cover80": float(inside[known].mean())}


def task_scores(task: Task, windows: Iterable[Window], options: Json) -> Json:
    rows, seconds = [], 0.0
    for window in windows:
        start = time.process_time()
        deciles = deciles_of(task, window, options)
        seconds += time.process_time() - start
        rows.append(window_scores(task, window, deciles))
    means = pd.DataFrame(rows).mean()
    return {"rel_sql": means["sql"] / means["naive_sql"], **means, "cpu_s": seconds}
