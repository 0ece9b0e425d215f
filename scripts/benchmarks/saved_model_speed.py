"""The CPU time of a daily series with three covariates under a saved `auto` model, beside others in the same run.

python -m scripts.benchmarks.saved_model_speed [--other PYTHON] [--chronos PYTHON]

`--other` has another install of chordcast, and `--chronos` has chronos-forecasting. Each runs this file by itself, so
it imports nothing of theirs or ours at its top.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_HORIZON, _COVARIATES = 28, ["price", "promo", "temperature"]
_COUNTS = {"training": 300, "warming": 40, "timed": 2000}
_CHRONOS_SERIES, _ROUNDS = 16, 3


def chordcast_seconds(folder: Path, model: Path) -> float:
    """For each series, from Parquet files to a frame of forecasts. Each install trains a model of its own."""
    import chordcast

    def forecast(name: str) -> int:
        past, future = (folder / f"{name}-{part}.parquet" for part in ("past", "future"))
        return len(chordcast.forecast(past, _HORIZON, future=future, model=model).forecasts) // _HORIZON

    if not model.exists():
        chordcast.train(folder / "training-past.parquet", _HORIZON, covariates=_COVARIATES).save(model)
    forecast("warming")
    start = time.process_time()
    count = forecast("timed")
    return (time.process_time() - start) / count


def chronos_seconds(folder: Path) -> float:
    """For each series, from frames in memory."""
    import pandas as pd
    import torch
    from chronos import Chronos2Pipeline

    from chordcast.pool.chronos import HUB_NAME, RELEASE

    torch.set_num_threads(1)
    pipeline = Chronos2Pipeline.from_pretrained(HUB_NAME, revision=RELEASE.revision)
    past, future = (pd.read_parquet(folder / f"timed-{part}.parquet") for part in ("past", "future"))
    for count in (1, _CHRONOS_SERIES):  # The first warms it.
        ids = past["unique_id"].unique()[:count]
        frames = [each[each["unique_id"].isin(ids)].astype({"ds": "datetime64[ns]"}) for each in (past, future)]
        start = time.process_time()
        pipeline.predict_df(*frames, "unique_id", "ds", "y", _HORIZON)
    return (time.process_time() - start) / count


def compare(pythons: dict[str, str], folder: Path) -> None:
    import pyarrow.parquet as pq

    from scripts.benchmarks.markdown import print_table
    from scripts.benchmarks.workload import daily_series

    for place, (name, count) in enumerate(_COUNTS.items()):
        for part, table in zip(("past", "future"), daily_series(count, 10_000 * place, horizon=_HORIZON), strict=True):
            pq.write_table(table, folder / f"{name}-{part}.parquet")

    def milliseconds(name: str) -> float:
        # Isolated and elsewhere, so that it imports its own chordcast.
        command = [pythons[name], "-I", "-B", __file__, "--time", name]
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        return 1000 * float(subprocess.check_output(command, cwd=folder, env=os.environ | threads).split()[-1])

    rounds = [{name: milliseconds(name) for name in pythons} for _ in range(_ROUNDS)]
    medians = {name: statistics.median(each[name] for each in rounds) for name in pythons}
    rows = [
        [name, f"{median:.2f}", f"{medians['ours'] / median:.4f}", ", ".join(f"{each[name]:.2f}" for each in rounds)]
        for name, median in medians.items()
    ]
    print_table("Milliseconds of CPU a series", ["", "median", "ours over this", "rounds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other", metavar="PYTHON")
    parser.add_argument("--chronos", metavar="PYTHON")
    parser.add_argument("--time", help=argparse.SUPPRESS)
    given, here = parser.parse_args(), Path.cwd()
    if given.time:
        print(
            chronos_seconds(here) if given.time == "chronos" else chordcast_seconds(here, here / f"{given.time}.model")
        )
        return
    pythons = {"ours": sys.executable, "other": given.other, "chronos": given.chronos}
    with tempfile.TemporaryDirectory() as folder:
        compare({name: python for name, python in pythons.items() if python}, Path(folder))


if __name__ == "__main__":
    main()
