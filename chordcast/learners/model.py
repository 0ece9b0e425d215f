"""A trained meta-learner with all that applying it needs, and its file."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Self

import numpy as np

from chordcast.archive import ArchiveFormat, atomic_path, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json, Seasons
from chordcast.errors import ModelError, OptionError
from chordcast.features.registry import feature_vector
from chordcast.learners.protocol import Combined, Learner, Setup
from chordcast.learners.registry import ENGINES, LEARNERS, complete_settings, learner_class
from chordcast.pool.fits import PoolFits
from chordcast.preparation.chain import Preparation

MODEL_FORMAT = ArchiveFormat("model", 3, "Use a file that `chordcast train` wrote, or train it again.")
_OWN_ARRAYS = ("feature_range", "sample_features", "sample_losses")


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `train` returns. Pass it, or its file, as `model` to `forecast`."""

    learner: Learner
    members: dict[str, str | Json]  # name to spec
    series_count: int  # the holdouts that it was trained on
    feature_range: FloatArray  # (2, features) the least and greatest values in training
    sample_features: FloatArray  # (rows, features) a sample of the training set, for explanations
    sample_losses: FloatArray  # (rows, pool) that sample's contributions to OWA; no rows where they are unknown
    notes: tuple[str, ...] = ()
    preparation: Preparation = Preparation()
    trained_in: int = 3  # the format, whatever it has been saved in since

    @property
    def method(self) -> str:
        return self.learner.name

    @property
    def pool(self) -> tuple[str, ...]:
        return self.learner.setup.pool

    @property
    def horizon(self) -> int:
        return self.learner.setup.horizon

    @property
    def seasons(self) -> Seasons:
        return self.learner.setup.seasons

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self.learner.feature_names

    def __repr__(self) -> str:
        return (
            f"<Model {self.method}: horizon {self.horizon}, {describe_seasons(self.seasons)}, "
            f"{self.series_count:,} holdouts, pool {', '.join(self.pool)}>"
        )

    def read_features(self, y: FloatArray) -> tuple[FloatArray, list[str]]:
        """A series' features held within the training range, and the names of those that lay far outside it."""
        features = np.nan_to_num(
            feature_vector(y[-self.learner.points_described :], self.seasons, self.feature_names), posinf=0, neginf=0
        )
        held = self.within_range(features)
        return held, [self.feature_names[index] for index in np.flatnonzero(np.abs(features - held) > self._leeway)]

    @cached_property
    def _leeway(self) -> FloatArray:
        """How far beyond the training range is still familiar. Series outgrow their holdouts, and go on growing."""
        usual = np.maximum(np.ptp(self.feature_range, axis=0), 1)
        return np.where(np.array(self.feature_names) == "series_length", self.feature_range[1] + self.horizon, usual)

    def within_range(self, features: FloatArray) -> FloatArray:
        unbounded = [name in self.learner.unbounded_features for name in self.feature_names]
        return np.where(unbounded, features, np.clip(features, *self.feature_range))

    def start_batch(self, batch: Sequence[PoolFits]) -> list[PoolFits]:
        """The views of these fits that `combine` takes."""
        for fits in batch:
            fits.is_corrected = self.trained_in > 1
        if self.trained_in < 3 and "deep" in self.pool and self.method != "auto":
            earlier = import_module("chordcast.legacy.first_network").FirstDeep()
            batch = [fits.with_members(earlier) for fits in batch]
        return self.learner.start_batch(batch)

    def combine(self, fits: PoolFits) -> Combined:
        needs_features = self.learner.reads_features and not self.learner.describes_series_itself
        features, far = self.read_features(fits.y) if needs_features else (np.zeros(0), [])
        combined = self.learner.combine(fits, features)
        if not far:
            return combined
        remark = f"Unlike the training series in {', '.join(far)}; the nearest trained values were used."
        return replace(combined, remarks=(*combined.remarks, ("outside_training_range", remark)))

    def check_fits(self, seasons: Seasons, horizon: int) -> None:
        """Raise ModelError unless the model can forecast such a collection this far."""
        if [round(season) for season in seasons] != [round(season) for season in self.seasons]:
            raise ModelError(
                f"The model was trained with {describe_seasons(self.seasons)}, but the input has "
                f"{describe_seasons(seasons)}. Train a model on data like this, or correct --season-length."
            )
        if horizon > self.horizon:
            raise ModelError(
                f"The model was trained for a horizon of {self.horizon}, so it can't forecast {horizon} steps. "
                f"Use --horizon {self.horizon} or less, or train it with --horizon {horizon}."
            )

    def with_settings(self, given: Json) -> Self:
        learner, setup = type(self.learner), self.learner.setup
        settings = complete_settings(learner, {**setup.settings, **given})
        for key, value in settings.items():
            if value != setup.settings[key] and not learner.declared_settings[key].after_training:
                raise OptionError(f"The model was trained with {key}={setup.settings[key]}. Train again to change it.")
        return replace(self, learner=learner.restore(replace(setup, settings=settings), *self.learner.state()))

    def to_bytes(self) -> bytes:
        state, arrays = self.learner.state()
        prepared, its_arrays = self.preparation.state()
        content = {
            "method": self.method,
            "engine": self.learner.engine,
            "preparation": prepared,
            "trained_in": self.trained_in,
            "loss": self.learner.loss,
            "features": self.feature_names,
            "members": self.members,
            "setup": asdict(self.learner.setup),
            "series_count": self.series_count,
            "notes": self.notes,
            "state": state,
        }
        own = {name: getattr(self, name) for name in _OWN_ARRAYS}
        return MODEL_FORMAT.pack(content, own | with_prefix("learner", arrays) | with_prefix("preparation", its_arrays))

    @classmethod
    def from_bytes(cls, data: bytes, origin: str = "The model") -> Self:
        with MODEL_FORMAT.unpack(data, origin) as (content, arrays):
            trained_in = content.get("trained_in") or (1 if content.get("is_first_format", True) else 2)
            engine = content.get("engine") or (f"auto/{trained_in}" if content["method"] == "auto" else "")
            if content["method"] not in LEARNERS or (engine and engine not in ENGINES):
                raise ModelError(f"{origin} holds a learner, {content['method']}, that needs a newer chordcast.")
            kind, stored = learner_class(content["method"], engine), content["setup"]
            stored.update({key: tuple(stored[key]) for key in ("pool", "seasons", "levels")})
            stored["settings"] = complete_settings(kind, stored["settings"])
            learner = kind.restore(Setup(**stored), content["state"], under_prefix("learner", arrays))
            learner.notes = tuple(content["notes"])
            if tuple(content["features"]) != learner.feature_names:
                raise ValueError("its features aren't its learner's")
            span, features, losses = (arrays[name] for name in _OWN_ARRAYS)
            steps = (
                import_module("chordcast.legacy.preparation").preparation_class(engine)
                if trained_in < 3
                else Preparation
            )
            preparation = steps.restore(content.get("preparation"), under_prefix("preparation", arrays))
            members, count = content["members"], content["series_count"]
            model = cls(learner, members, count, span, features, losses)
            return replace(
                model,
                notes=learner.notes,
                preparation=preparation,
                trained_in=trained_in,
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, whole or not at all."""
        with atomic_path(path) as temporary:
            temporary.write_bytes(self.to_bytes())


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a model file. Nothing in it is executed."""
    return Model.from_bytes(MODEL_FORMAT.read(path), str(path))


def describe_seasons(seasons: Seasons) -> str:
    return "season " + " and ".join(f"{season:g}" for season in seasons) if seasons else "no season"
