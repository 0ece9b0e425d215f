"""How busy a large fleet stays when every chunk only waits.

    python -m scripts.benchmarks.queue_utilisation 64 256 [--concurrency 16] [--rounds 30] [--seconds 2] [--stragglers]

The job has the default method's stages, with one series a chunk and a store. Redis, the ledger, the chords and the
workers, with a process for each slot, are the real ones. Only a stage's arithmetic is replaced: its map waits, and its
reduce reads every chunk's table. The workers are forks of one process that loads no kernels, to fit in memory.

A map stage lasts from the end of what came before it to the end of its last wait. Only the time asked for counts as
busy. With --stragglers, one chunk in 500 of a stage's first half takes ten times as long.
"""

import argparse
import gc
import json
import os
import sys
import time
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pyarrow as pa

import chordcast
from chordcast.data.collection import Collection
from chordcast.pipeline.plans import plan
from chordcast.pipeline.stage import JobSpec, Stage, Workspace
from chordcast.tables import Tables
from chordcast.tasks import keys
from chordcast.tasks.broker import Broker
from chordcast.workers.keeper import die_with_parent
from chordcast.workers.worker import run_worker
from scripts.benchmarks.fleet import Fleet, wait_for
from scripts.benchmarks.memory import Meter
from scripts.benchmarks.workload import COVARIATES, daily_series

TIMES = "times.jsonl"
ONE_STRAGGLER_IN, STRAGGLERS_SLOWNESS = 500, 10


def note(step: str, busy: float = 0.0) -> None:
    with Path(TIMES).open("a") as times:
        times.write(json.dumps({"step": step, "busy": busy, "end": time.time()}) + "\n")


def waiting_stages(seconds: float, has_stragglers: bool, spec: JobSpec) -> list[Stage]:
    def wait(stage: str, chunk: Collection, workspace: Workspace) -> Tables:
        number = int(chunk.ids[0].removeprefix("sku-"))
        straggles = has_stragglers and number % ONE_STRAGGLER_IN == 0 and number < spec.info.series_count / 2
        time.sleep(busy := seconds * (STRAGGLERS_SLOWNESS if straggles else 1))
        note(stage, busy)
        return {"waited": pa.table({"seconds": [busy]})}

    def gather(stage: str, workspace: Workspace) -> dict[str, bytes]:
        assert sum(map(len, workspace.outputs(stage, "waited"))) == spec.info.series_count
        note(f"{stage}'s reduce")
        return {}

    return [
        replace(stage, map=partial(wait, stage.name), reduce=stage.reduce and partial(gather, stage.name))
        for stage in plan(spec)
    ]


def serve(url: str, workers: int, concurrency: int, seconds: float, has_stragglers: bool) -> None:
    patch("chordcast.tasks.loading.plan", partial(waiting_stages, seconds, has_stragglers)).start()
    patch("chordcast.workers.worker._load_libraries", gc.freeze).start()
    for shared in ("fsspec.implementations.local", "chordcast.tasks.steps", "chordcast.learners.auto.learner"):
        import_module(shared)
    gc.freeze()
    for _ in range(workers):
        if not os.fork():
            os.setsid()  # a share of the processor for each, as `Fleet` gives the workers that it starts
            die_with_parent()
            os._exit(run_worker(Broker.parse(url), concurrency))
    os.wait()


def measure(processes: int, concurrency: int, rounds: int, seconds: float, has_stragglers: bool) -> dict[str, float]:
    workers, chunks = processes // concurrency, processes * rounds
    data, future = daily_series(chunks, length=90, horizon=7)
    with Fleet() as fleet, chordcast.Client(fleet.url, store=fleet.folder / "store") as client:
        call = f"from {__spec__.name} import serve; serve{fleet.url, workers, concurrency, seconds, has_stragglers}"
        forks = fleet.start([sys.executable, "-c", call], PYTHONPATH=str(Path(__file__).parents[2]))
        wait_for(lambda: fleet.redis.hlen(keys.WORKERS) == workers or not forks.is_alive, "the workers", 300)
        # On real machines, each process's first task would warm a processor of its own.
        *_, status = client.forecast(data[: 90 * processes], 7, method="naive", chunk_size=1).watch(timeout=300)
        (fleet.folder / TIMES).unlink()
        job = client.forecast(data, 7, covariates=COVARIATES, future=future, chunk_size=1)
        started, meters = time.time(), {"Redis": Meter(fleet.server), "workers": Meter(forks)}
        *_, status = job.watch(timeout=60 * rounds * max(seconds, 1))
        if status.state != "finished":
            raise SystemExit(f"{status}\n{forks.log[-3000:]}")
        for meter in meters.values():
            meter.sample()
        notes = pd.read_json(fleet.folder / TIMES, lines=True)
        peak = fleet.redis.info("memory")["used_memory_peak"]
    steps = notes.groupby("step").agg(busy=("busy", "sum"), end=("end", "max")).sort_values("end")
    steps["seconds"] = steps["end"] - steps["end"].shift(fill_value=started)
    maps = steps[steps["busy"] > 0]
    return {
        **{f"{name}: % busy": 100 * step.busy / (processes * step.seconds) for name, step in maps.iterrows()},
        "all map stages: % busy": 100 * maps["busy"].sum() / (processes * maps["seconds"].sum()),
        "a reduce's ms a chunk": 1000 * steps["seconds"].drop(maps.index).mean() / chunks,
        **{f"{name}: CPU ms a task": 1000 * meter.cpu_seconds / (chunks * len(maps)) for name, meter in meters.items()},
        "Redis peak MB": peak / 1e6,
        "retries": status.retries,
        "machine's load": os.getloadavg()[0],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="+", help="processes in the fleet")
    parser.add_argument("--concurrency", type=int, default=16, help="processes of each worker")
    parser.add_argument("--rounds", type=int, default=30, help="chunks for each process")
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--stragglers", action="store_true")
    given = parser.parse_args()
    figures = {
        f"{count} processes": measure(count, given.concurrency, given.rounds, given.seconds, given.stragglers)
        for count in given.counts
    }
    print(pd.DataFrame(figures).round(2).to_string())


if __name__ == "__main__":
    main()
