"""The member `chronos` beside its makers' package, on one core: time, and agreement in full precision.

pip install chronos-forecasting && python -m scripts.benchmarks.chronos_speed
"""

import time
from collections.abc import Callable

import numpy as np
import torch
from chronos import Chronos2Pipeline

from chordcast.pool.chronos import HUB_NAME, RELEASE, _loaded

_HORIZON = 28
# Points, horizon, rows of the group, and how many of those are known over the horizon.
_CASES = [(64, 28, 1, 0), (200, 20, 3, 0), (150, 20, 4, 2), (40, 1100, 1, 0), (30, 1040, 2, 1)]


def _group(points: int, horizon: int, rows: int = 1, known: int = 0, seed: int = 0) -> np.ndarray:
    random = np.random.default_rng(seed)
    group = 50 + 10 * np.sin(np.arange(points + horizon) + random.random((rows, 1)))
    group += random.normal(0, 3, group.shape)
    group[: rows - known, points:] = group[0, 5:25] = np.nan
    return group


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed(theirs: Chronos2Pipeline, points: int, count: int) -> str:
    groups, ours = [_group(points, _HORIZON, seed=seed) for seed in range(count)], _loaded(HUB_NAME, "", 8)
    histories = [group[0, :points] for group in groups]
    works = (lambda: theirs.predict(histories, prediction_length=_HORIZON), lambda: ours.quantiles(groups, _HORIZON))
    slow, fast = np.min([[_seconds(work) for work in works] for _ in range(2)], axis=0) / count * 1000
    return f"{points} points: {slow:.1f} ms a series against {fast:.1f} ms, {slow / fast:.1f} times"


def difference(theirs: Chronos2Pipeline, points: int, horizon: int, rows: int, known: int) -> float:
    group = _group(points, horizon, rows, known)
    task: dict[str, object] = {"target": group[: rows - known, :points]}
    for name, part in (("past", slice(points)), ("future", slice(points, None))) if known else ():
        task[f"{name}_covariates"] = {str(row): group[row, part] for row in range(rows - known, rows)}
    (right,) = theirs.predict([task], prediction_length=horizon)
    (found,) = _loaded(HUB_NAME, "", 32).quantiles([group], horizon)
    return float(np.abs(found[: rows - known] - right.numpy()).max() / np.nanstd(group))


if __name__ == "__main__":
    torch.set_num_threads(1)
    pipeline = Chronos2Pipeline.from_pretrained(HUB_NAME, revision=RELEASE.revision)
    print(speed(pipeline, 64, 128), speed(pipeline, 730, 32), sep="\n", flush=True)
    print(f"Largest difference in 32 bits: {max(difference(pipeline, *case) for case in _CASES):.1e} of the scale")
