"""What each `method` makes of one series' pool."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners import blending
from chordcast.learners.model import Model
from chordcast.learners.protocol import Combined
from chordcast.pipeline.options import POOL_METHODS, Options
from chordcast.pipeline.paths import Simulator, with_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.registry import FFORMA_POOL


@dataclass(frozen=True)
class Prediction:
    """One series' forecast distribution, under the promises: no crossing, and no negatives unless it had some."""

    combined: Combined
    draw: Callable[[], FloatArray]
    floor: float

    @property
    def mean(self) -> FloatArray:
        return np.maximum(self.combined.mean, self.floor)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """(P, horizon) for ascending probabilities."""
        if not len(probabilities):
            return np.zeros((0, len(self.combined.mean)))
        return np.maximum(np.sort(self.combined.quantiles(probabilities), axis=0), self.floor)

    def paths(self) -> FloatArray:
        return np.maximum(self.draw(), self.floor)


@dataclass(frozen=True)
class Method:
    """A member, a rule over the pool, or a trained model. `ensemble` and `combination` may take a model's weights."""

    name: str
    options: Options
    model: Model | None = None

    @property
    def outputs(self) -> tuple[str, ...]:
        """The columns of `weights`."""
        if self.model:
            return self.model.learner.outputs
        if self.name in POOL_METHODS:
            return tuple(member.name for member in self.options.pool) or FFORMA_POOL
        return (self.name,)

    def predict(self, fits: PoolFits) -> Prediction:
        combined = self._combine(fits)
        simulator = Simulator(fits, self.options.paths, self.options.innovations == "bootstrap", combined.own)
        weights = combined.weights or {self._failed_choice(fits): 1.0}
        base = partial(simulator.combination if self.name == "combination" else simulator.ensemble, weights)
        is_member = self.model is None and self.name not in POOL_METHODS
        if self.name in ("ensemble", "combination") or (is_member and simulator.bootstrap):
            draw = cache(base)
            combined = replace(combined, quantiles=lambda probabilities: np.quantile(draw(), probabilities, axis=0))
        else:
            draw = cache(base if is_member else lambda: with_quantiles(base(), combined.quantiles))
        return Prediction(combined, draw, -np.inf if self.options.allow_negative or fits.y.min() < 0 else 0.0)

    def _combine(self, fits: PoolFits) -> Combined:
        if self.model:
            return self.model.combine(fits)
        if self.name == "median":
            return blending.median(fits, self.outputs)
        return blending.weighted_mean(fits, self.outputs, [1.0] * len(self.outputs))

    def _failed_choice(self, fits: PoolFits) -> str:
        return next((name for name in self.outputs if name in fits.failures), "naive")
