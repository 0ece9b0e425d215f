"""CPU time of each member on M3, beside statsforecast's on the same series in the same run, and on long series.

    python -m scripts.benchmarks.pool_speed [--series 25] [--refresh]

Each time covers the fit, the forecast and its 95% interval. A series' times are saved together, so a run resumes.
"""

import argparse
import json
import shutil
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from chordcast.archive import atomic_path
from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.features.registry import feature_vector
from chordcast.pool.fits import PoolFits
from chordcast.pool.registry import FFORMA_POOL
from chordcast.warmup import load_kernels
from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.datasets import DATA, load
from scripts.benchmarks.markdown import print_table

FOLDER = CACHE / "pool_speed"
COLLECTIONS = ("m3-yearly", "m3-quarterly", "m3-monthly")
PEERS = {"arima": "AutoARIMA", "ets": "AutoETS", "tbats": "AutoTBATS"}
_BOUNDS = np.array([0.025, 0.975])


def milliseconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return 1000 * (time.process_time() - started)


def run_ours(name: str, y: FloatArray, seasons: Seasons, horizon: int) -> None:
    PoolFits("timed", y, seasons, horizon, 0)[name].quantiles(_BOUNDS)


def run_peer(name: str, y: FloatArray, seasons: Seasons, horizon: int) -> None:
    from statsforecast import models

    with warnings.catch_warnings(action="ignore"):
        getattr(models, name)(season_length=main_season(seasons)).forecast(y, horizon, level=[95])


def time_pool(y: FloatArray, seasons: Seasons, horizon: int) -> dict[str, float]:
    return {name: milliseconds(partial(run_ours, name, y, seasons, horizon)) for name in FFORMA_POOL}


def time_beside_peers(name: str, index: int) -> dict[str, float]:
    path = FOLDER / f"{name}-{index}.json"
    if not path.exists():
        dataset = load(name)
        y, seasons = dataset.train.series(index), dataset.train.seasons
        times = time_pool(y, seasons, dataset.horizon) | {"features": milliseconds(partial(feature_vector, y, seasons))}
        times |= {peer: milliseconds(partial(run_peer, peer, y, seasons, dataset.horizon)) for peer in PEERS.values()}
        with atomic_path(path) as temporary:
            temporary.write_text(json.dumps(times))
    return dict(json.loads(path.read_text()))


def spread_over(name: str, count: int) -> list[int]:
    return [int(place) for place in (np.arange(count) + 0.5) * len(load(name).train) / count]


def compare_with_peers(count: int) -> None:
    for peer in PEERS.values():
        run_peer(peer, load(COLLECTIONS[0]).train.series(0), (), 2)  # Their first calls are slower.
    means = {
        name: pd.DataFrame([time_beside_peers(name, index) for index in spread_over(name, count)]).mean()
        for name in COLLECTIONS
    }
    rows = [[f"`{name}`", *(_beside(t[name], t.get(PEERS.get(name))) for t in means.values())] for name in FFORMA_POOL]
    rows.append(["the 42 features", *(_beside(t["features"], None) for t in means.values())])
    totals = (_beside(t[[*FFORMA_POOL, "features"]].sum(), t[list(PEERS.values())].sum()) for t in means.values())
    rows.append(["all of them, against the three peers", *totals])
    print_table(f"Milliseconds a series, ours / statsforecast's, over {count} series each", ["", *COLLECTIONS], rows)


def _beside(ours: float, theirs: float | None) -> str:
    return f"{ours:.2f}" if theirs is None else f"{ours:.2f} / {theirs:,.0f} ({theirs / ours:,.0f}×)"


def time_long_series(count: int) -> None:
    groups = {}
    for name in ("m4_hourly", "m4_weekly") if DATA.exists() else ():
        dataset = load(name)
        train = dataset.train
        groups[name] = [time_pool(train.series(i), train.seasons, dataset.horizon) for i in spread_over(name, count)]
    for length in (2000, 20_000):
        groups[f"hourly, {length:,} points"] = [time_pool(_hourly(seed)[-length:], (24, 168), 48) for seed in range(5)]
    rows = []
    for label, timings in groups.items():
        table = pd.DataFrame(timings)
        totals = table.sum(axis=1)
        figures = (*table[[*PEERS, "nnetar"]].mean(), totals.mean(), totals.max())
        rows.append([label, *(f"{figure:,.0f}" for figure in figures)])
    print_table("Milliseconds a series", ["series", *PEERS, "nnetar", "all nine", "slowest series"], rows)


def _hourly(seed: int) -> FloatArray:
    steps, (drift, noise) = np.arange(20_000), np.random.default_rng(seed).normal(size=(2, 20_000))
    return 500 + 20 * np.sin(2 * np.pi * steps / 24) + 10 * np.sin(2 * np.pi * steps / 168) + drift.cumsum() / 2 + noise


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=25, help="how many of each collection")
    parser.add_argument("--refresh", action="store_true")
    arguments = parser.parse_args()
    if arguments.refresh:
        shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True, exist_ok=True)
    load_kernels()
    with threadpool_limits(1):
        compare_with_peers(arguments.series)
        time_long_series(arguments.series)


if __name__ == "__main__":
    main()
