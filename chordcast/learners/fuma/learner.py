"""fuma: predict each member's interval score from the features, and combine the bounds of the best."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, IntArray, Json, Seasons
from chordcast.evaluation.scores import bound_probabilities
from chordcast.learners.blending import weighted_mean
from chordcast.learners.fuma.weights import SEARCHED, THRESHOLDS, adjusted_softmax, anchored, search, selected_weights
from chordcast.learners.losses import usable_losses
from chordcast.learners.protocol import Combined, Learner, Setting, Setup
from chordcast.learners.ranks import RANKS, feature_quantiles, to_ranks
from chordcast.pool.fits import PoolFits
from chordcast.pool.registry import FFORMA_POOL
from chordcast.reference.reference_set import ReferenceSet

POINT_LEVEL = 95.0
CATEGORICAL = ("nperiods", "seasonal_period")
_ARRAYS = ("quantiles", "intercepts", "effects", "paths", "chosen", "anchors")


@dataclass
class Fuma(Learner):
    name = "fuma"
    loss = "MSIS"
    score_meaning = "predicted MSIS"
    min_series = 100
    declared_settings = {"combine": Setting("weighted", ("weighted", "mean", "all-weighted"), after_training=True)}

    setup: Setup
    levels: tuple[float, ...]
    quantiles: FloatArray  # (features, ranks)
    intercepts: FloatArray  # (levels, members)
    effects: FloatArray  # (levels, features, ranks, members) on log MSIS
    paths: FloatArray  # (levels, SEARCHED, THRESHOLDS) the mean MSIS in training
    chosen: IntArray  # (levels, SEARCHED) places in THRESHOLDS
    anchors: FloatArray  # (levels, members) the best members' fixed shares
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        """nnetar's intervals need simulation, and without a season snaive is naive."""
        return tuple(name for name in FFORMA_POOL if name != "nnetar" and (seasons or name != "snaive"))

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        from chordcast.learners.fuma.gams import GamFitter

        names, levels = cls.features_for(setup.seasons), tuple(sorted({*setup.levels, POINT_LEVEL}))
        features = reference.feature_matrix(names)
        quantiles = feature_quantiles(features)
        ranks = to_ranks(features, quantiles)
        fitter = GamFitter(ranks, np.isin(names, CATEGORICAL))
        gams = [
            [fitter.fit(y) for y in np.log(usable_losses(reference.msis(level), reference.failed)).T]
            for level in levels
        ]
        intercepts = np.array([[gam.intercept for gam in row] for row in gams])
        effects = np.array([np.stack([gam.effects for gam in row], axis=-1) for row in gams])
        none = np.zeros(0, dtype=int)
        learner = cls(setup, levels, quantiles, intercepts, effects, none, none, none)
        searches = [search(learner.log_scores(ranks, index), reference, level) for index, level in enumerate(levels)]
        paths, chosen, anchors = map(np.array, zip(*searches, strict=True))
        notes = [
            f"The GAM of {member} at {level:g}% didn't converge, so straight lines were fitted instead."
            for level, row in zip(levels, gams, strict=True)
            for member, gam in zip(setup.pool, row, strict=True)
            if not gam.converged
        ]
        if fitter.is_all_linear:
            notes.append(
                f"{len(reference)} series are too few for splines, so every feature's effect is a straight line."
            )
        if constant := [name for name, known in zip(names, quantiles, strict=True) if known[0] == known[-1]]:
            notes.append(
                f"These features are constant or missing in training, and have no effect: {', '.join(constant)}."
            )
        return replace(learner, paths=paths, chosen=chosen, anchors=anchors, notes=tuple(notes))

    def log_scores(self, ranks: FloatArray, level_index: int) -> FloatArray:
        """(series, members)."""
        places = ranks * (len(RANKS) - 1)
        below = np.minimum(places.astype(int), len(RANKS) - 2)
        total = np.tile(self.intercepts[level_index], (len(ranks), 1))
        for table, lower, share in zip(self.effects[level_index], below.T, (places - below).T[..., None], strict=True):
            total += table[lower] * (1 - share) + table[lower + 1] * share
        return total

    def scores(self, features: FloatArray) -> FloatArray:
        return np.exp(self.log_scores(to_ranks(features, self.quantiles), self.levels.index(POINT_LEVEL)))

    def threshold(self, level_index: int) -> float:
        combination = self.setup.settings["combine"]
        if combination not in SEARCHED:
            return 0.0
        return float(THRESHOLDS[self.chosen[level_index, SEARCHED.index(combination)]])

    def weights(self, features: FloatArray) -> FloatArray:
        """(series, members) at 95%, if no member fails."""
        index = self.levels.index(POINT_LEVEL)
        return self._shares(adjusted_softmax(np.log(self.scores(features))), index, self.anchors[index])

    def _shares(self, weights: FloatArray, level_index: int, anchor: FloatArray) -> FloatArray:
        combination = self.setup.settings["combine"]
        selected = selected_weights(weights, self.threshold(level_index), combination) * (weights > 0)
        return anchored(selected, anchor, combination)

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        ranks = to_ranks(features[None], self.quantiles)

        @cache
        def at_level(index: int) -> Combined:
            return self._blend(fits, adjusted_softmax(self.log_scores(ranks, index)[0]), index)

        def quantiles(probabilities: FloatArray) -> FloatArray:
            nearest = np.abs(np.abs(200 * probabilities - 100)[:, None] - self.levels).argmin(axis=1)
            rows = np.empty((len(probabilities), fits.horizon))
            for index in np.unique(nearest).tolist():
                rows[nearest == index] = at_level(index).quantiles(probabilities[nearest == index])
            return rows

        point = at_level(self.levels.index(POINT_LEVEL))
        midpoint = point.quantiles(np.array(bound_probabilities(POINT_LEVEL))).mean(axis=0)
        return Combined(midpoint, point.weights, quantiles)

    def _blend(self, fits: PoolFits, weights: FloatArray, level_index: int) -> Combined:
        """If every selected member fails, the selection is made again among the rest."""
        while True:
            shares = self._shares(weights, level_index, self.anchors[level_index] * (weights > 0))
            combined = weighted_mean(fits, self.setup.pool, shares)
            weights = np.where(shares > 0, 0, weights)
            if combined.weights or not weights.any():
                return combined

    def state(self) -> tuple[Json, Arrays]:
        return {"levels": self.levels}, {name: getattr(self, name) for name in _ARRAYS}

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        first_format = {"chosen": arrays["paths"].argmin(axis=-1), "anchors": np.zeros_like(arrays["intercepts"])}
        quantiles, intercepts, effects, paths, chosen, anchors = ((first_format | arrays)[name] for name in _ARRAYS)
        return cls(setup, tuple(content["levels"]), quantiles, intercepts, effects, paths, chosen, anchors)
