"""Wall-clock figures, which need idle cores: a second worker's gain, and overtaking.

python -m scripts.benchmarks.queue_sharing [scaling] [overtaking]
"""

import sys
import time
from collections.abc import Callable

import chordcast
from scripts.benchmarks.fleet import Fleet, wait_for
from scripts.benchmarks.workload import HORIZON, model_file, monthly_series, series_file

SCALING_SERIES = 30_000
BACKLOG_SERIES = 100_000


def seconds_of(action: Callable[[], object]) -> float:
    started = time.monotonic()
    action()
    return time.monotonic() - started


def scaling() -> None:
    """From submitting to holding the result, on workers that have run a job before."""
    data, model, seconds = series_file(SCALING_SERIES), model_file(), []
    with Fleet() as fleet, chordcast.Client(fleet.url) as client:
        for _ in range(2):
            fleet.start_worker()
            client.forecast(monthly_series(400), HORIZON, model=model, chunk_size=20).result()
            seconds.append(seconds_of(lambda: client.forecast(data, HORIZON, model=model).result()))
    one, two = seconds
    print(f"{SCALING_SERIES:,} series: one worker {one:.1f} s, two {two:.1f} s, {one / two:.2f} times as fast")


def overtaking() -> None:
    """The small job is the whole command, with the default method."""
    with Fleet() as fleet, chordcast.Client(fleet.url) as client:
        for _ in range(2):
            fleet.start_worker()
        small = series_file(10)
        large = client.forecast(series_file(BACKLOG_SERIES), HORIZON, model=model_file())
        wait_for(lambda: large.status().series_done, "the large job to get going")
        seconds = seconds_of(lambda: fleet.run("forecast", small, "--horizon", HORIZON).check_returncode())
        print(f"10 series in {seconds:.1f} s, with {large.status().series_done:,} of {BACKLOG_SERIES:,} done")


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (scaling, overtaking)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
