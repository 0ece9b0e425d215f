"""How long work takes to resume after each fault on default settings, and whether the numbers survive.

    python -m scripts.benchmarks.queue_recovery [FAULT ...]

Work has resumed when a killed task has begun again or, after a fault of Redis, when one more chunk is done.
"""

import sys
import time
from collections.abc import Callable

import pandas as pd

import chordcast
from chordcast.arrays import Json
from scripts.benchmarks.fleet import Fleet, Process, wait_for
from scripts.benchmarks.workload import HORIZON, POOL, monthly_series

OUTAGE_SECONDS = 30
OPTIONS: Json = {"method": "fforma", "pool": POOL, "chunk_size": 100}


def child(fleet: Fleet) -> None:
    for worker in fleet.live_workers():
        worker.children()[0].kill()


def worker(fleet: Fleet) -> None:
    fleet.live_workers()[0].kill()


def all_workers(fleet: Fleet) -> None:
    for each in fleet.live_workers():
        each.kill()
    fleet.start_worker(wait=False)


def callback(fleet: Fleet) -> None:
    def training() -> list[Process]:
        return [each for each in fleet.live_workers() if each.log.count("Training.") > each.log.count("Trained")]

    wait_for(training, "training to start")[0].kill()


def redis_restart(fleet: Fleet) -> None:
    fleet.server.kill()
    fleet.start_server()


def outage(fleet: Fleet) -> None:
    """Timed from Redis's return."""
    fleet.server.kill()
    time.sleep(OUTAGE_SECONDS)
    fleet.start_server()


FAULTS = {fault.__name__: fault for fault in (child, worker, all_workers, callback, redis_restart, outage)}


def suffer(fault: Callable[[Fleet], None], calm: chordcast.Result) -> str:
    with Fleet() as fleet, chordcast.Client(fleet.url) as client:
        for each in [fleet.start_worker(wait=False) for _ in range(2)]:
            fleet.wait_until_ready(each)
        job = client.forecast(calm.history, HORIZON, **OPTIONS)
        wait_for(lambda: job.status().series_done, "the first chunk")
        fault(fleet)
        struck = time.monotonic()
        before = job.status()
        for status in job.watch(timeout=600):
            has_moved = (status.stage, status.series_done) != (before.stage, before.series_done)
            if has_moved if fault in (redis_restart, outage) else status.retries:
                break
        resumed, result = time.monotonic() - struck, job.result(timeout=600)
        pd.testing.assert_frame_equal(result.forecasts, calm.forecasts, check_exact=True)
        return f"resumed in {resumed:.1f} s, and finished in {time.monotonic() - struck:.1f} s with the same numbers"


def main() -> None:
    calm = chordcast.forecast(monthly_series(1000).to_pandas(date_as_object=False), HORIZON, **OPTIONS)
    for name in sys.argv[1:] or FAULTS:
        print(f"{name}: {suffer(FAULTS[name], calm)}", flush=True)


if __name__ == "__main__":
    main()
