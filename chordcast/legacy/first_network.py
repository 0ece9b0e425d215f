"""`deep` as it was in format 2, before it had trend lines among its inputs."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.deep.inputs import CANDIDATES, Inputs
from chordcast.pool.deep.member import Deep
from chordcast.pool.deep.network import DeepNetwork, shipped_network

FIRST_CANDIDATES, _FIRST_ORIGIN_INPUTS = 114, 158


def first_inputs(inputs: Inputs) -> Inputs:
    steps = np.delete(inputs.steps, slice(FIRST_CANDIDATES, CANDIDATES), axis=2)
    return inputs._replace(origins=inputs.origins[:, :_FIRST_ORIGIN_INPUTS], steps=steps)


class FirstNetwork(DeepNetwork):
    def answer(self, inputs: Inputs, keeps_apart: bool = False) -> tuple[FloatArray, FloatArray]:
        return super().answer(first_inputs(inputs), keeps_apart)


@dataclass(frozen=True)
class FirstDeep(Deep):
    """For a learner other than `auto` with `deep` in its pool, whose file holds no copy of the weights."""

    lifts = False

    @property
    def network(self) -> DeepNetwork:
        return _released()


@cache
def _released() -> FirstNetwork:
    return FirstNetwork(shipped_network(Path(__file__).with_name("deep.weights")).layers)
