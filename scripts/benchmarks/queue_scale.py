"""Time and memory of `chordcast forecast` with a trained model, from a Parquet file to a Parquet file.

    python -m scripts.benchmarks.queue_scale 100000 1000000 [--season 1] [--workers 2] [--refresh]
    python -m scripts.benchmarks.queue_scale 2000 20000 --drivers

With --drivers they are daily series of two years with three covariates and a future table, and the model is `auto`.
With --season 1 the series are modelled without a season, which takes about half the time.
Each size's figures are kept, so a second run only prints them.
"""

import argparse
import json
import time

import pandas as pd
import pyarrow.parquet as pq

from scripts.benchmarks.fleet import CHORDCAST, Fleet
from scripts.benchmarks.memory import Meter
from scripts.benchmarks.workload import (
    COVARIATES,
    DAILY_HORIZON,
    FOLDER,
    HORIZON,
    daily_files,
    daily_model_file,
    model_file,
    series_file,
)

SAMPLE_SECONDS = 1.0


def request(count: int, season: int | None) -> tuple[list[object], int]:
    """The command's arguments and its horizon. With no season, it is the job with drivers."""
    if season is None:
        history, future = daily_files(count)
        return [history, "--future", future, "--covariates", COVARIATES, "--model", daily_model_file()], DAILY_HORIZON
    return [series_file(count), "--model", model_file(season), "--season-length", season], HORIZON


def measure_job(arguments: list[object], count: int, horizon: int, worker_count: int) -> dict[str, float]:
    arguments = [*arguments, "--horizon", horizon, "--output", "forecasts.parquet"]
    with Fleet() as fleet:
        workers, server = Meter(*(fleet.start_worker() for _ in range(worker_count))), Meter(fleet.server)
        started = time.monotonic()
        command = fleet.start([*CHORDCAST, "forecast", *map(str, arguments), "--broker", fleet.url])
        client = Meter(command)
        while command.is_alive:
            for meter in (client, workers, server):
                meter.sample()
            time.sleep(SAMPLE_SECONDS)
        seconds = time.monotonic() - started
        if command.popen.returncode or pq.read_metadata(fleet.folder / "forecasts.parquet").num_rows != count * horizon:
            raise SystemExit(f"The job didn't forecast every series:\n{command.log}")
        return {
            "wall seconds": seconds,
            "wall ms a series": 1000 * seconds / count,
            "CPU ms a series": 1000 * (client.cpu_seconds + workers.cpu_seconds + server.cpu_seconds) / count,
            "client CPU seconds": client.cpu_seconds,
            "workers CPU seconds": workers.cpu_seconds,
            "Redis CPU seconds": server.cpu_seconds,
            "client peak MB": client.peak_bytes / 1e6,
            "largest worker process MB": workers.peak_bytes / 1e6,
            "Redis peak MB": fleet.redis.info("memory")["used_memory_peak"] / 1e6,
            "Redis resident peak MB": server.peak_bytes / 1e6,
            "retries": json.loads(fleet.run("jobs", "list", "--json").stdout)[0]["retries"],
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="+")
    parser.add_argument("--season", type=int, default=12)
    parser.add_argument("--drivers", action="store_const", const=None, dest="season")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--refresh", action="store_true")
    arguments = parser.parse_args()
    figures = {}
    for count in arguments.counts:
        kept = FOLDER / f"scale-{count}-{arguments.season or 'drivers'}-{arguments.workers}.json"
        if arguments.refresh or not kept.exists():
            job, horizon = request(count, arguments.season)
            kept.write_text(json.dumps(measure_job(job, count, horizon, arguments.workers)))
        figures[f"{count:,} series"] = json.loads(kept.read_text())
    print(pd.DataFrame(figures).round(2).to_string())


if __name__ == "__main__":
    main()
