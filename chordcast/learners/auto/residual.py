"""The residual learner: a ridge regression and boosted trees that learn the network's errors on one collection."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, IntArray, Json
from chordcast.learners.auto.context import Context
from chordcast.learners.auto.rows import Rows
from chordcast.numerics.trees import Trees
from chordcast.pool.quantile_grid import LOWER, PROBABILITIES, UPPER

FOLDS = 2
_DECILES = slice(LOWER, UPPER + 1)
_LEVELS = PROBABILITIES[_DECILES].astype(np.float32)
_CURVATURE = 0.25  # of the mean quantile loss in a shift, were the errors normal
_RIDGE, _NEWTON_STEPS = 400.0, 3
_TREES = {"eta": 0.15, "max_depth": 6, "colsample_bytree": 0.5, "min_child_weight": 10, "reg_lambda": 20, "max_bin": 48}
_ROUNDS, _BINNED_ROWS, _CHECKED_ROWS = 40, 1500, 8000
_SHRINKAGES = (0.0, 0.3, 0.6, 0.9, 1.2)
_LARGEST_SHIFT = 4.0


class Examples(NamedTuple):
    """Past forecasts, with what then happened."""

    rows: Rows
    actuals: FloatArray  # in the rows' units
    weights: FloatArray  # what an error of one width costs, about 1 on average in each series
    ages: IntArray  # periods from the target to the end of its series
    steps: IntArray

    def take(self, chosen: IntArray) -> "Examples":
        return Examples(
            self.rows.take(chosen), self.actuals[chosen], self.weights[chosen], self.ages[chosen], self.steps[chosen]
        )

    def slopes(self, changes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The deciles after (rows, 2) shifts and log stretches, and the quantile loss's slope in each."""
        deciles, actuals = _changed(self.rows.offsets[:, _DECILES], changes), self.actuals[:, None]
        # A quantile below the floor is raised to it, so it is right if the actual is there.
        matters = (self.actuals > self.rows.floors)[:, None] | (deciles > self.rows.floors[:, None])
        return deciles, ((deciles > actuals) - _LEVELS) * matters * (self.weights[:, None] / len(_LEVELS))


