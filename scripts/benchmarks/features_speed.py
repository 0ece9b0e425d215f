"""CPU time of the 42 features on M3, against PyPI's tsfeatures on the same series in the same run.

    python -m scripts.benchmarks.features_speed [--every 10]

The peer is not a dependency. It is installed on first use into the benchmarks' cache, outside this environment.
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from importlib import import_module

import pandas as pd
from threadpoolctl import threadpool_limits

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.data.bundled import load_bundled
from chordcast.features.registry import feature_vector
from scripts.benchmarks.cache import CACHE

PEER_FOLDER = CACHE / "peers"
PEER_PACKAGES = ["tsfeatures==0.4.5", "antropy", "arch", "supersmoother"]
COLLECTIONS = ["m3-yearly", "m3-quarterly", "m3-monthly", "m3-other"]

Extractor = Callable[[FloatArray, Seasons], object]


def load_peer() -> Extractor:
    if not (PEER_FOLDER / "tsfeatures").exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(PEER_FOLDER)]
        subprocess.run([*install, *PEER_PACKAGES], check=True)
    sys.path.append(str(PEER_FOLDER))
    # The public function starts a process pool around this one, whose start-up would count against the peer.
    one_series = import_module("tsfeatures.tsfeatures")._get_feats
    return lambda y, seasons: one_series("id", pd.DataFrame({"y": y}), main_season(seasons))


def cpu_seconds(extract: Extractor, y: FloatArray, seasons: Seasons) -> float:
    started = time.process_time()
    extract(y, seasons)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="time every n-th series")
    every = parser.parse_args().every
    extractors = {"chordcast": feature_vector, "tsfeatures": load_peer()}
    warnings.simplefilter("ignore")
    rows = []
    threadpool_limits(1)
    for name in COLLECTIONS:
        train = load_bundled(name)[0]
        for extract in extractors.values():
            extract(train.series(0), train.seasons)
        for index in range(0, len(train), every):
            times = {who: cpu_seconds(run, train.series(index), train.seasons) for who, run in extractors.items()}
            rows.append({"collection": name, **times})
    timings = pd.DataFrame(rows).set_index("collection") * 1000
    table = timings.groupby("collection", sort=False).mean()
    table.loc[f"all {len(timings)} series"] = timings.mean()
    table["ratio"] = table["tsfeatures"] / table["chordcast"]
    print("Milliseconds of CPU per series", table.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
