"""The one way in which `auto` weights its members, whether it serves a series or learns from a holdout."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, Seasons
from chordcast.pool.learned.forecasting import GlobalForecast, GlobalModel
from chordcast.pool.protocol import Forecast


@dataclass(frozen=True)
class Trained:
    """A global member with the weights that a model holds, rather than the shipped ones."""

    name: str
    model: GlobalModel

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return GlobalForecast(self.model, y, seasons, horizon)


def worth_fitting(scores: FloatArray, visible: BoolArray, least_weight: float) -> BoolArray:
    """(n, members) those with enough weight, among those that can see the series' seasons if any can."""
    seen = np.where(visible | ~visible.any(axis=1, keepdims=True), scores, 0)
    return (seen > 0) & (seen >= np.minimum(least_weight, seen.max(axis=1, keepdims=True)))


def served_weights(scores: FloatArray, used: BoolArray) -> FloatArray:
    """(n, members) summing to 1, or to 0 where no member is left and the network's median serves alone."""
    kept = scores * used
    return kept / np.maximum(kept.sum(axis=1, keepdims=True), 1e-300)
