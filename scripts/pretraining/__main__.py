"""Rebuild the pretrained weights in the package from the sources that recipes.py names.

    python -m scripts.pretraining [FAMILY ...]

Every network, tree model and reference set is cached as it is finished, so an interrupted run resumes.
"""

import argparse
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from threadpoolctl import threadpool_limits

from chordcast.archive import Arrays, atomic_path, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Seasons
from chordcast.numerics.trees import Trees
from chordcast.pool.learned.boosted import BoostedModel
from chordcast.pool.learned.committee import Committee
from chordcast.pool.learned.families import FAMILIES, Family
from chordcast.pool.learned.forecasting import without_other_seasons
from chordcast.pool.learned.network import Network
from chordcast.pool.learned.pretrained import WEIGHTS_FOLDER, WEIGHTS_FORMAT, GlobalModels
from chordcast.seeds import stable_seed
from scripts.benchmarks import cache as benchmark_cache
from scripts.benchmarks.datasets import load
from scripts.pretraining.boosting import train_boosted
from scripts.pretraining.descent import train_network, untrained
from scripts.pretraining.examples import Examples
from scripts.pretraining.recipes import RECIPES
from scripts.pretraining.synthetic import structural_series

_GENERATED = 4000
_TREE_ROWS, _TREE_ROUNDS = 160_000, 150


def build_members(family: Family) -> None:
    recipe = RECIPES[family.name]
    networks = []
    for number in range(recipe.networks):
        stored = _resumable(family, f"network-{number}", partial(_network, family, number))
        networks.append(Network(tuple(stored["sizes"].tolist()), stored["parameters"]))
    stored = _resumable(family, "trees", partial(_trees, family))
    boosted = BoostedModel(family, Trees.from_arrays(under_prefix("trees", stored)), stored["errors"])
    arrays = GlobalModels(Committee(family, tuple(networks)), boosted).to_arrays()
    WEIGHTS_FOLDER.mkdir(exist_ok=True)
    (WEIGHTS_FOLDER / f"{family.name}.weights").write_bytes(WEIGHTS_FORMAT.pack({"sources": recipe.sources}, arrays))


def _network(family: Family, number: int) -> Arrays:
    recipe, examples, random = RECIPES[family.name], _examples(family), _random(family, "network", number)
    start = untrained(examples.draw(2, random).windows, recipe.width, 3, random)
    network = train_network(start, examples, recipe.schedule, random)
    return {"sizes": np.array(network.sizes), "parameters": network.parameters}


def _trees(family: Family) -> Arrays:
    model = train_boosted(_examples(family), _TREE_ROWS, _TREE_ROUNDS, _random(family, "trees"))
    return with_prefix("trees", model.trees.to_arrays()) | {"errors": model.errors}


@cache
def _examples(family: Family) -> Examples:
    recipe = RECIPES[family.name]
    groups = [(_generated(family, family.lags, _GENERATED, "examples"), recipe.generated)]
    for name, share in recipe.sources.items():
        seasons, holdouts = load(name).train.seasons, benchmark_cache.holdouts(name, "holdout")
        groups.append(([without_other_seasons(family, row.history, seasons, 1)[0] for row in holdouts], share))
    shares = np.concatenate([np.full(len(histories), share / len(histories)) for histories, share in groups])
    return Examples(family, [history for histories, _ in groups for history in histories], family.memory, shares)


def _generated(family: Family, seasons: Seasons, count: int, purpose: str) -> list[FloatArray]:
    random = _random(family, purpose, seasons)
    lengths = RECIPES[family.name].horizon + (family.span * np.exp(random.uniform(-1.6, 0.7, count))).astype(int)
    return [structural_series(length, tuple(map(round, seasons)), random) for length in lengths]


def _resumable(family: Family, name: str, compute: Callable[[], Arrays]) -> Arrays:
    path = benchmark_cache.CACHE / "pretraining" / family.name / f"{name}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        start = time.process_time()
        with atomic_path(path) as temporary:
            np.savez(temporary, allow_pickle=False, **compute())
        print(f"{family.name} {name}: {time.process_time() - start:.0f} s", flush=True)
    return dict(np.load(path))


def _random(family: Family, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(stable_seed(family.name, *purpose))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.families:
            build_members(FAMILIES[name])


if __name__ == "__main__":
    main()
