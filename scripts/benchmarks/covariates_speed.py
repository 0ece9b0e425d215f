"""The CPU time of a forecast with 40 covariates, over that with 4.

python -m scripts.benchmarks.covariates_speed
"""

import time
from typing import Any

import numpy as np
import pandas as pd

import chordcast

_HORIZON = 14


def seconds(freq: str, series: int, length: int, covariates: int, acting: int, preset: Any) -> float:
    """The first `acting` covariates have a bent effect, and the rest none."""
    random, names = np.random.default_rng(0), [f"x{number}" for number in range(covariates)]
    times = pd.date_range("2022-01-03", periods=length + _HORIZON, freq=freq)
    table = pd.DataFrame(random.random((series * len(times), covariates)), columns=names)
    lift = np.exp(np.abs(table[names[:acting]] - 0.5).sum(axis=1) * 0.5)
    table = table.assign(unique_id=np.repeat(np.arange(series), len(times)), ds=np.tile(times, series))
    table["y"] = np.where(table.ds < times[length], lift * random.gamma(50, size=len(table)), np.nan)
    start = time.process_time()
    chordcast.forecast(table, _HORIZON, covariates=names, preset=preset)
    return time.process_time() - start


def main() -> None:
    print("| data | preset | covariates that act | 4 covariates, s | 40, s | ratio |")
    for freq, series, length in (("h", 2, 1000), ("h", 4, 8000), ("D", 50, 730), ("W", 100, 156)):
        for preset, acting in (("fast", 0), ("fast", 40), ("balanced", 2)):
            _, few, many = (seconds(freq, series, length, count, acting, preset) for count in (4, 4, 40))
            print(f"| {series} x {length} {freq} | {preset} | {acting} | {few:.2f} | {many:.2f} | {many / few:.1f} |")


if __name__ == "__main__":
    main()
