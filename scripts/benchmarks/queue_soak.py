"""Many small jobs under seeded random kills, evictions, failovers, full memory and dropped connections.

    python -m scripts.benchmarks.queue_soak [--jobs 300] [--seed 0] [--store]

Faults strike while jobs are submitted, run and fetched. The run fails if a job hangs, if its tables differ in any way
from a calm run's, if it fails although its input wasn't evicted, or if a key outlives `jobs delete`.
With a store, objects are also lost, cut off and late, and none may be left at the end.
"""

import argparse
import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

import chordcast
from chordcast.errors import BrokerError, JobExpiredError, JobFailedError, JobRefusedError, UnknownJobError
from chordcast.tasks.keys import JOBS, JobKeys
from scripts.benchmarks.failovers import Replicated
from scripts.benchmarks.faults import Faults
from scripts.benchmarks.fleet import wait_for
from scripts.benchmarks.workload import COVARIATES, POOL, daily_series, monthly_series

Answer = TypeVar("Answer")

LEASE_SECONDS = "3"
JOBS_AT_ONCE = 4
HANG_SECONDS = 300
KINDS = {"mean": 4, "ensemble": 1, "fforms": 2, "drivers": 3}


def random_job(number: int, seed: int) -> tuple[str, dict[str, Any]]:
    chance = random.Random(f"job {number} of {seed}")
    [kind] = chance.choices(list(KINDS), list(KINDS.values()))
    if kind == "drivers":
        data, future = daily_series(chance.randint(3, 12), number, length=90, horizon=7)
        events = pd.DataFrame({"name": "fair", "start": ["2023-01-20", "2023-02-17", "2023-04-03"]})
        drivers = {"covariates": COVARIATES, "future": future, "holidays": "US", "events": events}
        return kind, {"data": data, "horizon": 7, "method": "theta", "chunk_size": chance.randint(1, 4), **drivers}
    count = chance.randint(50, 70) if kind == "fforms" else chance.randint(1, 60)
    sizes = {"horizon": 6, "paths": 100, "chunk_size": chance.randint(1 + count // 15, 20)}
    settings = {"settings": {"trees": 10}} if kind == "fforms" else {}
    return kind, {"data": monthly_series(count, 1000 * number), "method": kind, "pool": POOL, **sizes, **settings}


class Users:
    """Each runs one job from its submission to its deletion, and asks again when Redis is away or full."""

    def __init__(self, url: str, seed: int, faults: Faults, store: Path | None) -> None:
        self._client = chordcast.Client(url, announce=lambda line: None, store=store)
        self._seed, self._faults = seed, faults
        self._one_at_a_time = threading.Lock()
        self.tally = Counter[str]()

    def run(self, number: int) -> None:
        kind, request = random_job(number, self._seed)
        job = self._insisting(lambda: self._client.forecast(idempotency_key=f"job {number}", **request))
        try:
            result = job.result(HANG_SECONDS)
        except (JobFailedError, JobExpiredError, UnknownJobError):
            time.sleep(1)  # For the notice of the eviction.
            if JobKeys.of(job.id).chunks not in self._faults.evicted:
                raise
            outcome = "jobs failed by name, their input evicted"
        else:
            with self._one_at_a_time:
                calm = chordcast.forecast(**request)
            for table in ("forecasts", "weights", "problems", *["effects"] * (kind == "drivers")):
                pd.testing.assert_frame_equal(getattr(result, table), getattr(calm, table), check_exact=True)
            outcome = "jobs equal to a calm run"
        self._insisting(job.delete)
        with self._one_at_a_time:
            self.tally.update(["jobs", f"jobs of {kind}", outcome])

    def delete_what_came_back(self) -> None:
        """A failover may undo a deletion, or keep the half of a submission that was then made again."""
        for job in self._client.jobs():
            job.delete()
            self.tally["leftover jobs deleted"] += 1
        self._client.close()

    def _insisting(self, ask: Callable[[], Answer]) -> Answer:
        deadline = time.monotonic() + HANG_SECONDS
        while True:
            try:
                return ask()
            except (BrokerError, JobRefusedError):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.5)


def soak(count: int, seed: int, has_store: bool = False) -> Counter[str]:
    """Counts of what happened."""
    chance, struck = random.Random(f"faults {seed}"), Counter[str]()
    with Replicated(CHORDCAST_LEASE_SECONDS=LEASE_SECONDS) as servers, ThreadPoolExecutor(JOBS_AT_ONCE) as threads:
        for worker in [servers.fleet.start_worker(wait=False) for _ in range(2)]:
            servers.fleet.wait_until_ready(worker)
        store = servers.fleet.folder / "store" if has_store else None
        faults = Faults(servers, chance, store)
        users = Users(servers.fleet.url, seed, faults, store)
        waiting = [threads.submit(users.run, number) for number in range(count)]
        try:
            while waiting := [run for run in waiting if not run.done() or run.result()]:
                time.sleep(chance.uniform(0, 2))
                struck[f"faults: {faults.strike()}"] += 1
        finally:
            threads.shutdown(cancel_futures=True)
        users.delete_what_came_back()
        # Such a job is no longer listed once its record has been evicted, and its id is kept as an expired one's.
        for job_id in map(bytes.decode, servers.primary.redis.zrange(JOBS, 0, -1)):
            assert JobKeys.of(job_id).record in faults.evicted, f"Job {job_id} remains, and lost no record."
            servers.fleet.run("jobs", "delete", job_id).check_returncode()
            struck["leftover ids of evicted jobs deleted"] += 1
        if store:
            wait_for(lambda: not any(store.iterdir()), "the store to be cleaned")
        servers.primary.wait_until_idle()
        # Celery's counts of chords expire by themselves, should the list of them have been lost.
        remaining = [key for key in servers.primary.job_keys() if ":job:" in key or servers.primary.redis.ttl(key) < 0]
        assert not remaining, f"Keys remain: {remaining}"
        assert len(servers.fleet.live_workers()) == 2, "A worker ended by itself."
    return users.tally + struck


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    tally = soak(arguments.jobs, arguments.seed, arguments.store)
    print(*(f"{name}: {count}" for name, count in sorted(tally.items())), sep="\n")
    print("No job hung or gave another answer, none failed unless its input was evicted, and no key remains.")
