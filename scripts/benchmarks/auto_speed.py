"""The CPU time of `auto`'s presets on all of M3, adaptation included, against statsforecast's AutoARIMA in one run.

    python -m scripts.benchmarks.auto_speed [--every N]

AutoARIMA takes about half an hour on all of M3. With --every N it fits every Nth series, and its time is scaled up.
"""

import argparse
import time
import warnings
from collections import Counter

from threadpoolctl import threadpool_limits

import chordcast
from chordcast.arrays import main_season
from chordcast.warmup import load_kernels
from scripts.benchmarks.datasets import load
from scripts.benchmarks.scoring import Scorer, result_values


def main() -> None:
    from statsforecast.models import AutoARIMA

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1)
    every, seconds = parser.parse_args().every, Counter[str]()
    warnings.simplefilter("ignore")
    load_kernels()
    for name in ("m3-yearly", "m3-quarterly", "m3-monthly", "m3-other"):
        dataset = load(name)
        for preset in ("fast", "balanced"):
            start = time.process_time()
            result = chordcast.forecast(dataset.train, dataset.horizon, preset=preset)
            seconds[preset] += round(1000 * (time.process_time() - start))
            print(name, preset, Scorer.of_test_part(dataset)(result_values(result, dataset.horizon)), flush=True)
        sample, start = range(every // 2, len(dataset.train), every), time.process_time()
        with threadpool_limits(1):
            for index in sample:
                model = AutoARIMA(season_length=main_season(dataset.train.seasons))
                model.forecast(dataset.train.series(index), dataset.horizon, level=[80, 95])
        seconds["AutoARIMA"] += round(1000 * (time.process_time() - start) * len(dataset.train) / len(sample))
    for method, spent in seconds.items():
        print(f"| {method} | {spent / 1000:.0f} s | {spent / seconds['AutoARIMA']:.3f} |")


if __name__ == "__main__":
    main()
