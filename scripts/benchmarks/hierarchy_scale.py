"""What reconciling adds to a large job through the queue: the same hierarchy with `--reconcile none`, and then `auto`.

    python -m scripts.benchmarks.hierarchy_scale 100000 [--workers 2]

The bottom series are monthly, under a total, regions, stores and departments. The model is the cheap FFORMA one, beside
which reconciling weighs the most.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scripts.benchmarks.queue_scale import measure_job
from scripts.benchmarks.workload import FOLDER, HORIZON, LENGTH, model_file, series_file

# Each level, and the bottom series in one of its totals.
LEVELS = {"region": 10_000, "store": 500, "department": 50}


def hierarchy_file(count: int) -> Path:
    path = FOLDER / f"hierarchy-{count}.parquet"
    if not path.exists():
        table, numbers = pq.read_table(series_file(count)), np.arange(count).repeat(LENGTH)
        for name, size in LEVELS.items():
            table = table.append_column(name, pa.array(numbers // size))
        pq.write_table(table.rename_columns(["item", *table.column_names[1:]]), path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    request = [hierarchy_file(given.count), "--model", model_file(), "--hierarchy", "/".join([*LEVELS, "item"])]
    count = 1 + given.count + sum(-(-given.count // size) for size in LEVELS.values())
    figures = pd.DataFrame(
        {way: measure_job([*request, "--reconcile", way], count, HORIZON, given.workers) for way in ("none", "auto")}
    )
    print(figures.assign(ratio=figures["auto"] / figures["none"]).round(2).to_string())


if __name__ == "__main__":
    main()
