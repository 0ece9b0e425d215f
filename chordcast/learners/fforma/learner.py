"""FFORMA: feature-based forecast model averaging."""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json
from chordcast.learners.blending import softmax, weighted_mean
from chordcast.learners.fforma import intervals
from chordcast.learners.fforma.boosting import Hyperparameters, boost
from chordcast.learners.fforma.tuning import tune
from chordcast.learners.protocol import Combined, Learner, Setting, Setup
from chordcast.numerics.trees import Trees
from chordcast.pool.fits import PoolFits
from chordcast.reference.reference_set import ReferenceSet


@dataclass
class Fforma(Learner):
    name = "fforma"
    loss = "OWA"
    score_meaning = "weight"
    min_series = 20
    declared_settings = {
        "combine": Setting("weighted", ("weighted", "best"), after_training=True),
        "tune": Setting(0),
    }

    setup: Setup
    trees: Trees
    levels: tuple[float, ...]
    coefficients: FloatArray  # (levels, 3, horizon)
    notes: tuple[str, ...] = ()

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        features, losses = reference.feature_matrix(cls.features_for(setup.seasons)), reference.owa()
        chosen, notes = Hyperparameters(), []
        if trials := setup.settings["tune"]:
            chosen = tune(reference, features, trials, setup.seed)
            found = ", ".join(f"{key} {value:.3g}" for key, value in asdict(chosen).items())
            notes.append(f"Tuning chose {found} in {trials} trials.")

        # Intervals fitted to in-sample forecasts would be too narrow, so each half is forecast by the other.
        first_half = np.random.default_rng(setup.seed).permutation(len(reference)) < len(reference) // 2
        weights = np.empty_like(losses)
        for half in (first_half, ~first_half):
            weights[half] = softmax(boost(features[~half], losses[~half], chosen, setup.seed).predict(features[half]))
        errors = np.abs(reference.actuals - (weights[:, None] @ reference.means)[:, 0]) / reference.scales[:, None]
        spreads = np.array(
            [
                intervals.deviations(PoolFits(series_id, history, setup.seasons, setup.horizon, setup.seed)) / scale
                for series_id, history, scale in zip(reference.ids, reference.histories, reference.scales, strict=True)
            ]
        )
        levels = tuple(sorted({*intervals.LEVELS, *setup.levels}))
        coefficients = intervals.fit_coefficients(errors, spreads, levels)
        return cls(setup, boost(features, losses, chosen, setup.seed), levels, coefficients, tuple(notes))

    def scores(self, features: FloatArray) -> FloatArray:
        return softmax(self.trees.predict(features))

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        weights = self.scores(features[None])[0]
        if self.setup.settings["combine"] == "best":
            weights = np.eye(len(weights))[np.argmax(weights)]
        point = weighted_mean(fits, self.setup.pool, weights)

        def quantiles(probabilities: FloatArray) -> FloatArray:
            spreads = intervals.deviations(fits)
            return point.mean + intervals.quantile_offsets(probabilities, spreads, self.levels, self.coefficients)

        return replace(point, quantiles=quantiles)

    def state(self) -> tuple[Json, Arrays]:
        arrays = {"coefficients": self.coefficients} | with_prefix("trees", self.trees.to_arrays())
        return {"levels": self.levels}, arrays

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        trees = Trees.from_arrays(under_prefix("trees", arrays))
        return cls(setup, trees, tuple(content["levels"]), arrays["coefficients"])
