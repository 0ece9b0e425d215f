"""The quantile loss of a fifth of a collection's series, when they are cut to their last three points or to none.

    python -m scripts.benchmarks.new_products [--plain] [--back 1]

The loss is at the nine deciles, scaled by each series' whole history, over the last horizon or an earlier one. --plain
gives no drivers and keeps the three points, which any release can run. `own quantiles` are those of the other series'
last year, taken together.
"""

import argparse
import json
from typing import Any

import numpy as np
import pandas as pd

import chordcast
from chordcast.arrays import FloatArray, Json
from scripts.benchmarks.datasets import DATA

FIELD = DATA.parent / "field"
TASKS = ("rossmann", "m5_items", "orange_juice")
DECILES = np.arange(1, 10) / 10


def losses(task: Json, back: int, is_plain: bool, preset: Any) -> dict[str, float]:
    table = pd.read_parquet(FIELD / "data" / f"{task['name']}.parquet")
    table = table[table["unique_id"].isin(sorted(table["unique_id"].unique())[:: task["every"]])]
    horizon, times = task["horizon"], np.sort(table["ds"].unique())
    periods = times[-back * horizon :][:horizon]
    future = table[table["ds"].isin(periods)].groupby("unique_id").filter(lambda rows: len(rows) == horizon)
    past = table[(table["ds"] < periods[0]) & table["unique_id"].isin(future["unique_id"])]
    whole = past.groupby("unique_id")["y"].agg(lambda y: y[-3:].count() == 3 and y.diff(task["season"]).abs().mean())
    future = future[future["unique_id"].isin(past.dropna(subset="y")["unique_id"])]
    scales = whole[whole > 0][2::5].astype(float)
    is_new, actual = past["unique_id"].isin(scales.index), future[future["unique_id"].isin(scales.index)]
    others = past[~is_new & past["unique_id"].isin(future["unique_id"])]
    columns = ["unique_id", "ds", *task["covariates"], *task["static"]]

    def scored(quantiles: FloatArray) -> float:
        misses = actual["y"].to_numpy()[:, None] - quantiles
        pinball = 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses).mean(axis=1)
        return float(np.nanmean(pinball / scales[actual["unique_id"]].to_numpy()))

    def forecast(points: int) -> FloatArray:
        given = pd.concat([others, past[is_new].groupby("unique_id").tail(points)])
        drivers = {"covariates": task["covariates"], "static": task["static"], "future": future[columns]}
        found = chordcast.forecast(
            given[["unique_id", "ds", "y"] if is_plain else [*columns, "y"]],
            horizon,
            quantiles=DECILES.tolist(),
            preset=preset,
            **({} if is_plain else drivers),
        ).forecasts
        rows = actual[["unique_id", "ds"]].merge(found.astype({"ds": actual["ds"].dtype}), how="left")
        return np.asarray(rows[[f"forecast-q-{p}" for p in DECILES]], dtype=float)

    found = {"series": float(len(scales))}
    for name, points in {"three points": 3, "no points": 0}.items():
        if points or not is_plain:
            quantiles, y = forecast(points), actual["y"].to_numpy()
            inside = ((quantiles[:, 0] <= y) & (y <= quantiles[:, -1]))[~np.isnan(y)]
            found |= {name: scored(quantiles), f"{name}, 80% covers": float(inside.mean())}
    last_year = others[others["ds"] >= periods[0] - np.timedelta64(365, "D")]
    return found | {"own quantiles": scored(last_year["y"].quantile(DECILES).to_numpy())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain", action="store_true")
    parser.add_argument("--back", type=int, default=1, help="horizons before the end")
    parser.add_argument("--preset", default="balanced")
    given = parser.parse_args()
    tasks = [task for task in json.loads((FIELD / "tasks.json").read_text()) if task["name"] in TASKS]
    found = {task["name"]: losses(task, given.back, given.plain, given.preset) for task in tasks}
    print(pd.DataFrame(found).T.round(3).to_string())


if __name__ == "__main__":
    main()
