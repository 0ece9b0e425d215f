"""Many jobs under seeded random kills of children, workers and Redis.

    python -m scripts.benchmarks.queue_soak [--jobs 100] [--seed 0]

It fails if a job hangs, if its tables differ in any way from a calm run's, or if a key outlives `jobs delete`.
"""

import argparse
import contextlib
import random
import time
from collections import Counter
from typing import Any

import pandas as pd
import psutil

import chordcast
from chordcast.job import Job
from scripts.benchmarks.fleet import Fleet
from scripts.benchmarks.workload import POOL, monthly_series

LEASE_SECONDS = "3"
JOBS_AT_ONCE = 4
HANG_SECONDS = 300
FAULTS = {"child": 5, "worker": 2, "all workers": 1, "Redis": 2}
METHODS = {"mean": 6, "ensemble": 2, "fforma": 1}


def strike(fleet: Fleet, fault: str, chance: random.Random) -> None:
    victim = chance.choice(fleet.live_workers())
    if fault == "Redis":
        fleet.server.kill()
        time.sleep(chance.uniform(0, 2))
        fleet.start_server()
    elif fault == "child":
        with contextlib.suppress(psutil.NoSuchProcess, IndexError):
            chance.choice(victim.children()).kill()
    else:
        victims = [victim] if fault == "worker" else fleet.live_workers()
        for worker in victims:
            worker.kill()
        for worker in [fleet.start_worker(wait=False) for _ in victims]:
            fleet.wait_until_ready(worker)


def draw(weights: dict[str, int], chance: random.Random) -> str:
    return chance.choices(list(weights), list(weights.values()))[0]


def random_job(number: int, chance: random.Random) -> dict[str, Any]:
    count = chance.randint(1, 150)
    sizes = {"horizon": 6, "paths": 100, "chunk_size": chance.randint(1 + count // 30, 20)}
    method = draw(METHODS, chance) if count >= 100 else "mean"
    return {"data": monthly_series(count, 1000 * number), "method": method, "pool": POOL, **sizes}


def check_and_delete(job: Job[chordcast.Result], request: dict[str, Any]) -> int:
    result, calm, retries = job.result(), chordcast.forecast(**request), job.status().retries
    for table in ("forecasts", "weights", "problems"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(calm, table), check_exact=True)
    job.delete()
    return retries


def soak(count: int, seed: int) -> Counter[str]:
    """Counts of what happened."""
    job_chance, fault_chance, tally = random.Random(f"jobs {seed}"), random.Random(f"faults {seed}"), Counter[str]()
    with Fleet(CHORDCAST_LEASE_SECONDS=LEASE_SECONDS) as fleet, chordcast.Client(fleet.url) as client:
        for worker in [fleet.start_worker(wait=False) for _ in range(2)]:
            fleet.wait_until_ready(worker)
        running: dict[Job[chordcast.Result], dict[str, Any]] = {}
        while tally["jobs"] < count:
            while len(running) < JOBS_AT_ONCE and tally["jobs"] + len(running) < count:
                request = random_job(tally["jobs"] + len(running), job_chance)
                running[client.forecast(**request)] = request
            time.sleep(fault_chance.uniform(0, 0.3))
            strike(fleet, fault := draw(FAULTS, fault_chance), fault_chance)
            tally[f"kills of {fault}"] += 1
            time.sleep(fault_chance.uniform(0, 3))
            for job, status in [(job, job.status()) for job in running]:
                if status.ended:
                    tally.update(jobs=1, retries=check_and_delete(job, running.pop(job)))
                elif status.seconds_elapsed > HANG_SECONDS:
                    raise AssertionError(f"A job hangs: {status}")
        fleet.wait_until_idle()
        assert not fleet.job_keys(), f"Keys remain: {fleet.job_keys()}"
        assert len(fleet.live_workers()) == 2, "A worker ended by itself."
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(*(f"{name}: {count}" for name, count in sorted(soak(arguments.jobs, arguments.seed).items())), sep="\n")
    print("No job hung, every table equals a calm run's, and no key remains.")
