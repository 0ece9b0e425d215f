"""Several quantile networks, averaged."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.network import Network
from chordcast.pool.learned.windows import Windows


@dataclass(frozen=True)
class Committee:
    family: Family
    networks: tuple[Network, ...]

    def quantiles(self, windows: Windows) -> FloatArray:
        return np.mean([network.forward(windows).quantiles for network in self.networks], axis=0)

    def to_arrays(self) -> Arrays:
        """Eight bits a weight, scaled for each column of each layer, and the biases exactly."""
        arrays: Arrays = {"sizes": np.array(self.networks[0].sizes)}
        for depth, layers in enumerate(zip(*(net.layers(net.parameters) for net in self.networks), strict=True)):
            matrices, biases = map(np.array, zip(*layers, strict=True))
            steps = np.maximum(np.abs(matrices).max(axis=1, keepdims=True), np.float32(1e-12)) / 127
            codes = np.round(matrices / steps).astype(np.int8)
            arrays |= {f"codes{depth}": codes, f"steps{depth}": steps, f"biases{depth}": biases}
        return arrays

    @classmethod
    def from_arrays(cls, family: Family, arrays: Arrays) -> Self:
        sizes = tuple(arrays["sizes"].tolist())
        blocks = [
            np.concatenate(
                [arrays[f"codes{depth}"] * arrays[f"steps{depth}"], arrays[f"biases{depth}"][:, None]], axis=1
            )
            for depth in range(len(sizes) - 1)
        ]
        flat = np.hstack([block.reshape(len(block), -1) for block in blocks], dtype=np.float32)
        return cls(family, tuple(Network(sizes, parameters) for parameters in flat))
