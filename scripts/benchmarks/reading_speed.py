"""Reading and validating a clean CSV beside pandas.read_csv, or PostgreSQL beside Parquet, and the memory it takes."""

import argparse
import io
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
import pyarrow.parquet as pq
from pyarrow.csv import WriteOptions, write_csv

from chordcast.data.collection import Collection
from chordcast.data.reading import read_source
from chordcast.data.writing import write_tables

POINTS = 60
_TABLE = "chordcast_reading_speed"
_READER = """
import sys, time
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
clock, cpu = time.perf_counter(), time.process_time()
with read_source(sys.argv[1], ReadOptions(table=sys.argv[2] or None)) as source:
    points = sum(len(batch.values) for batch in source.batches())
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
print(f"{points:,} points, {time.perf_counter() - clock:.1f} s ({time.process_time() - cpu:.1f} of CPU), {peak:.0f} MB")
"""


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


def read_apart(address: str | Path, table: str = "") -> str:
    """The time and peak memory of a new process, on Linux."""
    return subprocess.check_output([sys.executable, "-c", _READER, str(address), table], text=True).strip()


def measure_memory(folder: Path, series: int) -> None:
    write_sales(path := folder / "shuffled.csv", series * POINTS, shuffled=True)
    print(f"{series:,} series, shuffled: {read_apart(path)}")


def compare_database(folder: Path, url: str) -> None:
    import psycopg

    write_sales(path := folder / "large.parquet", 10_000_000)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"create unlogged table {_TABLE} (unique_id text, ds date, y float8)")
        try:
            with connection.cursor().copy(f"copy {_TABLE} from stdin (format csv)") as copy:
                for batch in pq.ParquetFile(path).iter_batches(500_000):
                    write_csv(batch, text := io.BytesIO(), WriteOptions(include_header=False))
                    copy.write(text.getvalue())
            print(f"Parquet: {read_apart(path)}\nPostgreSQL: {read_apart(url, _TABLE)}")
        finally:
            connection.execute(f"drop table {_TABLE}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--memory", type=int, metavar="SERIES", help="measure memory instead, on Linux")
    parser.add_argument("--database", metavar="URL", help=f"a PostgreSQL, in which {_TABLE} is made and dropped")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.memory:
            measure_memory(Path(folder), arguments.memory)
        elif arguments.database:
            compare_database(Path(folder), arguments.database)
        else:
            compare_speed(Path(folder), arguments.repeats)


if __name__ == "__main__":
    main()
