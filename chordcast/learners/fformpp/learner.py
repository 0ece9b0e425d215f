"""FFORMPP: predict each member's MASE from the features, and forecast with those predicted to do best."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, Json, Seasons
from chordcast.errors import OptionError
from chordcast.learners.blending import median
from chordcast.learners.fformpp.diagnostics import Diagnostics
from chordcast.learners.fformpp.surface import Basis, Surface
from chordcast.learners.fforms.frequencies import design_for
from chordcast.learners.losses import usable_losses
from chordcast.learners.protocol import Combined, Learner, Setting, Setup
from chordcast.learners.ranks import feature_quantiles, to_ranks
from chordcast.pool.fits import PoolFits
from chordcast.reference.reference_set import ReferenceSet

_COMBINED = 4
_RANGES = {"iterations": (20, 100_000), "additive_knots": (0, 8), "radial_knots": (0, 40)}


@dataclass
class Fformpp(Learner):
    name = "fformpp"
    loss = "MASE"
    score_meaning = "predicted MASE"
    min_series = 50
    declared_settings = {
        "combine": Setting("median", ("median", "best"), after_training=True),
        "iterations": Setting(400),
        "additive_knots": Setting(2),
        "radial_knots": Setting(6),
    }

    setup: Setup
    quantiles: FloatArray
    surface: Surface
    diagnostics: Diagnostics
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        return design_for(seasons).pool

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return design_for(seasons).features

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        from chordcast.learners.fformpp.sampler import sample_surface

        settings, names = setup.settings, cls.features_for(setup.seasons)
        for key, (least, most) in _RANGES.items():
            if not least <= settings[key] <= most:
                raise OptionError(f"fformpp's setting {key} must be from {least} to {most:,}; got {settings[key]}.")
        features = reference.feature_matrix(names)
        quantiles = feature_quantiles(features)
        errors = np.log(usable_losses(reference.mase(), reference.failed))
        basis = Basis(len(names), settings["additive_knots"], settings["radial_knots"])
        covariates = _covariates(features, quantiles)
        surface, diagnostics = sample_surface(covariates, errors, basis, settings["iterations"], setup.seed)
        notes = [diagnostics.describe()]
        if len(setup.pool) <= _COMBINED:
            notes.append("The best four would be the whole pool, whatever the features, so the best is used alone.")
        if constant := [name for name, known in zip(names, quantiles, strict=True) if known[0] == known[-1]]:
            notes.append(
                f"These features are constant or missing in training, and have no effect: {', '.join(constant)}."
            )
        return cls(setup, quantiles, surface, diagnostics, tuple(notes))

    def scores(self, features: FloatArray) -> FloatArray:
        return np.exp(self.surface.predict(_covariates(features, self.quantiles)))

    @property
    def _wanted(self) -> int:
        return 1 if self.setup.settings["combine"] == "best" or len(self.setup.pool) <= _COMBINED else _COMBINED

    def weights(self, features: FloatArray) -> FloatArray:
        """(series, members), if no member fails."""
        return (self.scores(features).argsort(axis=1).argsort(axis=1) < self._wanted) / self._wanted

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        ranking = [name for _, name in sorted(zip(self.scores(features[None])[0], self.setup.pool, strict=True))]
        chosen: list[str] = []
        for name in ranking:
            if len(chosen) < self._wanted and fits[name] and name not in fits.failures:
                chosen.append(name)
        return median(fits, chosen or ranking[:1])

    def state(self) -> tuple[Json, Arrays]:
        arrays = {name: getattr(self.surface, name) for name in ("knots", "coefficients", "intercept")}
        content = {"basis": asdict(self.surface.basis), "diagnostics": asdict(self.diagnostics)}
        return content, arrays | {"quantiles": self.quantiles}

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        surface = Surface(Basis(**content["basis"]), arrays["knots"], arrays["coefficients"], arrays["intercept"])
        return cls(setup, arrays["quantiles"], surface, Diagnostics(**content["diagnostics"]))


def _covariates(features: FloatArray, quantiles: FloatArray) -> FloatArray:
    """Ranks, with mean 0 and variance 1."""
    return (to_ranks(features, quantiles) - 0.5) * np.sqrt(12)