@dataclass(frozen=True)
class ResidualLearner:
    """Time is cut into spells, which alternate between the folds. Model `k` never saw fold `k`."""

    context: Context
    spell: int  # periods that lie in one fold together, since neighbours' errors are alike
    coefficients: FloatArray  # (FOLDS, inputs, 2) of a shift and a log stretch
    trees: tuple[Trees, ...]  # a further shift
    shrinkage: FloatArray  # of those three

    @classmethod
    def trained(cls, context: Context, examples: Examples, spell: int, seed: int) -> Self:
        folds = examples.ages // spell % FOLDS
        parts = [examples.take(np.flatnonzero(folds != fold)) for fold in range(FOLDS)]
        trees = tuple(_grown(part, seed + fold) for fold, part in enumerate(parts))
        whole = cls(context, spell, np.array([_ridge(part) for part in parts]), trees, np.ones(3))
        # Where the origin lies in the target's spell, the other fold has learned nothing of this error.
        inside = np.flatnonzero((examples.ages + examples.steps - 1) // spell == examples.ages // spell)
        inside = inside if len(inside) > len(folds) / 10 else np.arange(len(folds))
        checked = examples.take(inside[:: len(inside) // _CHECKED_ROWS + 1])
        return cls(
            context, spell, whole.coefficients, trees, _shrinkage(checked, whole._outputs(checked.rows, checked.ages))
        )

    def quantiles(self, rows: Rows, ages: IntArray | None = None) -> FloatArray:
        """(rows, PROBABILITIES). Rows of the past give their `ages`, and get the model that never saw them."""
        offsets = _changed(rows.offsets, _combined(self._outputs(rows, ages), self.shrinkage))
        return rows.centres[:, None] + rows.widths[:, None] * offsets

    def _outputs(self, rows: Rows, ages: IntArray | None) -> FloatArray:
        by_fold = np.empty((FOLDS, len(rows.centres), 3))
        by_fold[..., :2] = rows.linear @ self.coefficients
        for fold, trees in enumerate(self.trees):
            by_fold[fold, :, 2:] = trees.predict(rows.columns)
        found: FloatArray = (
            by_fold.sum(axis=0) / FOLDS if ages is None else by_fold[ages // self.spell % FOLDS, np.arange(len(ages))]
        )
        return found

    def state(self) -> tuple[Json, Arrays]:
        arrays: Arrays = {"coefficients": self.coefficients, "shrinkage": self.shrinkage}
        for fold, trees in enumerate(self.trees):
            arrays |= with_prefix(f"trees{fold}", trees.to_arrays())
        return {"context": vars(self.context), "spell": self.spell}, arrays

    @classmethod
    def restore(cls, content: Json, arrays: Arrays) -> Self:
        trees = tuple(Trees.from_arrays(under_prefix(f"trees{fold}", arrays)) for fold in range(FOLDS))
        return cls(
            Context.from_json(content["context"]), content["spell"], arrays["coefficients"], trees, arrays["shrinkage"]
        )


def _combined(outputs: FloatArray, shrinkage: FloatArray) -> FloatArray:
    scaled = outputs * shrinkage
    scaled[:, 0] += scaled[:, 2]
    return scaled[:, :2].astype(np.float32)


def _changed(offsets: FloatArray, changes: FloatArray) -> FloatArray:
    middle, shifts = offsets[:, offsets.shape[1] // 2, None], changes[:, :1].clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    return middle + shifts + (offsets - middle) * np.exp(changes[:, 1:].clip(-1, 1))


def _ridge(examples: Examples) -> FloatArray:
    """By Newton's method on the quantile loss, with a constant curvature."""
    inputs = examples.rows.linear
    weighted = inputs * np.sqrt(_CURVATURE * examples.weights)[:, None]
    inverse = np.linalg.inv(weighted.T @ weighted + _RIDGE * np.eye(inputs.shape[1])).astype(np.float32)
    coefficients = np.zeros((inputs.shape[1], 2), np.float32)
    for _ in range(_NEWTON_STEPS):
        deciles, slopes = examples.slopes(inputs @ coefficients)
        by_stretch = np.sum(slopes * (deciles - deciles[:, [len(_LEVELS) // 2]]).clip(-6, 6), axis=1)
        coefficients -= inverse @ (inputs.T @ np.column_stack([slopes.sum(axis=1), by_stretch]) + _RIDGE * coefficients)
    return coefficients


def _grown(examples: Examples, seed: int) -> Trees:
    import xgboost

    def objective(shifts: FloatArray, _: Any) -> tuple[FloatArray, FloatArray]:
        return examples.slopes(np.column_stack([shifts, 0 * shifts]))[1].sum(axis=1), _CURVATURE * examples.weights

    columns, bins = examples.rows.columns, _TREES["max_bin"]
    # Finding the bins in every row would take as long as growing the trees.
    some = xgboost.QuantileDMatrix(columns[:: len(columns) // _BINNED_ROWS + 1], max_bin=bins, nthread=1)
    table = xgboost.QuantileDMatrix(columns, np.zeros(len(columns)), max_bin=bins, nthread=1, ref=some)
    settings = _TREES | {"base_score": 0.0, "nthread": 1, "seed": seed % 2**31}
    return Trees.from_booster(xgboost.train(settings, table, _ROUNDS, obj=objective), np.zeros(1))


def _shrinkage(examples: Examples, outputs: FloatArray) -> FloatArray:
    """How far each output is followed, by the quantile loss on rows that its model never saw."""

    def loss(shrinkage: tuple[float, ...]) -> float:
        deciles, slopes = examples.slopes(_combined(outputs, np.array(shrinkage)))
        return float(np.sum(slopes * (deciles - examples.actuals.clip(-1e3, 1e3)[:, None])))

    linear, _, trees = min(product(_SHRINKAGES, [0.0], _SHRINKAGES), key=loss)
    return np.array(min(product([linear], _SHRINKAGES, [trees]), key=loss))
