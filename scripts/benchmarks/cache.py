"""Features and members' forecasts for the benchmark collections, computed once and kept outside the project.

    python -m scripts.benchmarks.cache m4_yearly,m4_quarterly features,ets,theta [--parts holdout,test] [--refresh]

The part `holdout` is the last H points of the training part, on which everything is chosen. The part `test` is for
reporting only. Work is saved in blocks, so an interrupted run resumes. After changing a member, pass --refresh.
"""

import argparse
import fcntl
import os
import shutil
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from chordcast.archive import atomic_path
from chordcast.features.registry import ALL_FEATURE_NAMES, FEATURE_NAMES, feature_vector
from chordcast.pool.registry import resolve_member
from chordcast.reference.holdout import Holdout, ReferenceRecipe, hold_out, stored_probabilities
from chordcast.reference.reference_set import ReferenceSet
from chordcast.tables import block_column, column_block, table_from_bytes, table_to_bytes
from scripts.benchmarks.datasets import load

CACHE = Path(os.environ.get("CHORDCAST_BENCHMARK_CACHE", Path.home() / ".cache" / "chordcast-benchmarks"))
_BLOCK = 1000


@cache
def holdouts(name: str, part: str) -> list[Holdout]:
    dataset = load(name)
    series = [(series_id, dataset.train.series(index)) for index, series_id in enumerate(dataset.train.ids)]
    if part == "test":
        return [Holdout(series_id, y, actual) for (series_id, y), actual in zip(series, dataset.test, strict=True)]
    found = (hold_out(series_id, y, dataset.train.seasons, dataset.horizon) for series_id, y in series)
    return [holdout for holdout in found if holdout]


def reference(name: str, part: str, pool: Sequence[str], features: Sequence[str] = FEATURE_NAMES) -> ReferenceSet:
    """In the collection's order. Whatever isn't cached yet is computed first."""
    dataset, rows, probabilities = load(name), holdouts(name, part), stored_probabilities()
    tables = [_member_table(name, part, member) for member in pool]
    shape = (1 + len(probabilities), dataset.horizon)
    forecasts = np.stack([column_block(table["forecasts"], *shape) for table in tables], axis=1)
    return ReferenceSet(
        seasons=dataset.train.seasons,
        members={member: member for member in pool},
        feature_names=tuple(features),
        probabilities=probabilities,
        ids=np.array([row.series_id for row in rows]),
        histories=[row.history for row in rows],
        actuals=np.array([row.actual for row in rows]),
        features=_features(name, part, features),
        means=forecasts[:, :, 0],
        quantiles=forecasts[:, :, 1:],
        failed=np.hstack([column_block(table["failed"], 1) for table in tables]).astype(bool),
        descriptions=np.hstack([column_block(table["descriptions"], 1) for table in tables]).astype(str),
    )


def _member_table(name: str, part: str, member: str) -> pa.Table:
    dataset = load(name)
    recipe = ReferenceRecipe(
        dataset.train.seasons, dataset.horizon, [resolve_member(member)], (), stored_probabilities()
    )
    return _cached(name, part, member, recipe.pool_table)


def _features(name: str, part: str, wanted: Sequence[str]) -> np.ndarray:
    """The 42 and the rest are cached apart, since the rest cost little and change more often."""
    seasons, columns = load(name).train.seasons, dict[str, np.ndarray]()
    extras = tuple(feature for feature in ALL_FEATURE_NAMES if feature not in FEATURE_NAMES)
    for key, names in (("features", tuple(FEATURE_NAMES)), (f"features-extra-{len(extras)}", extras)):
        if set(names) & set(wanted):

            def compute(rows: list[Holdout], names: tuple[str, ...] = names) -> pa.Table:
                values = np.array([feature_vector(row.history, seasons, names) for row in rows])
                return pa.table({"features": block_column(values)})

            block = column_block(_cached(name, part, key, compute)["features"], len(names))
            columns |= dict(zip(names, block.T, strict=True))
    return np.reshape([columns[feature] for feature in wanted], (len(wanted), len(holdouts(name, part)))).T


def _cached(name: str, part: str, key: str, compute: Callable[[list[Holdout]], pa.Table]) -> pa.Table:
    folder, rows = CACHE / "pool" / name / part / key, holdouts(name, part)
    folder.mkdir(parents=True, exist_ok=True)
    paths = {start: folder / f"{start}.arrow" for start in range(0, len(rows), _BLOCK)}
    for start, path in paths.items():
        with path.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                with threadpool_limits(1), atomic_path(path) as temporary:
                    temporary.write_bytes(table_to_bytes(compute(rows[start : start + _BLOCK])))
    return pa.concat_tables([table_from_bytes(path.read_bytes()) for path in paths.values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets")
    parser.add_argument("members", help="members, and `features`, separated by commas")
    parser.add_argument("--parts", default="holdout,test")
    parser.add_argument("--refresh", action="store_true")
    arguments = parser.parse_args()
    for key in arguments.members.split(","):
        for name in arguments.datasets.split(","):
            for part in arguments.parts.split(","):
                if arguments.refresh:
                    shutil.rmtree(CACHE / "pool" / name / part / key, ignore_errors=True)
                start = time.process_time()
                _features(name, part, FEATURE_NAMES) if key == "features" else _member_table(name, part, key)
                print(f"{key} {name} {part}: {time.process_time() - start:.1f} s", flush=True)


if __name__ == "__main__":
    main()
