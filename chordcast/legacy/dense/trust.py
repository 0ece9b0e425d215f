"""How far the learned changes are believed, and the stretch that calibrates the intervals after them."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.quantile_grid import LOWER, MEDIAN, PROBABILITIES, UPPER

_PLACES = np.arange(len(PROBABILITIES))
_SIDES = np.array([_PLACES < MEDIAN, _PLACES > MEDIAN], dtype=np.float32)
_GROUPS = np.vstack([_SIDES, _PLACES < LOWER, _PLACES > UPPER]).astype(np.float32)
_LARGEST_SHIFT = 4.0


@dataclass(frozen=True)
class Trust:
    # In the last layer's shift, the trees' shift and the last layer's stretch; then the log stretch of each of _GROUPS.
    parameters: FloatArray

    def applied(self, offsets: FloatArray, changes: FloatArray) -> FloatArray:
        """`changes` is (rows, 4): the last layer's shift and its two log stretches, then the trees' shift."""
        return np.sort(_changed(self.parameters.astype(np.float32), offsets, changes), axis=1)


def _changed(parameters: FloatArray, offsets: FloatArray, changes: FloatArray) -> FloatArray:
    middle = offsets[:, [MEDIAN]]
    shifts = (changes[:, [0, 3]] @ parameters[:2]).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    logs = parameters[2] * changes[:, 1:3].clip(-2, 2) @ _SIDES + parameters[3:] @ _GROUPS
    return middle + shifts[:, None] + (offsets - middle) * np.exp(logs)
