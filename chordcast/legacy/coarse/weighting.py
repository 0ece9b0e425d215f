"""`auto`'s weights: constant margins and boosted trees, trained on the combined forecast's own error."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json
from chordcast.numerics.trees import Trees


@dataclass(frozen=True)
class Weighting:
    """Margins are `constants` plus every layer's trees, each for the members that it was trained on."""

    pool: tuple[str, ...]
    constants: FloatArray
    layers: tuple[tuple[tuple[str, ...], Trees], ...] = ()

    def margins(self, features: FloatArray) -> FloatArray:
        margins = np.tile(self.constants, (len(features), 1))
        for members, trees in self.layers:
            shared = [name for name in self.pool if name in members]
            margins[:, [*map(self.pool.index, shared)]] += trees.predict(features)[:, [*map(members.index, shared)]]
        return margins

    def state(self) -> tuple[Json, Arrays]:
        arrays: Arrays = {"constants": self.constants}
        for number, (_, trees) in enumerate(self.layers):
            arrays |= with_prefix(f"trees{number}", trees.to_arrays())
        return {"pool": self.pool, "layers": [members for members, _ in self.layers]}, arrays

    @classmethod
    def restore(cls, content: Json, arrays: Arrays) -> Self:
        layers = tuple(
            (tuple(members), Trees.from_arrays(under_prefix(f"trees{number}", arrays)))
            for number, members in enumerate(content["layers"])
        )
        return cls(tuple(content["pool"]), arrays["constants"], layers)
