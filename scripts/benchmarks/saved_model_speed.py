"""The CPU time of one daily series of two years under a saved `auto` model, beside other installs of chordcast.

python -m scripts.benchmarks.saved_model_speed [OTHER_PYTHON ...]
"""

import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd

import chordcast

_DAYS, _HORIZON, _TRAINED_ON, _TIMED = 730, 28, 40, 300


def shops(count: int, seed: int) -> pd.DataFrame:
    random, days = np.random.default_rng(seed), np.arange(_DAYS)
    week = 0.25 * random.normal(size=(count, 7))[:, days % 7]
    year = random.uniform(0, 0.3, (count, 1)) * np.sin(2 * np.pi * (days / 365.25 + random.random((count, 1))))
    level = random.uniform(2, 6, (count, 1)) + np.cumsum(0.01 * random.normal(size=(count, _DAYS)), axis=1)
    sales = random.poisson(np.exp(level + week + year + 0.1 * random.normal(size=(count, _DAYS))))
    dates = np.tile(pd.date_range("2023-01-01", periods=_DAYS), count)
    return pd.DataFrame({"unique_id": np.repeat(np.arange(count), _DAYS), "ds": dates, "y": sales.ravel()})


def milliseconds() -> float:
    model, table = chordcast.train(shops(_TRAINED_ON, 0), _HORIZON), shops(_TIMED, 1)
    chordcast.forecast(shops(3, 2), _HORIZON, model=model)
    start = time.process_time()
    chordcast.forecast(table, _HORIZON, model=model)
    return 1000 * (time.process_time() - start) / _TIMED


def main() -> None:
    own = milliseconds()
    print(f"{own:.2f} ms a series", flush=True)
    for python in sys.argv[1:]:
        # Isolated and elsewhere, so that it imports its own chordcast.
        printed = subprocess.check_output([python, "-I", __file__], cwd=tempfile.gettempdir(), text=True)
        print(f"{python}: {printed.strip()}; ours takes {own / float(printed.split()[0]):.3f} of that")


if __name__ == "__main__":
    main()
