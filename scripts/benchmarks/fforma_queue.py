"""FFORMA against its pool's mean on all of M4 yearly, through the private server and workers.

python -m scripts.benchmarks.fforma_queue
"""

import time

import numpy as np

import chordcast
from scripts.benchmarks.datasets import DATA, load
from scripts.benchmarks.scoring import Scorer, result_values

POOL = "naive,rw_drift,theta,ets"


def main() -> None:
    dataset, owa = load("m4_yearly"), {}
    scorer = Scorer.of_test_part(dataset)
    with chordcast.Client() as client:
        for method in ("mean", "fforma"):
            start = time.perf_counter()
            job = client.forecast(DATA / "m4_yearly_train.parquet", dataset.horizon, method=method, pool=POOL)
            scores = scorer(result_values(job.result(), dataset.horizon))
            owa[method] = scores["owa"]
            print(method, {name: float(np.round(value, 3)) for name, value in scores.items()}, end=" ")
            print(f"{time.perf_counter() - start:.0f} s", flush=True)
    print(f"FFORMA's OWA is {100 * (1 - owa['fforma'] / owa['mean']):.1f}% below the pool's mean.")


if __name__ == "__main__":
    main()
