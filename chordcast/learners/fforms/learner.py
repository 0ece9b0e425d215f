"""FFORMS as a learner: a random forest picks one class of model, and only that class is fitted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, IntArray, Json, Seasons
from chordcast.errors import OptionError
from chordcast.learners.blending import weighted_mean
from chordcast.learners.fforms.forest import IMBALANCE_TREATMENTS, grow_forest
from chordcast.learners.fforms.frequencies import design_for
from chordcast.learners.fforms.labels import CLASS_MEMBERS, FEWEST_EXAMPLES, label_series
from chordcast.learners.protocol import Combined, Learner, Setting, Setup
from chordcast.numerics.trees import Trees
from chordcast.pool.fits import PoolFits
from chordcast.reference.reference_set import ReferenceSet

_MOST_TREES = 2000
_CLASSES_TRIED = 3


@dataclass
class Fforms(Learner):
    name = "fforms"
    loss = "the mean of MASE and sMAPE, each relative to the members' median"
    score_meaning = "vote share"
    min_series = 50
    declared_settings = {"trees": Setting(300), "imbalance": Setting("none", IMBALANCE_TREATMENTS)}

    setup: Setup
    classes: tuple[str, ...]
    trees: Trees
    oob_votes: FloatArray
    oob_labels: IntArray
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        if not 1 <= settings.get("trees", 1) <= _MOST_TREES:
            raise _bad_tree_count(settings["trees"])  # Here too, so that it comes before the pool is fitted.
        return design_for(seasons).pool

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return design_for(seasons).features

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        tree_count, imbalance = setup.settings["trees"], setup.settings["imbalance"]
        if not 1 <= tree_count <= _MOST_TREES:
            raise _bad_tree_count(tree_count)
        labels, dropped = label_series(reference)
        classes, numbers = np.unique(labels, return_inverse=True)
        features = reference.feature_matrix(cls.features_for(setup.seasons))
        trees, votes, voters = grow_forest(features, numbers, tree_count, imbalance, setup.seed)
        notes = []
        if dropped:
            notes.append(
                f"Fewer than {FEWEST_EXAMPLES} training series were best served by {', '.join(dropped)}. "
                "Those classes were left out, and their series took their next best."
            )
        if len(classes) == 1:
            notes.append(f"Only {classes[0]} was left to choose, so every series will get it.")
        return cls(setup, tuple(classes.tolist()), trees, votes, voters, tuple(notes))

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.classes

    def scores(self, features: FloatArray) -> FloatArray:
        return self.trees.predict(features)

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        """If the chosen class can't be fitted to this series, the next most voted is tried."""
        for index in np.argsort(-self.scores(features[None])[0], kind="stable")[:_CLASSES_TRIED]:
            name = self.classes[index]
            if name in CLASS_MEMBERS:
                fits.add(CLASS_MEMBERS[name])
            combined = weighted_mean(fits, [name], [1.0])
            if combined.weights:
                break
        return combined

    def state(self) -> tuple[Json, Arrays]:
        arrays: Arrays = {"oob_votes": self.oob_votes, "oob_labels": self.oob_labels}
        return {"classes": self.classes}, arrays | with_prefix("trees", self.trees.to_arrays())

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        classes, trees = tuple(content["classes"]), Trees.from_arrays(under_prefix("trees", arrays))
        if len(classes) != len(trees.base) or not set(classes) <= {*setup.pool, *CLASS_MEMBERS}:
            raise ValueError("its classes aren't its forest's")
        return cls(setup, classes, trees, arrays["oob_votes"], arrays["oob_labels"])


def _bad_tree_count(count: int) -> OptionError:
    return OptionError(f"fforms's setting trees must be from 1 to {_MOST_TREES}; got {count}.")
