"""A new last layer for the network, learned from a collection: it shifts a forecast and stretches each side."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.context import CALENDAR
from chordcast.legacy.dense.rows import Context, Rows

_MOST_LABELS = 48
_WAVES = ((1, 24.0, 4), (2, 30.44, 4), (4, 365.25, 4))  # calendar column, its cycle, harmonics


def head_inputs(rows: Rows, context: Context) -> FloatArray:
    calendar, labels = rows.context[:, :CALENDAR], rows.context[:, CALENDAR : CALENDAR + len(context.labels)]
    angles = np.hstack([calendar[:, [c]] * np.arange(1, k + 1, dtype="f") * (2 * np.pi / m) for c, m, k in _WAVES])
    flags = [calendar[:, :1] == np.arange(7), calendar[:, 2:3] == np.arange(2), calendar[:, 3:4] == 1]
    flags += [labels[:, [c]] == np.arange(min(len(known), _MOST_LABELS)) for c, known in enumerate(context.labels)]
    drivers = rows.context[:, CALENDAR + len(context.labels) :]
    parts = [
        0.5 * rows.states,
        0.5 * rows.inputs,
        np.sin(angles),
        np.cos(angles),
        2 * np.hstack(flags),
        np.arcsinh(drivers),
    ]
    return np.hstack(parts, dtype=np.float32)


@dataclass(frozen=True)
class Head:
    first: FloatArray  # (inputs, hidden + 3): the last three columns go straight to the output
    bias: FloatArray
    last: FloatArray  # (hidden, 3)

    def changes(self, inputs: FloatArray) -> FloatArray:
        sums = inputs @ self.first + self.bias
        return np.maximum(sums[:, :-3], 0) @ self.last + 0.2 * sums[:, -3:]
