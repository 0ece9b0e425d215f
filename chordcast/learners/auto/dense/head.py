"""A new last layer for the network, learned from a collection: it shifts a forecast and stretches each side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.dense.context import CALENDAR, Context
from chordcast.learners.auto.dense.rows import Rows, quantile_slopes
from chordcast.pool.deep.network import MEDIAN, PROBABILITIES

_SIDES = (np.arange(len(PROBABILITIES)) > MEDIAN).astype(int)
_HIDDEN, _BATCH, _RATE, _DECAY, _PASSES = 48, 512, 4e-3, 0.3, 4.5
_DROPOUT, _MOST_LABELS = 0.25, 48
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


def _adjusted(offsets: FloatArray, changes: FloatArray) -> FloatArray:
    """Quantiles after (rows, 3) changes: a shift, and the logs of the lower and the upper side's stretch."""
    middle = offsets[:, [MEDIAN]]
    stretches = np.exp(changes[:, 1:].clip(-2, 2))[:, _SIDES]
    return middle + changes[:, :1] + (offsets - middle) * stretches


@dataclass(frozen=True)
class Head:
    first: FloatArray  # (inputs, hidden + 3): the last three columns go straight to the output
    bias: FloatArray
    last: FloatArray  # (hidden, 3)

    def changes(self, inputs: FloatArray) -> FloatArray:
        return self._forward(inputs)[1]

    def _forward(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        sums = inputs @ self.first + self.bias
        hidden = np.maximum(sums[:, :-3], 0)
        return hidden, hidden @ self.last + 0.2 * sums[:, -3:]

    @classmethod
    def trained(
        cls, inputs: FloatArray, rows: Rows, weights: FloatArray, seen: IntArray, random: np.random.Generator
    ) -> Self:
        """By Adam on the pinball loss, from a start that changes nothing."""
        first = random.standard_normal((inputs.shape[1], _HIDDEN + 3), np.float32) * (0.5 / inputs.shape[1] ** 0.5)
        first[:, -3:] = 0
        head = cls(first, np.zeros(_HIDDEN + 3, np.float32), np.zeros((_HIDDEN, 3), np.float32))
        parameters = (head.first, head.bias, head.last)
        means, squares = ([np.zeros_like(parameter) for parameter in parameters] for _ in range(2))
        steps = max(int(_PASSES * len(seen) / _BATCH), 25)
        masks = (random.random((2 * _BATCH, inputs.shape[1])) >= _DROPOUT) / np.float32(1 - _DROPOUT)
        for step in range(1, steps + 1):
            chosen = seen[random.integers(0, len(seen), _BATCH)]
            gradients = head._gradients(
                inputs[chosen] * masks[random.integers(0, _BATCH) :][:_BATCH], rows, chosen, weights[chosen]
            )
            rate = _RATE * min(step / 10, 1) * (1 - (step - 1) / steps)
            for parameter, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += max(0.01, 1 / step) * (gradient * gradient - square)
                parameter -= rate * (mean / (np.sqrt(square) + 1e-3) + _DECAY * parameter)
        return head

    def _gradients(
        self, inputs: FloatArray, rows: Rows, chosen: IntArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        hidden, changes = self._forward(inputs)
        offsets = _adjusted(rows.offsets[chosen], changes)
        slopes = quantile_slopes(offsets, rows.actuals[chosen], rows.floors[chosen], PROBABILITIES) * weights[:, None]
        pulls = slopes * (offsets - offsets[:, [MEDIAN]]).clip(-6, 6)
        by_change = np.column_stack([slopes.sum(1), pulls[:, :MEDIAN].sum(1), pulls[:, MEDIAN:].sum(1)])
        by_sum = np.hstack([(by_change @ self.last.T) * (hidden > 0), 0.2 * by_change])
        return inputs.T @ by_sum, by_sum.sum(axis=0), hidden.T @ by_change
