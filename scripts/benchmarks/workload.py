"""The queue's benchmark job: monthly series of 60 points, and a FFORMA model over four cheap members."""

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
_BLOCK = 20_000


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


def series_file(count: int) -> Path:
    path = FOLDER / f"monthly-{count}.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary, pq.ParquetWriter(temporary, monthly_series(1).schema) as writer:
            for first in range(0, count, _BLOCK):
                writer.write_table(monthly_series(min(_BLOCK, count - first), first))
    return path


def model_file(season: int = 12) -> Path:
    path = FOLDER / f"fforma-{season}.model"
    if not path.exists():
        chordcast.train(series_file(2_000), HORIZON, method="fforma", pool=POOL, season_length=season).save(path)
    return path
