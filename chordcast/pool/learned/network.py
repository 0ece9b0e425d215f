"""The quantile network: a residual perceptron that blends the windows' candidate forecasts and adds its own move."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.tents import step_tents
from chordcast.pool.learned.windows import Windows

PROBABILITIES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
SIDE = 3  # quantiles on each side of the median
_KNOTS = 4
_GATE_SCALE = 0.3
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

    @classmethod
    def untrained(cls, windows: Windows, width: int, depth: int, random: np.random.Generator) -> "Network":
        _, candidates, horizon = windows.candidates.shape
        inputs, outputs = windows.course.shape[1] + windows.summary.shape[1], 2 * horizon
        sizes = (inputs, *[width] * depth, outputs + _KNOTS * (candidates + 2 * SIDE))
        count = sum((fan_in + 1) * fan_out for fan_in, fan_out in zip(sizes, sizes[1:], strict=False))
        network = cls(sizes, np.zeros(count, dtype=np.float32))
        for matrix, _ in network.layers(network.parameters)[:-1]:
            matrix[:] = random.normal(size=matrix.shape) * np.sqrt(0.7 / len(matrix))
        return network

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
            outputs[:, 2 * horizon :].reshape(-1, _KNOTS) @ step_tents(_KNOTS, horizon, horizon, np.float32)
        ).reshape(batch, -1, horizon)
        blend = _GATE_SCALE * np.einsum("bch,bch->bh", smooth[:, :candidates], windows.candidates)
        growth = np.log(np.arange(1, horizon + 1, dtype=np.float32)) * np.float32(0.3)
        gaps = np.exp(smooth[:, candidates:] + (spread + growth)[:, None]).reshape(batch, 2, SIDE, horizon)
        return Pass(layers, added, move, gaps, windows.anchor + blend + np.sinh(move))

    def backward(self, windows: Windows, done: Pass, by_median: FloatArray, by_gaps: FloatArray) -> FloatArray:
        """The parameters' gradient, given the loss's gradient in the median and in the gaps."""
        batch, _, horizon = windows.candidates.shape
        by_logs = (by_gaps * done.gaps).reshape(batch, -1, horizon)
        by_smooth = np.concatenate([(_GATE_SCALE * by_median)[:, None] * windows.candidates, by_logs], axis=1)
        by_knots = (by_smooth.reshape(-1, horizon) @ step_tents(_KNOTS, horizon, horizon, np.float32).T).reshape(
            batch, -1
        )
        upstream = np.hstack([by_median * np.cosh(done.move), by_logs.sum(axis=1), by_knots])

        gradient = np.empty_like(self.parameters)
        matrices, last = self.layers(self.parameters), len(self.sizes) - 2
        for depth, (by_matrix, by_bias) in reversed(list(enumerate(self.layers(gradient)))):
            local = upstream if depth == last else upstream * (done.added[depth] > 0)
            np.matmul(done.layers[depth].T, local, out=by_matrix)
            by_bias[:] = np.ones(batch, dtype=local.dtype) @ local
            if depth:
                through = local @ matrices[depth][0].T
                upstream = through if depth == last else upstream + through
        return gradient
