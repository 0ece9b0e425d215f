"""Holdout forecasts in the form that `auto` learns from, and the loss of a combination of them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.learners.auto.serving import served_weights, worth_fitting
from chordcast.learners.blending import softmax
from chordcast.pool.learned.network import SIDE

_GUARD_WIDTHS = 2.0
_HEAVIEST = 30.0


def guarded(forecasts: FloatArray, knots: FloatArray, widths: float = _GUARD_WIDTHS) -> FloatArray:
    """Hold members' (..., members, horizon) forecasts within so many widths of the network's outermost interval.

    A local fit that explodes then can't take the combination with it.
    """
    lower, upper = knots[..., :1, :], knots[..., -1:, :]
    margin = widths * (upper - lower)
    return np.clip(forecasts, lower - margin, upper + margin)


@dataclass(frozen=True)
class Evidence:
    """One row a holdout. Values are less the network's median and over MASE's scale."""

    series: IntArray  # (n,) rows of one series share a number
    lengths: IntArray  # (n,) of the histories
    features: FloatArray  # (n, features)
    forecasts: FloatArray  # (n, members, horizon), guarded
    usable: BoolArray  # (n, members) fitted, and visible
    visible: BoolArray  # (n, members) not blind to a season of the series
    actuals: FloatArray  # (n, horizon)
    costs: FloatArray  # (n, horizon) what a unit of error at each step adds to the row's OWA; 0 if it wasn't observed
    knots: FloatArray  # (n, PROBABILITIES, horizon) the network's quantiles
    local_width: FloatArray  # (n, horizon) of the yardstick member's 80% interval; NaN where there is none

    def __len__(self) -> int:
        return len(self.series)

    @property
    def series_count(self) -> int:
        return len(np.unique(self.series))

    def take(self, rows: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def folds(self, count: int, seed: int) -> list[BoolArray]:
        """Masks that keep each series' rows together."""
        distinct, places = np.unique(self.series, return_inverse=True)
        fold = (np.random.default_rng(seed).permutation(len(distinct)) % count)[places]
        return [fold == number for number in range(min(count, len(distinct)))]

    def weights(self, margins: FloatArray) -> FloatArray:
        exponentials = np.exp(margins - margins.max(axis=1, keepdims=True)) * self.usable + 1e-300
        return exponentials / exponentials.sum(axis=1, keepdims=True)

    def served(self, margins: FloatArray, least_weight: float) -> FloatArray:
        """The weights that a forecast would get. `weights` is their smooth form, for following gradients."""
        scores = softmax(margins)
        return served_weights(scores, worth_fitting(scores, self.visible, least_weight) & self.usable)

    def losses(self, margins: FloatArray) -> FloatArray:
        """(n,) the combined forecast's own contribution to OWA."""
        combined = (self.weights(margins)[:, None] @ self.forecasts)[:, 0]
        return np.sum(self.costs * np.abs(combined - self.actuals), axis=1)

    def gradient(self, margins: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient of `losses` in the margins, and a bound on its size that serves as curvature."""
        weights = self.weights(margins)
        combined = weights[:, None] @ self.forecasts
        pull = (self.forecasts - combined) * self.costs[:, None]
        gradient = (pull @ np.sign(combined[:, 0] - self.actuals)[:, :, None])[:, :, 0]
        return weights * gradient, weights * np.abs(pull).sum(axis=2) + 1e-6


def error_costs(
    actuals: FloatArray, knots: FloatArray, scales: FloatArray, naive2_scores: tuple[float, float]
) -> FloatArray:
    """`Evidence.costs`, from values in the series' units. sMAPE's denominator is fixed at the network's forecast."""
    smape, mase = naive2_scores
    size = (np.abs(actuals) + np.abs(knots[:, SIDE])) / scales[:, None] + 0.5
    costs = (1 / mase + 200 / size / smape) / 2 / actuals.shape[1]
    # One series that left its history far behind mustn't decide the weights of all.
    losses = np.sum(costs * np.abs(actuals - knots[:, SIDE]), axis=1) / scales
    return costs / np.maximum(losses / (_HEAVIEST * (np.median(losses) or np.inf)), 1)[:, None]
