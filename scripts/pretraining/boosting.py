"""Training the global member `xgboost`."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.trees import Trees
from chordcast.pool.learned.boosted import BoostedModel, medians, step_features
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.network import PROBABILITIES
from scripts.pretraining.examples import Batch, Examples

_STEPS_A_WINDOW = 3
_BATCH = 4096


def train_boosted(examples: Examples, rows: int, rounds: int, random: np.random.Generator) -> BoostedModel:
    import xgboost

    parts = [_training_rows(examples.family, examples.draw(_BATCH, random), random) for _ in range(0, rows, _BATCH * 2)]
    features, targets, weights = map(np.concatenate, zip(*parts, strict=True))
    parameters = {
        "objective": "reg:absoluteerror",
        "base_score": 0.0,
        "max_depth": 7,
        "max_bin": 64,
        "learning_rate": 0.1,
        "colsample_bytree": 0.6,
        "min_child_weight": 30,
        "nthread": 1,
        "seed": int(random.integers(2**31)),
    }
    booster = xgboost.train(parameters, xgboost.DMatrix(features, targets, weight=weights, nthread=1), rounds)
    trees, fresh = Trees.from_booster(booster, np.zeros(1)), examples.draw(2 * _BATCH, random)
    errors = np.where(fresh.known > 0, fresh.target - medians(examples.family, trees, fresh.windows), np.nan)
    quantiles = np.nanquantile(errors, PROBABILITIES, axis=0)
    return BoostedModel(examples.family, trees, quantiles - quantiles[len(PROBABILITIES) // 2])


def _training_rows(family: Family, batch: Batch, random: np.random.Generator) -> tuple[FloatArray, ...]:
    rows = np.repeat(np.arange(len(batch.target)), _STEPS_A_WINDOW)
    steps = random.integers(family.horizon, size=len(rows))
    usable = (batch.known[rows, steps] > 0) & (batch.weight[rows, 0] > 0)
    rows, steps = rows[usable], steps[usable]
    # The median passes through arcsinh unchanged, and wild targets don't.
    targets = np.arcsinh(batch.target[rows, steps] - batch.windows.anchor[rows, steps])
    return step_features(family, batch.windows, rows, steps), targets, batch.weight[rows, 0]
