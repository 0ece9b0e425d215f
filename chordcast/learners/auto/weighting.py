"""`auto`'s weights: constant margins and boosted trees, trained on the combined forecast's own error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import BoolArray, FloatArray, Json
from chordcast.learners.auto.evidence import Evidence
from chordcast.numerics.trees import Trees

_STRANGER_MARGIN = -3.0
_PRIOR_SERIES = 0.3
# Keeps every member some weight, which the trees and the next collection can then build on.
_LEAST_PULL = 0.005
_MOST_ROUNDS, _PATIENCE = 200, 15
_LEAST_GAIN = 0.002
_SHRINKAGE = 0.65


@dataclass(frozen=True)
class Weighting:
    """Margins are `constants` plus every layer's trees, each for the members that it was trained on."""

    pool: tuple[str, ...]
    constants: FloatArray
    layers: tuple[tuple[tuple[str, ...], Trees], ...] = ()

    def margins(self, features: FloatArray) -> FloatArray:
        margins = np.tile(self.constants, (len(features), 1))
        for members, trees in self.layers:
            shared = [name for name in self.pool if name in members]
            margins[:, [*map(self.pool.index, shared)]] += trees.predict(features)[:, [*map(members.index, shared)]]
        return margins

    def for_pool(self, pool: Sequence[str]) -> Self:
        """A member that it has never seen starts with a few percent of the best one's weight."""
        known = dict(zip(self.pool, self.constants, strict=True))
        stranger = max((known[name] for name in pool if name in known), default=0) + _STRANGER_MARGIN
        return replace(self, pool=tuple(pool), constants=np.array([known.get(name, stranger) for name in pool]))

    def state(self) -> tuple[Json, Arrays]:
        arrays: Arrays = {"constants": self.constants}
        for number, (_, trees) in enumerate(self.layers):
            arrays |= with_prefix(f"trees{number}", trees.to_arrays())
        return {"pool": self.pool, "layers": [members for members, _ in self.layers]}, arrays

    @classmethod
    def restore(cls, content: Json, arrays: Arrays) -> Self:
        layers = tuple(
            (tuple(members), Trees.from_arrays(under_prefix(f"trees{number}", arrays)))
            for number, members in enumerate(content["layers"])
        )
        return cls(tuple(content["pool"]), arrays["constants"], layers)


def shift_constants(weighting: Weighting, evidence: Evidence, seed: int, luck: float = 0) -> Weighting | None:
    """The best constants near the present ones, or None unless they gain over `luck` on series left out."""
    margins = weighting.margins(evidence.features)
    crossed = margins.copy()
    for fold in evidence.folds(4, seed):
        crossed[fold] += _best_shift(evidence.take(~fold), margins[~fold])
    if not evidence.losses(crossed).sum() < (1 - luck) * evidence.losses(margins).sum():
        return None
    return replace(weighting, constants=weighting.constants + _best_shift(evidence, margins))


def _best_shift(evidence: Evidence, margins: FloatArray) -> FloatArray:
    from scipy.optimize import minimize

    if not len(evidence) or not (usual := evidence.losses(margins).mean()) > 0:
        return np.zeros(margins.shape[1])
    # A series' holdouts overlap, so each counts for less than another series would.
    pull = _LEAST_PULL + _PRIOR_SERIES / np.sqrt(len(evidence) * evidence.series_count)

    def penalised(shift: FloatArray) -> tuple[float, FloatArray]:
        loss, gradient = evidence.losses(margins + shift).mean(), evidence.gradient(margins + shift)[0].mean(axis=0)
        return loss / usual + pull * shift @ shift / 2, gradient / usual + pull * shift

    found: FloatArray = minimize(
        penalised, np.zeros(margins.shape[1]), jac=True, method="L-BFGS-B", options={"maxiter": 30}
    ).x
    return found


def add_trees(weighting: Weighting, evidence: Evidence, seed: int, luck: float = 0) -> Weighting | None:
    """A further layer, with as many rounds as help on a quarter of the series, or None if hardly any do.

    Series of one length often share a source and dates, and with them a holdout's luck. So they are held out
    together, and the trees' margins are shrunk: both made forecasts from later origins better.
    """
    import xgboost

    margins, held = weighting.margins(evidence.features), _held_out(evidence, seed)
    check = evidence.take(held)
    watched = xgboost.DMatrix(check.features, nthread=1)
    losses = [check.losses(margins[held]).mean()]
    for booster in _boosting(evidence.take(~held), margins[~held], seed):
        losses.append(
            check.losses(margins[held] + booster.predict(watched, output_margin=True).reshape(len(check), -1)).mean()
        )
        if len(losses) - 1 - np.argmin(losses) >= _PATIENCE:
            break
    if min(losses) > losses[0] * (1 - _LEAST_GAIN - luck):
        return None
    *_, booster = _boosting(evidence, margins, seed, int(np.argmin(losses)))
    trees = Trees.from_booster(booster, np.zeros(len(weighting.pool)))
    layer = (weighting.pool, replace(trees, leaves=trees.leaves * np.float32(_SHRINKAGE)))
    return replace(weighting, layers=(*weighting.layers, layer))


def _held_out(evidence: Evidence, seed: int) -> BoolArray:
    """About a quarter of the rows: whole lengths where the lengths are varied enough, and otherwise whole series."""
    by_length = replace(evidence, series=evidence.lengths).folds(4, seed)
    held = min(by_length, key=lambda fold: abs(fold.mean() - 0.25))
    return held if 0.15 < held.mean() < 0.4 else evidence.folds(4, seed)[0]


def _boosting(evidence: Evidence, margins: FloatArray, seed: int, rounds: int = _MOST_ROUNDS) -> Any:
    """Yields the booster after each round."""
    import xgboost

    def objective(added: FloatArray, _: Any) -> tuple[FloatArray, FloatArray]:
        return evidence.gradient(margins + added.reshape(margins.shape))

    curvature = float(evidence.gradient(margins)[1].mean())
    parameters = {
        "max_depth": 5,
        "max_bin": 32,
        "learning_rate": 0.5,
        "subsample": 0.7,
        "colsample_bytree": 0.4,
        "min_child_weight": 20 * curvature,
        "reg_lambda": 100 * curvature,
        "base_score": 0.0,
        "nthread": 1,
        "seed": seed % 2**31,
    }
    table = xgboost.DMatrix(evidence.features, np.zeros_like(margins), nthread=1)
    booster = xgboost.Booster(parameters, [table])
    for number in range(rounds):
        booster.update(table, number, objective)
        yield booster
