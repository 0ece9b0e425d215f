"""Rebuild the pretrained weights in the package from the sources that recipes.py names.

    python -m scripts.pretraining [FAMILY ...] [--only members|meta]

Every network, tree model and reference set is cached as it is finished, so an interrupted run resumes.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from threadpoolctl import threadpool_limits

import chordcast
from chordcast.archive import Arrays, atomic_path, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Seasons
from chordcast.data.collection import Collection
from chordcast.learners.auto.adaptation import gather
from chordcast.learners.auto.calibration import Calibration
from chordcast.learners.auto.evidence import Evidence
from chordcast.learners.auto.learner import FEATURES, Auto
from chordcast.learners.auto.presets import GLOBAL_MEMBERS
from chordcast.learners.auto.prior import PRIOR_FOLDER, Knowledge
from chordcast.learners.auto.weighting import Weighting, add_trees, shift_constants
from chordcast.numerics.trees import Trees
from chordcast.pool.learned.boosted import BoostedModel, train_boosted
from chordcast.pool.learned.committee import Committee
from chordcast.pool.learned.descent import train_network
from chordcast.pool.learned.examples import Examples
from chordcast.pool.learned.families import FAMILIES, Family
from chordcast.pool.learned.forecasting import without_other_seasons
from chordcast.pool.learned.network import Network
from chordcast.pool.learned.pretrained import WEIGHTS_FOLDER, WEIGHTS_FORMAT, GlobalModels, shipped_models
from chordcast.reference.reference_set import ReferenceSet
from chordcast.seeds import stable_seed
from scripts.benchmarks import cache as benchmark_cache
from scripts.benchmarks.datasets import load
from scripts.pretraining.recipes import RECIPES
from scripts.pretraining.synthetic import structural_series

_GENERATED = 4000
_TREE_ROWS, _TREE_ROUNDS = 160_000, 150
_FEATURE_SAMPLE = 500
_CALIBRATION_PULL = 0.02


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


def build_meta(family: Family) -> None:
    recipe, models = RECIPES[family.name], shipped_models(family)
    pool = Auto.default_pool(recipe.seasons[-1], {"preset": "best"})
    local = [name for name in pool if name not in GLOBAL_MEMBERS]
    references = [benchmark_cache.reference(name, "holdout", local, FEATURES) for name in recipe.holdouts]
    references += [_generated_reference(family, seasons, local) for seasons in recipe.seasons]
    parts = [gather(models, reference, pool, FEATURES) for reference in references]
    evidence = Evidence(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
    evidence = replace(evidence, series=np.arange(len(evidence.actuals)))

    weighting = Weighting(pool, _starting_margins(evidence, pool))
    weighting = shift_constants(weighting, evidence, 0) or weighting
    weighting = add_trees(weighting, evidence, 0) or weighting
    weights = evidence.weights(weighting.margins(evidence.features))
    calibration = Calibration.neutral(recipe.horizon).refitted(evidence, weights, _CALIBRATION_PULL).lasting()
    content, arrays = Knowledge(models, weighting, calibration).state()
    features = evidence.features
    extremes = np.union1d(features.argmin(axis=0), features.argmax(axis=0))
    rows = np.union1d(extremes, np.random.default_rng(0).permutation(len(features))[:_FEATURE_SAMPLE])
    PRIOR_FOLDER.mkdir(exist_ok=True)
    packed = WEIGHTS_FORMAT.pack(content, arrays | {"features": features[rows].astype(np.float32)})
    (PRIOR_FOLDER / f"{family.name}.weights").write_bytes(packed)
    mean_weights = dict(zip(pool, weights.mean(axis=0).round(2).tolist(), strict=True))
    print(family.name, "mean weights:", mean_weights, flush=True)


def _starting_margins(evidence: Evidence, pool: tuple[str, ...]) -> FloatArray:
    """Each member by its own record, none out of reach, and the network ahead."""
    losses = np.mean(evidence.costs[:, None] * np.abs(evidence.forecasts - evidence.actuals[:, None]), axis=(0, 2))
    return np.maximum(-6 * (losses / losses.min() - 1), -3.5) + (np.array(pool) == "network")


def _network(family: Family, number: int) -> Arrays:
    recipe, examples, random = RECIPES[family.name], _examples(family), _random(family, "network", number)
    start = Network.untrained(examples.draw(2, random).windows, recipe.width, 3, random)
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


def _generated_reference(family: Family, seasons: Seasons, pool: list[str]) -> ReferenceSet:
    recipe = RECIPES[family.name]

    def build() -> Arrays:
        series = _generated(family, seasons, recipe.generated_holdouts // len(recipe.seasons), "holdouts")
        collection = Collection.from_arrays([f"generated-{number}" for number in range(len(series))], series, seasons)
        stored = chordcast.build_reference(collection, recipe.horizon, pool=pool).to_bytes()
        return {"archive": np.frombuffer(stored, dtype=np.uint8)}

    name = "-".join(["reference", *map(str, seasons)])
    return ReferenceSet.from_bytes(_resumable(family, name, build)["archive"].tobytes())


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
    parser.add_argument("--only", choices=("members", "meta"))
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.families:
            if arguments.only != "meta":
                build_members(FAMILIES[name])
            if arguments.only != "members":
                build_meta(FAMILIES[name])


if __name__ == "__main__":
    main()
