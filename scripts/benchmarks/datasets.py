"""The collections that the benchmarks use, with their official horizons and seasons.

M4 comes from the folder in CHORDCAST_BENCHMARK_DATA (default: ../shared/data), as long tables named like
`m4_yearly_train.parquet`. M1, M3 and Tourism are bundled.
"""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.data.bundled import load_bundled
from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source

DATA = Path(os.environ.get("CHORDCAST_BENCHMARK_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))

# Horizon, seasons to model, and the season of MASE and MSIS.
M4: dict[str, tuple[int, Seasons, int]] = {
    "m4_yearly": (6, (), 1),
    "m4_quarterly": (8, (4,), 4),
    "m4_weekly": (13, (52,), 1),
    "m4_hourly": (48, (24, 168), 24),
    "m4_monthly_subset": (18, (12,), 12),
    "m4_daily_subset": (14, (7,), 1),
    "m4_monthly_short": (18, (12,), 12),
}
UNSEEN = tuple(f"{source}-{freq}" for source in ("m1", "tourism") for freq in ("yearly", "quarterly", "monthly"))


@dataclass(frozen=True)
class Dataset:
    name: str
    train: Collection
    test: FloatArray  # (series, horizon); NaN where the collection has no test part
    scoring_season: int

    @property
    def horizon(self) -> int:
        return int(self.test.shape[1])


@cache
def load(name: str) -> Dataset:
    if name not in M4:
        train, test, horizon = load_bundled(name)
        return Dataset(name, train, test.values.reshape(-1, horizon), main_season(train.seasons))
    horizon, seasons, scoring_season = M4[name]
    train = replace(_read(DATA / f"{name}_train.parquet"), seasons=seasons)
    if not (path := DATA / f"{name}_test.parquet").exists():
        return Dataset(name, train, np.full((len(train), horizon), np.nan), scoring_season)
    test = _read(path)
    rows = {series_id: row for row, series_id in enumerate(test.ids)}
    return Dataset(name, train, test.values.reshape(-1, horizon)[[rows[i] for i in train.ids]], scoring_season)


def _read(path: Path) -> Collection:
    with read_source(path, ReadOptions(season_length=1)) as source:
        return source.collect()
