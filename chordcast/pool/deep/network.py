"""The pretrained network `deep`, in NumPy.

An origin is encoded once. For each step, the network then shares its trust among the candidate forecasts, adds a
correction that is linear in them, and says how far each quantile lies from there. Each tail also leans on candidates
of its own, such as the level before a recent shift.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT
from chordcast.pool.quantile_grid import PROBABILITIES

if TYPE_CHECKING:
    from chordcast.pool.deep.inputs import Inputs

SIDES = np.array([np.less(PROBABILITIES, 0.5), np.greater(PROBABILITIES, 0.5)], dtype=np.float32)
WEIGHTS_PATH = Path(__file__).parent / "deep.weights"
_BLOCK_ROWS = 768


@dataclass(frozen=True)
class DeepNetwork:
    layers: dict[str, FloatArray]  # float32, each matrix (inputs, outputs)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls({name: np.ascontiguousarray(array.T, dtype=np.float32) for name, array in arrays.items()})

    def to_arrays(self) -> Arrays:
        return {name: array.T.astype(np.float16) for name, array in self.layers.items()}

    def answer(self, inputs: "Inputs", keeps_apart: bool = False) -> tuple[FloatArray, FloatArray]:
        """The last layer as (origins * steps, width), and quantiles as (origins, steps, PROBABILITIES).

        With `keeps_apart`, each origin has its own matrix products, so its numbers don't depend on the other origins.
        """
        size, answers = max(_BLOCK_ROWS // inputs.steps.shape[1], 1), []  # Blocks fit the processor's cache.
        for start in range(0, len(inputs.origins), size):
            block = type(inputs)(*(part[start : start + size] for part in inputs))
            states = self._states(block, len(block.origins) if keeps_apart else 1)
            answers.append((states.reshape(-1, states.shape[-1]), self._quantiles(block, states)))
        all_states, all_quantiles = map(np.concatenate, zip(*answers, strict=True))
        return all_states, all_quantiles

    def _states(self, inputs: "Inputs", groups: int) -> FloatArray:
        origins, steps = (part.reshape(groups, -1, part.shape[-1]) for part in (inputs.origins, inputs.steps))
        hidden = self._linear("step", steps)
        hidden += np.repeat(
            self._blocks("origin_blocks", self._linear("origin", origins)), inputs.steps.shape[1], axis=1
        )
        return _normed(self._blocks("step_blocks", hidden))

    def _quantiles(self, inputs: "Inputs", states: FloatArray) -> FloatArray:
        squashed = inputs.steps.reshape(*states.shape[:2], -1)[..., : self.layers["choice.weight"].shape[1]]
        shrunk = np.square(np.square(np.square(np.maximum(1 - np.abs(squashed) / 8, 0.4))))
        distances = np.copysign(1 / shrunk - 1, squashed)
        middle, *tails = (self._chosen(name, states, distances) for name in ("choice", "lower", "upper"))
        centre = middle + 0.1 * np.einsum("gij,gij->gi", self._linear("slopes", states), squashed)
        sides = (
            np.stack([tail - middle for tail in tails], axis=-1)
            @ SIDES
            * (1 + np.tanh(self._linear("reach", states) / 2))
            / 2
        )
        offsets = np.sort(centre[..., None] + sides + np.sinh(self._linear("spread", states).clip(-9, 9)))
        return inputs.starts[..., None] + inputs.units[..., None] * offsets.reshape(*inputs.starts.shape, -1)

    def _chosen(self, name: str, states: FloatArray, distances: FloatArray) -> FloatArray:
        choice = self._linear(name, states)
        trust = np.exp(np.maximum(choice - choice.max(axis=-1, keepdims=True), -40))
        return np.einsum("gij,gij->gi", trust, distances) / trust.sum(axis=-1)

    def _linear(self, name: str, rows: FloatArray) -> FloatArray:
        result = rows @ self.layers[f"{name}.weight"]
        if f"{name}.bias" in self.layers:
            result += self.layers[f"{name}.bias"]
        return result

    def _blocks(self, name: str, hidden: FloatArray) -> FloatArray:
        number = 0
        while f"{name}.{number}.gate.weight" in self.layers:
            normed = _normed(hidden)
            gated = np.maximum(self._linear(f"{name}.{number}.gate", normed), 0)
            gated *= self._linear(f"{name}.{number}.up", normed)
            hidden += self._linear(f"{name}.{number}.down", gated)
            number += 1
        return hidden


def _normed(rows: FloatArray) -> FloatArray:
    centred = rows - rows.mean(axis=-1, keepdims=True)
    centred /= np.sqrt(np.einsum("gij,gij->gi", centred, centred) / rows.shape[-1] + 1e-5)[..., None]
    return centred


@cache
def shipped_network(path: Path = WEIGHTS_PATH) -> DeepNetwork:
    with WEIGHTS_FORMAT.unpack(WEIGHTS_FORMAT.read(path), str(path)) as (_, arrays):
        return DeepNetwork.from_arrays(arrays)
