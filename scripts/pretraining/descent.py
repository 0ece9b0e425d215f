"""Training the quantile network with AdamW, on M4's own scores."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.tents import step_tents
from chordcast.pool.learned.network import GATE_SCALE, PROBABILITIES, SIDE, TENTS, Network, Pass
from chordcast.pool.learned.windows import Windows
from scripts.pretraining.examples import Batch, Examples

_TAILS = PROBABILITIES[:SIDE][::-1].astype(np.float32)[:, None]
# The outer quantiles' losses are small, and would be neglected at equal weights.
_TAIL_WEIGHTS = np.array([[0.15], [0.3], [1.2]], dtype=np.float32)
_SIGNS = np.array([-1, 1], dtype=np.float32)[:, None, None]
_WARM_SHARE = 0.1


@dataclass(frozen=True)
class Schedule:
    steps: int
    rate: float = 2e-3
    batch: int = 512
    decay: float = 0.1
    dropout: float = 0.0


def train_network(network: Network, examples: Examples, schedule: Schedule, random: np.random.Generator) -> Network:
    """A trained copy. The rate rises briefly and then falls to zero."""
    network = Network(network.sizes, network.parameters.copy())
    parameters = network.parameters
    momentum, variance = np.zeros_like(parameters), np.zeros_like(parameters)
    balance, usual_norm = _smape_balance(examples.draw(4096, random)), 0.0
    for step in range(1, schedule.steps + 1):
        batch, keep = examples.draw(schedule.batch, random), None
        if schedule.dropout:
            keep = (random.random(batch.windows.course.shape, np.float32) > schedule.dropout).astype(np.float32)
            keep /= 1 - schedule.dropout
        done = network.forward(batch.windows, keep)
        gradient = backward(network, batch.windows, done, *loss_gradient(batch, done, balance))
        # One wild series must not throw the weights.
        norm = float(np.sqrt(gradient @ gradient))
        if not 0 < norm < np.inf:
            continue
        clipped = min(norm, 1.5 * usual_norm or norm)
        usual_norm = 0.95 * (usual_norm or norm) + 0.05 * clipped
        gradient *= clipped / norm

        progress = step / (schedule.steps + 1)
        rate = schedule.rate * min(progress / _WARM_SHARE, (1 - progress) / (1 - _WARM_SHARE))
        momentum *= 0.9
        momentum += 0.1 * gradient
        gradient *= gradient
        variance *= 0.99
        variance += 0.01 * gradient + 1e-16
        parameters *= 1 - rate * schedule.decay
        parameters -= (rate * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)) * momentum / np.sqrt(variance)
    return network


def loss_gradient(batch: Batch, done: Pass, balance: float) -> tuple[FloatArray, FloatArray]:
    """In the median and the gaps, of the pinball loss in MASE's units plus `balance` times the median's sMAPE."""
    error = done.median - batch.target
    forecast, actual = done.median + batch.level, batch.target + batch.level
    size = np.abs(forecast) + np.abs(actual) + 0.5
    by_smape = 2 * (np.sign(error) - np.abs(error) * np.sign(forecast) / size) / size
    weight = batch.weight * batch.known / np.float32(batch.known.size)
    by_median = 0.5 * np.sign(error) * weight + 0.5 * balance * by_smape * batch.known / np.float32(batch.known.size)

    beyond = (-_SIGNS * error[:, None, None] > done.outer).astype(np.float32)
    by_gaps = (_TAILS - beyond) * _TAIL_WEIGHTS * weight[:, None, None]
    by_median += by_gaps[:, 1].sum(axis=1) - by_gaps[:, 0].sum(axis=1)
    for place in reversed(range(SIDE - 1)):
        by_gaps[:, :, place] += by_gaps[:, :, place + 1]
    return by_median, by_gaps


def _smape_balance(batch: Batch) -> float:
    """The anchor's MASE over its sMAPE, which gives the two equal parts, as OWA does."""
    error = np.abs(batch.windows.anchor - batch.target) * batch.known
    size = np.abs(batch.windows.anchor + batch.level) + np.abs(batch.target + batch.level) + 0.5
    return float(np.sum(error * batch.weight) / max(np.sum(2 * error / size), 1e-9))


def untrained(windows: Windows, width: int, depth: int, random: np.random.Generator) -> Network:
    _, candidates, horizon = windows.candidates.shape
    inputs, outputs = windows.course.shape[1] + windows.summary.shape[1], 2 * horizon
    sizes = (inputs, *[width] * depth, outputs + TENTS * (candidates + 2 * SIDE))
    count = sum((fan_in + 1) * fan_out for fan_in, fan_out in zip(sizes, sizes[1:], strict=False))
    network = Network(sizes, np.zeros(count, dtype=np.float32))
    for matrix, _ in network.layers(network.parameters)[:-1]:
        matrix[:] = random.normal(size=matrix.shape) * np.sqrt(0.7 / len(matrix))
    return network


def backward(network: Network, windows: Windows, done: Pass, by_median: FloatArray, by_gaps: FloatArray) -> FloatArray:
    """The parameters' gradient, given the loss's gradient in the median and in the gaps."""
    batch, _, horizon = windows.candidates.shape
    by_logs = (by_gaps * done.gaps).reshape(batch, -1, horizon)
    by_smooth = np.concatenate([(GATE_SCALE * by_median)[:, None] * windows.candidates, by_logs], axis=1)
    by_knots = (by_smooth.reshape(-1, horizon) @ step_tents(TENTS, horizon, horizon, np.float32).T).reshape(batch, -1)
    upstream = np.hstack([by_median * np.cosh(done.move), by_logs.sum(axis=1), by_knots])

    gradient = np.empty_like(network.parameters)
    matrices, last = network.layers(network.parameters), len(network.sizes) - 2
    for depth, (by_matrix, by_bias) in reversed(list(enumerate(network.layers(gradient)))):
        local = upstream if depth == last else upstream * (done.added[depth] > 0)
        np.matmul(done.layers[depth].T, local, out=by_matrix)
        by_bias[:] = np.ones(batch, dtype=local.dtype) @ local
        if depth:
            through = local @ matrices[depth][0].T
            upstream = through if depth == last else upstream + through
    return gradient
