"""Time and memory of `chordcast forecast` with a trained model, from a Parquet file to a Parquet file.

    python -m scripts.benchmarks.queue_scale 100000 1000000 [--season 1] [--workers 2] [--refresh]
    python -m scripts.benchmarks.queue_scale 100000 1000000 --drivers [--stand-in]

With --drivers they are daily series of two years with three covariates and a future table, and the model is `auto`.
They go through a store, and Redis is limited to 256 MB.
With --stand-in, a worker forecasts one chunk of each size and gives those tables for the rest, which leaves the cost
of reading, submitting, moving and writing.
With --season 1 the series are modelled without a season, which takes about half the time.
Each size's figures are kept, so a second run only prints them.
"""

import argparse
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
import pyarrow.parquet as pq

from chordcast.data.collection import Collection
from chordcast.pipeline.stage import Stage
from chordcast.tables import Tables
from chordcast.tasks.isolation import map_chunk
from chordcast.tasks.keys import JobKeys
from chordcast.tasks.loading import LoadedJob
from scripts.benchmarks.fleet import CHORDCAST, Fleet, Process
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

SAMPLE_SECONDS, SAMPLES_BETWEEN_DISK_COUNTS = 0.5, 6
SMALL_REDIS = ("--maxmemory", "256000000", "--maxmemory-policy", "noeviction")


def request(count: int, season: int | None) -> tuple[list[object], int]:
    """The command's arguments and its horizon. With no season, it is the job with drivers."""
    if season is not None:
        return [series_file(count), "--model", model_file(season), "--season-length", season], HORIZON
    history, future = daily_files(count)
    drivers = ["--future", future, "--covariates", COVARIATES]
    return [history, *drivers, "--model", daily_model_file(), "--store", "store"], DAILY_HORIZON


def repeat_results() -> None:
    """Run in a worker before it starts."""
    made: dict[int, Tables] = {}

    def map_once(job: LoadedJob, stage: Stage, chunk: Collection, *others: Any) -> Tables:
        if len(chunk) not in made:
            made[len(chunk)] = map_chunk(job, stage, chunk, *others)
        return made[len(chunk)]

    patch("chordcast.tasks.steps.map_chunk", map_once).start()


def start_worker(fleet: Fleet, is_stand_in: bool) -> Process:
    if not is_stand_in:
        return fleet.start_worker()
    program = f"from {__spec__.name} import repeat_results; repeat_results(); {CHORDCAST[-1]}"
    command = [*CHORDCAST[:-1], program, "worker", "--concurrency", "1", "--broker", fleet.url]
    fleet.wait_until_ready(worker := fleet.start(command, PYTHONPATH=str(Path(__file__).parents[2])))
    return worker


def bytes_in(paths: Iterable[Path]) -> int:
    total = 0
    for path in paths:
        with suppress(OSError):
            total += path.stat().st_size
    return total


def disk_used(fleet: Fleet, command: Process) -> dict[str, int]:
    """At this moment. Linux also shows the client's temporary files that have no name."""
    used = {"store": bytes_in((fleet.folder / "store").rglob("*")), "temporary files": 0}
    with suppress(OSError):
        used["temporary files"] += bytes_in((fleet.folder / "temporary").rglob("*"))
        opened = Path(f"/proc/{command.pid}/fd").iterdir()
        used["temporary files"] += bytes_in(file for file in opened if file.readlink().name.endswith("(deleted)"))
    return used | {"all": sum(used.values()) + bytes_in(fleet.folder.glob("*forecasts*"))}


def phases(fleet: Fleet, job_id: str, started: float, ended: float) -> dict[str, float]:
    """Seconds on the clock, by the ledger's own times."""
    job = JobKeys.of(job_id)
    created, finished = map(float, fleet.redis.hmget(job.record, "created", "ended"))
    sealed = float(fleet.redis.hget(job.chunks, "record/touched"))
    return {
        "reading": created - started,
        "submitting": sealed - created,
        "on the workers": finished - sealed,
        "fetching and writing": ended - finished,
    }


def measure_job(
    arguments: list[object], count: int, horizon: int, worker_count: int, is_stand_in: bool = False
) -> dict[str, float]:
    arguments = [*arguments, "--horizon", horizon, "--output", "forecasts.parquet"]
    with Fleet(*SMALL_REDIS * ("--store" in arguments)) as fleet:
        meters = {f"worker {number + 1}": Meter(start_worker(fleet, is_stand_in)) for number in range(worker_count)}
        (temporary := fleet.folder / "temporary").mkdir()
        started, samples, disk = time.time(), 0, dict[str, int]()
        words = ["forecast", *map(str, arguments), "--broker", fleet.url]
        command = fleet.start([*CHORDCAST, *words], TMPDIR=str(temporary))
        meters |= {"client": Meter(command), "Redis": Meter(fleet.server)}
        while command.is_alive:
            for meter in meters.values():
                meter.sample()
            if not samples % SAMPLES_BETWEEN_DISK_COUNTS:
                disk = {name: max(size, disk.get(name, 0)) for name, size in disk_used(fleet, command).items()}
            samples += 1
            time.sleep(SAMPLE_SECONDS)
        ended, output = time.time(), fleet.folder / "forecasts.parquet"
        if command.popen.returncode or pq.read_metadata(output).num_rows != count * horizon:
            raise SystemExit(f"The job didn't forecast every series:\n{command.log}")
        disk = {name: max(size, disk.get(name, 0)) for name, size in disk_used(fleet, command).items()}
        [status] = json.loads(fleet.run("jobs", "list", "--json").stdout)
        seconds = {"in all": ended - started} | phases(fleet, status["id"], started, ended)
        return {
            "wall seconds": ended - started,
            **{f"wall ms a series: {phase}": 1000 * spent / count for phase, spent in seconds.items()},
            **{f"CPU ms a series: {name}": 1000 * meter.cpu_seconds / count for name, meter in meters.items()},
            **{f"peak MB of any process: {name}": meter.peak_bytes / 1e6 for name, meter in meters.items()},
            "peak MB that Redis counts": fleet.redis.info("memory")["used_memory_peak"] / 1e6,
            **{f"peak MB on disk: {name}": size / 1e6 for name, size in disk.items()},
            "MB of input": bytes_in(word for word in arguments if isinstance(word, Path)) / 1e6,
            "MB of output": bytes_in([output]) / 1e6,
            "chunks": int(fleet.redis.hget(JobKeys.of(status["id"]).record, "chunks")),
            "retries": status["retries"],
            "machine's load": os.getloadavg()[2],
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="+")
    parser.add_argument("--season", type=int, default=12)
    parser.add_argument("--drivers", action="store_const", const=None, dest="season")
    parser.add_argument("--stand-in", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--refresh", action="store_true")
    arguments = parser.parse_args()
    figures = {}
    for count in arguments.counts:
        kind = f"{arguments.season or 'drivers'}{'-stand-in' * arguments.stand_in}"
        kept = FOLDER / f"queue-scale-{count}-{kind}-{arguments.workers}.json"
        if arguments.refresh or not kept.exists():
            job, horizon = request(count, arguments.season)
            kept.write_text(json.dumps(measure_job(job, count, horizon, arguments.workers, arguments.stand_in)))
        figures[f"{count:,} series"] = json.loads(kept.read_text())
    print(pd.DataFrame(figures).round(3).to_string())


if __name__ == "__main__":
    main()
