"""The peak memory of any process while totals are computed for 10,000 series with 1,000 paths each.

python -m scripts.benchmarks.totals_memory
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from chordcast.data.collection import Collection
from scripts.benchmarks.memory import peak_bytes

SERIES = 10_000


def main() -> None:
    random = np.random.default_rng(0)
    values = 100 + np.cumsum(random.normal(size=(SERIES, 60)), axis=1) + 10 * np.sin(np.arange(60) * np.pi / 6)
    collection = Collection.from_arrays([f"s{number}" for number in range(SERIES)], list(values), freq="monthly")
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(collection.to_table(), Path(folder, "in.parquet"))
        flags = "--horizon 12 --method ensemble --pool snaive,theta,mstl_ets --paths 1000 --total-quantiles 0.1,0.5,0.9"
        peak = peak_bytes(f"forecast in.parquet {flags} --answers a.csv --output f.parquet", folder)
        print(f"{len(pd.read_csv(Path(folder, 'a.csv'))):,} totals; the largest process peaked at {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
