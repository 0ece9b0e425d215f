"""The quantile network: a residual perceptron that blends the windows' candidate forecasts and adds its own move."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.tents import step_tents
from chordcast.pool.learned.windows import Windows

PROBABILITIES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
SIDE = 3  # quantiles on each side of the median
TENTS = 4
GATE_SCALE = 0.3
_LARGEST_OUTPUT = 6.0


@dataclass(frozen=True)
class Pass:
    """A forward pass, with what its gradient needs."""

    layers: list[FloatArray]  # each layer's input
    added: list[FloatArray]  # each hidden layer's activation
    move: FloatArray  # (batch, horizon)
    gaps: FloatArray  # (batch, 2, SIDE, horizon) between neighbouring quantiles, outward below and then above
    median: FloatArray  # (batch, horizon)

    @property
    def outer(self) -> FloatArray:
        """(batch, 2, SIDE, horizon) each quantile's distance from the median."""
        distances = self.gaps.copy()
        for place in range(1, SIDE):
            distances[:, :, place] += distances[:, :, place - 1]
        return distances

    @property
    def quantiles(self) -> FloatArray:
        """(batch, PROBABILITIES, horizon), in the windows' units. They can't cross."""
        median, outer = self.median[:, None], self.outer
        return np.concatenate([median - outer[:, 0, ::-1], median, median + outer[:, 1]], axis=1)


@dataclass(frozen=True)
class Network:
    """`parameters` is one flat float32 vector, holding each layer's matrix and then its bias."""

    sizes: tuple[int, ...]
    parameters: FloatArray

    def layers(self, flat: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
        """Views of the parameters, or of their gradient."""
        views, start = [], 0
        for fan_in, fan_out in zip(self.sizes, self.sizes[1:], strict=False):
            block = flat[start : start + (fan_in + 1) * fan_out].reshape(fan_in + 1, fan_out)
            views.append((block[:-1], block[-1]))
            start += block.size
        return views

    def forward(self, windows: Windows, keep: FloatArray | None = None) -> Pass:
        """`keep` is training's dropout mask on the course."""
        *hidden, (matrix, bias) = self.layers(self.parameters)
        layers, added = [np.hstack([windows.course if keep is None else windows.course * keep, windows.summary])], []
        for weights, offsets in hidden:
            activation = layers[-1] @ weights
            activation += offsets
            added.append(np.maximum(activation, 0, out=activation))
            layers.append(activation + layers[-1] if len(added) > 1 else activation)
        outputs = np.clip(layers[-1] @ matrix + bias, -_LARGEST_OUTPUT, _LARGEST_OUTPUT)

        batch, candidates, horizon = windows.candidates.shape
        move, spread = outputs[:, :horizon], outputs[:, horizon : 2 * horizon]
        smooth = (
            outputs[:, 2 * horizon :].reshape(-1, TENTS) @ step_tents(TENTS, horizon, horizon, np.float32)
        ).reshape(batch, -1, horizon)
        blend = GATE_SCALE * np.einsum("bch,bch->bh", smooth[:, :candidates], windows.candidates)
        growth = np.log(np.arange(1, horizon + 1, dtype=np.float32)) * np.float32(0.3)
        gaps = np.exp(smooth[:, candidates:] + (spread + growth)[:, None]).reshape(batch, 2, SIDE, horizon)
        return Pass(layers, added, move, gaps, windows.anchor + blend + np.sinh(move))
