"""Wall-clock figures, which need an otherwise idle machine: start-up, compiling, and how busy a job keeps the cores.

python -m scripts.benchmarks.start_up [warm] [cold] [busy] [tutorial] [--other PYTHON]
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path

import psutil

import chordcast
from chordcast.data.writing import write_tables
from chordcast.reference.gratis.generation import generate
from chordcast.tasks.status import TRAINING
from chordcast.warmup import compile_kernels
from scripts.benchmarks.fleet import CHORDCAST
from scripts.benchmarks.markdown import print_table

FIRST_COMMAND = ["forecast", "dataset:tourism-quarterly", "--horizon", "8"]
_EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
_TUTORIAL = [
    *("forecast", str(_EXAMPLES / "shop.csv"), "--horizon", "28", "--covariates", "price,promo", "--holidays", "US"),
    *("--future", str(_EXAMPLES / "plan.csv"), "--output", "forecasts.xlsx", "--effects", "why.csv"),
    *("--report", "forecast.html"),
]
_REPEATS = 5
_JOB_SERIES = 10_000


def seconds(command: list[str], **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


def warm(folder: Path) -> None:
    path = folder / "one.csv"
    write_tables([generate(1, "monthly", lengths=120).to_table()], path)
    commands = (
        [*CHORDCAST, "forecast", str(path), "--horizon", "12"],
        [sys.executable, "-c", "import statsforecast.models"],
    )
    runs = [[seconds(command) for command in commands] for _ in range(_REPEATS)]
    ours, peer = map(statistics.median, zip(*runs, strict=True))
    print(f"One series by the command: {ours:.2f} s, {ours / peer:.2f} times statsforecast's import of {peer:.2f} s")


def cold(folder: Path) -> None:
    for state in ("compiling", "compiled"):
        taken = seconds([*CHORDCAST, *FIRST_COMMAND], NUMBA_CACHE_DIR=str(folder / "kernels"))
        print(f"chordcast {' '.join(FIRST_COMMAND)}, {state}: {taken:.0f} s")


def tutorial(folder: Path, other: str | None) -> None:
    """The tutorial's forecast: the median of warm runs, and a first run, which finds no kernel compiled."""
    pythons = {"ours": sys.executable} | ({"other": other} if other else {})

    def run(name: str) -> tuple[float, float]:
        # Bytecode is cached, as it is by an install, even where the checkout is read-only.
        caches = {"NUMBA_CACHE_DIR": str(folder / name), "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
        before, command = sum(os.times()[2:4]), [pythons[name], "-m", "chordcast", *_TUTORIAL]
        with chdir(folder):
            return seconds(command, PYTHONDONTWRITEBYTECODE="", **caches), sum(os.times()[2:4]) - before

    for name in pythons:
        run(name)
    warm_runs = [{name: run(name) for name in pythons} for _ in range(_REPEATS)]
    rows = []
    for name in pythons:
        shutil.rmtree(folder / name)
        medians = map(statistics.median, zip(*(each[name] for each in warm_runs), strict=True))
        rows.append([name, *(f"{taken:.1f}" for taken in (*medians, *run(name)))])
    print_table("The tutorial's forecast, in seconds", ["", "warm", "its CPU", "first run", "its CPU"], rows)


def busy(folder: Path) -> None:
    """Between each pair of polls in the same stage: each core's busy time, and the CPU time of the job's processes."""
    spans: dict[str, list[list[float]]] = defaultdict(list)
    with chordcast.Client() as client:
        job = client.forecast(generate(_JOB_SERIES, "yearly"), 6, method="fforma")
        stage, before = "", _clocks()
        while not (status := job.status()).ended:
            now = _clocks()
            if status.stage == stage and stage != TRAINING:
                spans[stage].append([later - earlier for earlier, later in zip(before, now, strict=True)])
            stage, before = status.stage, now
            time.sleep(0.25)
    spans["all that fan out"] = [span for found in spans.values() for span in found]
    rows = []
    for stage, found in spans.items():
        wall, own, *idle = map(sum, zip(*found, strict=True))
        cores = ", ".join(f"{1 - each / wall:.0%}" for each in idle)
        rows.append([stage, f"{wall:.1f}", cores, f"{own / wall / len(idle):.0%}"])
    print_table(f"FFORMA on {_JOB_SERIES:,} series", ["stage", "seconds", "cores busy", "with this job"], rows)


def _clocks() -> list[float]:
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    own = sum(sum(times[:4]) for process in family if (times := process.as_dict(["cpu_times"])["cpu_times"]))
    return [time.perf_counter(), own, *(core.idle + getattr(core, "iowait", 0) for core in psutil.cpu_times(True))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help="warm, cold, busy, tutorial")
    parser.add_argument("--other", metavar="PYTHON", help="Has another install of chordcast, to time on the tutorial.")
    given = parser.parse_args()
    measures: dict[str, Callable[[Path], None]] = {"warm": warm, "cold": cold, "busy": busy}
    measures["tutorial"] = partial(tutorial, other=given.other)
    chosen = given.measures or list(measures)
    compile_kernels(print)
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen:
            measures[name](Path(folder))


if __name__ == "__main__":
    main()
