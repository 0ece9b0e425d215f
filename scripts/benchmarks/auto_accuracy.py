"""`auto` on the test parts of M4, of collections that its weights never saw, and of car parts.

    python -m scripts.benchmarks.auto_accuracy m4|unseen|carparts [COLLECTION ...] [--rows balanced,fast]

Each cell is one job, and is cached. Delete the cache's `auto` folder after changing the weights or the learner.
"""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import chordcast
from chordcast.evaluation import scores
from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.datasets import DATA, M4, UNSEEN, load
from scripts.benchmarks.scoring import Scorer, result_values

Scores = dict[str, float]
# Alone, a coarse series has nothing to adapt to, so one job without adaptation gives what one job a series would.
ROWS: dict[str, dict[str, Any]] = {
    "balanced": {},
    "unadapted": {"settings": {"adapt": False}},
    **{preset: {"preset": preset} for preset in ("best", "fast")},
    **{member: {"method": member} for member in ("ets", "arima", "theta", "imapa")},
}
_COLLECTIONS = {"m4": [name for name in M4 if name != "m4_monthly_short"], "unseen": UNSEEN, "carparts": ["carparts"]}
_USUAL_ROWS = {"m4": "balanced", "unseen": "balanced,unadapted,ets,arima,theta", "carparts": "balanced,imapa"}


def cell(name: str, row: str, compute: Callable[[], Scores]) -> None:
    path = CACHE / "auto" / name / f"{row}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(compute()))
    found: Scores = json.loads(path.read_text())
    print(f"| {name} | {row} | " + " | ".join(f"{key} {value:.4f}" for key, value in found.items()) + " |", flush=True)


def on_test_part(name: str, options: dict[str, Any]) -> Scores:
    dataset = load(name)
    result = chordcast.forecast(dataset.train, dataset.horizon, **options)
    print(*result.notes[-1:], file=sys.stderr)
    return Scorer.of_test_part(dataset)(result_values(result, dataset.horizon))


def on_carparts(name: str, options: dict[str, Any]) -> Scores:
    """The last 12 months of the series that are complete and, before those months, not constant."""
    wide = pd.read_parquet(DATA / f"{name}.parquet").pivot(index="unique_id", columns="ds", values="y").dropna()
    wide = wide[wide.iloc[:, :-12].nunique(axis=1) > 1]
    train, actual = wide.iloc[:, :-12], wide.iloc[:, -12:].to_numpy()
    scale, squared = (np.array([scores.naive_scale(y, 1, power=power) for y in train.to_numpy()]) for power in (1, 2))
    result = chordcast.forecast(train.stack().rename("y").reset_index(), 12, **options)
    forecast, lower, upper = result_values(result, 12).swapaxes(0, 1)
    return {
        "series": len(wide),
        "rmsse": float(np.mean(np.sqrt(scores.scaled((forecast - actual) ** 2, squared).mean(axis=1)))),
        "mase": float(np.mean(scores.mase(actual, forecast, scale))),
        "msis": float(np.mean(scores.msis(actual, lower, upper, 95, scale))),
        "total over actual": float(forecast.sum() / actual.sum()),
        "coverage": float(scores.covered(actual, lower, upper).mean()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=_COLLECTIONS)
    parser.add_argument("names", nargs="*", metavar="COLLECTION")
    parser.add_argument("--rows", help=f"of {', '.join(ROWS)}")
    given = parser.parse_args()
    score = on_carparts if given.part == "carparts" else on_test_part
    for name in given.names or _COLLECTIONS[given.part]:
        for row in (given.rows or _USUAL_ROWS[given.part]).split(","):
            cell(name, row, partial(score, name, ROWS[row]))


if __name__ == "__main__":
    main()
