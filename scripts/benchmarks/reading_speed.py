"""Reading and validating a clean CSV beside pandas.read_csv, and the peak memory of reading shuffled rows."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.data.reading import read_source
from chordcast.data.writing import write_tables

POINTS = 60
_READ_ONLY = "import sys; from chordcast.data.reading import read_source; read_source(sys.argv[1]).close()"


def write_sales(path: Path, rows: int, shuffled: bool = False) -> None:
    """Monthly series of 60 points with two decimals."""
    series, random = rows // POINTS, np.random.default_rng(0)
    ids = pa.array([f"SKU-{number:07}" for number in range(series)])
    months = Collection.from_arrays(["a"], [np.zeros(POINTS)], freq="monthly").to_table()["ds"]
    cells = np.arange(series * POINTS, dtype=np.int32)
    if shuffled:
        random.shuffle(cells)
    parts = np.array_split(cells, len(cells) // 500_000 + 1)
    tables = (
        pa.table(
            {
                "unique_id": ids.take(part // POINTS),
                "ds": months.take(part % POINTS),
                "y": random.gamma(5, 100, len(part)).round(2),
            }
        )
        for part in parts
    )
    write_tables(tables, path)


def read_and_validate(path: Path) -> None:
    read_source(path).close()


def seconds(action: Callable[[], object]) -> tuple[float, float]:
    """On the clock, and of CPU."""
    clock, cpu = time.perf_counter(), time.process_time()
    action()
    return time.perf_counter() - clock, time.process_time() - cpu


def compare_speed(folder: Path, repeats: int) -> None:
    small, large = folder / "small.csv", folder / "large.csv"
    write_sales(small, 1_000_000)
    write_sales(large, 10_000_000)
    actions = {
        "chordcast, 1M rows": partial(read_and_validate, small),
        "chordcast, 10M rows": partial(read_and_validate, large),
        "pandas.read_csv, 10M rows": partial(pd.read_csv, large),
    }
    best = np.min([[seconds(action) for action in actions.values()] for _ in range(repeats)], axis=0)
    for name, (clock, cpu) in zip(actions, best, strict=True):
        print(f"{name}: {clock:.2f} s ({cpu:.2f} s of CPU)")
    for name, (clock, cpu) in (("pandas", best[1] / best[2]), ("1M rows", best[1] / best[0])):
        print(f"10M rows against {name}: {clock:.2f} times ({cpu:.2f} in CPU)")


def measure_memory(folder: Path, series: int) -> None:
    path = folder / "shuffled.csv"
    write_sales(path, series * POINTS, shuffled=True)
    reader = f"{_READ_ONLY}; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = subprocess.run([sys.executable, "-c", reader, str(path)], check=True, capture_output=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"{series:,} series of {POINTS} points, shuffled: peak {int(peak) / 1024:.0f} MB, {cpu:.0f} s of CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--memory", type=int, metavar="SERIES", help="measure memory instead, on Linux")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.memory:
            measure_memory(Path(folder), arguments.memory)
        else:
            compare_speed(Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
