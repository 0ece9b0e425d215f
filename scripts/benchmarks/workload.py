"""The queue's benchmark jobs: monthly series with a cheap FFORMA model, and daily ones with drivers."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import chordcast
from chordcast.archive import atomic_path
from scripts.benchmarks.cache import CACHE

FOLDER = CACHE / "queue"
LENGTH, HORIZON = 60, 12
POOL = "naive,snaive,rw_drift,theta"
COVARIATES = "price,promo,temperature"
DAILY_HORIZON = 28
_BLOCK, _DAILY_BLOCK = 20_000, 1_000


def monthly_series(count: int, first: int = 0) -> pa.Table:
    """Random walks with their own drift, season and noise."""
    random, time = np.random.default_rng(first), np.arange(LENGTH)
    drift, swing, phase, noise = random.uniform([-0.5, 0, 0, 0], [1, 15, 12, 5], size=(count, 4)).T[:, :, None]
    level = 200 + (drift + random.normal(size=(count, LENGTH))).cumsum(axis=1)
    values = level + swing * np.sin(2 * np.pi * (time + phase) / 12) + noise * random.normal(size=level.shape)
    ids = pa.array([f"sku-{number:07d}" for number in range(first, first + count)])
    months = pd.date_range("2020-01", periods=LENGTH, freq="MS").to_numpy().astype("datetime64[D]")
    return pa.table(
        {"unique_id": ids.take(np.arange(count).repeat(LENGTH)), "ds": np.tile(months, count), "y": values.ravel()}
    )


def daily_series(
    count: int, first: int = 0, length: int = 730, horizon: int = DAILY_HORIZON
) -> tuple[pa.Table, pa.Table]:
    """Sales that follow the week, the year and three covariates; and their future table."""
    random, time = np.random.default_rng(first), np.arange(length + horizon)
    shape, own = (count, len(time)), random.uniform(size=(4, count, 1))
    promo = (random.uniform(size=shape) < 0.1).astype(float)
    price = np.round(5 + random.integers(-2, 3, (count, len(time) // 14 + 1)).repeat(14, axis=1)[:, time] / 4, 2)
    temperature = np.round(12 - 9 * np.cos(2 * np.pi * time / 365.25) + 3 * random.normal(size=shape), 1)
    effects = 0.5 * own[0] * promo - 0.2 * (price - 5) + 0.02 * own[1] * temperature
    level = 2 + 3 * own[2] + 0.01 * random.normal(size=shape).cumsum(axis=1) + 0.3 * own[3] * np.sin(time * np.pi / 3.5)
    ids = pa.array([f"sku-{number:07d}" for number in range(first, first + count)])
    columns = {
        "unique_id": ids.take(np.arange(count).repeat(len(time))),
        "ds": np.tile(np.datetime64("2023-01-01") + time, count),
        "y": random.poisson(np.exp(level + effects)).astype(float).ravel(),
    }
    table = pa.table(columns | {"price": price.ravel(), "promo": promo.ravel(), "temperature": temperature.ravel()})
    is_past = np.tile(time < length, count)
    return table.filter(is_past), table.filter(~is_past).drop_columns("y")


def series_file(count: int) -> Path:
    path = FOLDER / f"monthly-{count}.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary, pq.ParquetWriter(temporary, monthly_series(1).schema) as writer:
            for first in range(0, count, _BLOCK):
                writer.write_table(monthly_series(min(_BLOCK, count - first), first))
    return path


def daily_files(count: int) -> tuple[Path, Path]:
    """The history and the future table."""
    paths = FOLDER / f"daily-{count}.parquet", FOLDER / f"daily-{count}-future.parquet"
    if not all(path.exists() for path in paths):
        FOLDER.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            writers = [
                stack.enter_context(pq.ParquetWriter(stack.enter_context(atomic_path(path)), table.schema))
                for path, table in zip(paths, daily_series(1), strict=True)
            ]
            for first in range(0, count, _DAILY_BLOCK):
                for writer, table in zip(writers, daily_series(min(_DAILY_BLOCK, count - first), first), strict=True):
                    writer.write_table(table)
    return paths


def daily_model_file() -> Path:
    """`auto`, trained on 300 series."""
    path = FOLDER / "auto-daily.model"
    if not path.exists():
        chordcast.train(daily_files(300)[0], DAILY_HORIZON, covariates=COVARIATES).save(path)
    return path


def model_file(season: int = 12) -> Path:
    path = FOLDER / f"fforma-{season}.model"
    if not path.exists():
        chordcast.train(series_file(2_000), HORIZON, method="fforma", pool=POOL, season_length=season).save(path)
    return path
