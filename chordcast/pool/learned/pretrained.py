"""The global members' weights: the files that ship with the package, and the same arrays in a saved model."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from chordcast.archive import ArchiveFormat, Arrays, under_prefix, with_prefix
from chordcast.numerics.trees import Trees
from chordcast.pool.learned.boosted import BoostedModel
from chordcast.pool.learned.committee import Committee
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.forecasting import Trained

WEIGHTS_FORMAT = ArchiveFormat("set of pretrained weights", 1, "Reinstall chordcast.")
WEIGHTS_FOLDER = Path(__file__).parent / "weights"


@dataclass(frozen=True)
class GlobalModels:
    committee: Committee
    boosted: BoostedModel

    def members(self) -> tuple[Trained, Trained]:
        return Trained("network", self.committee), Trained("xgboost", self.boosted)

    def to_arrays(self) -> Arrays:
        trees = with_prefix("trees", self.boosted.trees.to_arrays())
        return with_prefix("networks", self.committee.to_arrays()) | trees | {"tree_errors": self.boosted.errors}

    @classmethod
    def from_arrays(cls, family: Family, arrays: Arrays) -> Self:
        boosted = BoostedModel(family, Trees.from_arrays(under_prefix("trees", arrays)), arrays["tree_errors"])
        return cls(Committee.from_arrays(family, under_prefix("networks", arrays)), boosted)


@cache
def shipped_models(family: Family) -> GlobalModels:
    path = WEIGHTS_FOLDER / f"{family.name}.weights"
    with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(path), str(path)) as (_, arrays):
        return GlobalModels.from_arrays(family, arrays)
