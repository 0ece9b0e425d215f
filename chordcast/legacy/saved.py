"""What the earlier engines of `auto` have in common: they are only ever restored from a file."""

from typing import Self

from chordcast.arrays import Seasons
from chordcast.learners.auto.learner import Auto
from chordcast.learners.auto.meta_learner import FEATURES
from chordcast.learners.protocol import Learner, Setup
from chordcast.reference.reference_set import ReferenceSet

SLOW_SELLER = "slow_seller"


class SavedAuto(Learner):
    name = "auto"
    score_meaning = "weight"
    min_series = 1
    is_automatic = True
    declared_settings = Auto.declared_settings

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return FEATURES

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        raise NotImplementedError("An earlier engine only forecasts.")
