"""Ordering on generated weekly demand: the service that it gives, and what it costs to compute.

python -m scripts.benchmarks.orders service|cpu|memory [ITEMS ...]
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import chordcast
from scripts.benchmarks.memory import peak_bytes

_WEEKS, _REPLAYED, _LEAD_TIMES = 156, 52, (0, 2, 4, 8)


def demand(count: int, is_lumpy: bool, weeks: int = _WEEKS) -> pd.DataFrame:
    random, shape = np.random.default_rng(count), (count, weeks)
    level = random.uniform(20, 200, (count, 1))
    sold = level * (
        random.gamma(1.5, 1, shape) * (random.random(shape) < 0.4) if is_lumpy else random.normal(1, 0.2, shape)
    )
    keys = {
        "unique_id": np.repeat(np.arange(count), weeks),
        "ds": np.tile(pd.date_range("2022", periods=weeks, freq="7D"), count),
    }
    return pd.DataFrame(keys | {"y": np.ceil(sold).clip(0).ravel()})


def service(count: int = 120) -> None:
    items = pd.DataFrame({"unique_id": range(count), "on_hand": 0, "lead_time": np.resize(_LEAD_TIMES, count)})
    for is_lumpy in (False, True):
        for target in ("service_level", "fill_rate"):
            rows = chordcast.order(demand(count, is_lumpy), items=items.assign(**{target: 95}), replay=_REPLAYED).replay
            found = rows.merge(items).pivot_table(target, "policy", "lead_time")
            print(f"\n{'lumpy' if is_lumpy else 'smooth'}, {target} 95\n{found.round(1)}", flush=True)


def cpu(count: int = 1000) -> None:
    table = pd.concat([demand(count // 2, False), demand(count // 2, True).eval("unique_id = unique_id + @count")])
    order = partial(chordcast.order, table, on_hand=100, lead_time=2)
    jobs = {"forecast of 3": partial(chordcast.forecast, table, 3), "service level": order}
    jobs |= {"forecast of 9": partial(chordcast.forecast, table, 9)}
    jobs |= {"costs": partial(order, holding_cost=0.2, shortage_cost=1)}
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for name, job in [*jobs.items()] * 2:
        start = time.process_time()
        job()
        seconds[name].append(time.process_time() - start)
    print({name: round(min(own), 1) for name, own in seconds.items()})


def memory(*counts: int) -> None:
    for count in counts or (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            demand(count, True, 60).to_parquet(Path(folder, "in.parquet"))
            peak = peak_bytes("order in.parquet --on-hand 100 --lead-time 2 --method snaive --output o.parquet", folder)
            print(f"{count:,} items: the largest process peaked at {peak / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    {"service": service, "cpu": cpu, "memory": memory}[sys.argv[1]](*map(int, sys.argv[2:]))  # type: ignore[operator]
