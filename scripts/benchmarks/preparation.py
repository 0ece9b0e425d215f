"""What `auto`'s preparation withstands, whom it calls stopped, and what it costs.

    python -m scripts.benchmarks.preparation last-point|stopped|cost

last-point  MASE on Tourism monthly's test part, with every series' last training point multiplied.
stopped     Each daily and hourly field collection is cut at 12 origins. How many series are called stopped or paused
            there, and how many of those sell within a week?
cost        Preparation's share of the default's CPU time on M3.
"""

import argparse
import json
import time
from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

import chordcast
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.preparation.chain import Preparation, Prepared
from chordcast.series import Series
from chordcast.warmup import load_kernels
from scripts.benchmarks.datasets import DATA, load
from scripts.benchmarks.scoring import Scorer, result_values

FIELD = DATA.parent / "field"
_ORIGINS = 12


def last_point() -> None:
    dataset = load("tourism-monthly")
    for factor in (1, 0.25, 5):
        values = dataset.train.values.copy()
        values[dataset.train.offsets[1:] - 1] *= factor
        result = chordcast.forecast(replace(dataset.train, values=values), dataset.horizon)
        print(factor, Scorer.of_test_part(dataset)(result_values(result, dataset.horizon)), flush=True)


def stopped() -> None:
    tasks, counts = json.loads((FIELD / "tasks.json").read_text()), {}
    for name in dict.fromkeys(task.get("file", task["name"]) for task in tasks if task["season"] > 1):
        counts[name] = Counter[str]()
        table = pd.read_parquet(FIELD / "data" / f"{name}.parquet", columns=["unique_id", "ds", "y"])
        with read_source(table, ReadOptions()) as source:
            found = source.collect()
        for index in range(len(found)):
            y = np.where(found.observed_points(index), found.series(index), np.nan)
            counts[name] += _verdicts(Series.of("", y, found.seasons, 0, times=found.local_times(index, 0)))
    table = pd.DataFrame(counts).T.fillna(0).astype(int)
    print(table.to_string(), table.sum().to_string(), sep="\n\n")


def _verdicts(series: Series) -> Counter[str]:
    week, counts = round(7 / (series.period_days or 1)), Counter[str]()
    for origin in np.linspace(len(series) // 3, len(series) - week, _ORIGINS).astype(int):
        counts["cuts"] += 1
        if series.is_zero[origin - 1]:
            kinds = {kind for kind, _ in Preparation(is_automatic=True)(series.until(origin, week)).remarks}
            for kind in kinds & {"stopped", "paused"}:
                counts[kind] += 1
                counts[f"{kind}, and sold"] += bool((series.known[origin : origin + week] > 0).any())
    return counts


def cost() -> None:
    prepare, preparing = Preparation.__call__, 0.0

    def timed(preparation: Preparation, series: Series) -> Prepared:
        nonlocal preparing
        start = time.process_time()
        prepared = prepare(preparation, series)
        preparing += time.process_time() - start
        return prepared

    load_kernels()
    datasets = [load(f"m3-{name}") for name in ("yearly", "quarterly", "monthly", "other")]
    start = time.process_time()
    with patch.object(Preparation, "__call__", timed):
        for dataset in datasets:
            chordcast.forecast(dataset.train, dataset.horizon)
    rest = time.process_time() - start - preparing
    print(f"Preparation takes {preparing:.1f} s, which adds {preparing / rest:.1%} to the other {rest:.1f} s.")


def main() -> None:
    measures = {"last-point": last_point, "stopped": stopped, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()


if __name__ == "__main__":
    main()
