"""Training by limited-memory BFGS from random weights, within a budget of arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel
from chordcast.numerics.linear_algebra import add_multiple, copy_into, dot, fill
from chordcast.pool.nnetar.network import add_outputs, backpropagate

_MEMORY = 5
_FIRST_WEIGHT_RANGE = 0.5
_MOST_EVALUATIONS, _FEWEST_EVALUATIONS = 60, 30
_WORK_BUDGET = 600_000
"""Evaluations times weights times cases, for each network, between those limits."""


class _Trainer(NamedTuple):
    inputs: FloatArray
    targets: FloatArray
    decay: float
    units: FloatArray
    slopes: FloatArray
    errors: FloatArray
    trial: FloatArray
    trial_gradient: FloatArray
    flat_trial: FloatArray
    flat_trial_gradient: FloatArray
    """The two above, as vectors."""
    gradient: FloatArray
    direction: FloatArray
    moves: FloatArray
    turns: FloatArray
    """Rings of the recent changes in the weights and in the gradient."""
    curvatures: FloatArray
    shares: FloatArray


def train_networks(
    z: FloatArray, lags: IntArray, hidden: int, count: int, decay: float, seed: int
) -> tuple[FloatArray, FloatArray]:
    """The networks' weights, shape (count, hidden + 1, len(lags) + 2), and the one-step errors of their average."""
    first, cases = lags[-1], len(z) - lags[-1]
    inputs = np.ones((len(lags) + 1, cases))
    inputs[:-1] = z[np.arange(first, len(z)) - lags[:, None]]
    shape = (hidden + 1, len(lags) + 2)
    size = shape[0] * shape[1]
    weights = np.random.default_rng(seed).uniform(-_FIRST_WEIGHT_RANGE, _FIRST_WEIGHT_RANGE, (count, *shape))
    weights[:, -1, 1:] = 0.0
    trials = np.zeros((2, *shape))
    for_cases = [*np.zeros((2, hidden, cases)), np.zeros(cases)]
    for_weights = [*trials, *trials.reshape(2, size), *np.zeros((2, size))]
    for_memory = [*np.zeros((2, _MEMORY, size)), *np.zeros((2, _MEMORY))]
    trainer = _Trainer(inputs, z[first:], decay, *(for_cases + for_weights + for_memory))
    evaluations = min(max(_WORK_BUDGET // int(size * cases), _FEWEST_EVALUATIONS), _MOST_EVALUATIONS)
    residuals = np.zeros(cases)
    _train_all(trainer, weights.reshape(count, size), evaluations, residuals)
    return weights, residuals


@helper
def _evaluate(trainer: _Trainer) -> float:
    """Half the penalised sum of squares at `trial`. It fills `errors` and `trial_gradient`."""
    copy_into(trainer.errors, trainer.targets)
    add_outputs(trainer.trial, trainer.inputs, -1.0, trainer.units, trainer.slopes, trainer.errors)
    fill(trainer.flat_trial_gradient, 0.0)
    add_multiple(trainer.flat_trial_gradient, trainer.decay, trainer.flat_trial)
    backpropagate(trainer.trial, trainer.inputs, trainer.errors, trainer.units, trainer.slopes, trainer.trial_gradient)
    return (dot(trainer.errors, trainer.errors) + trainer.decay * dot(trainer.flat_trial, trainer.flat_trial)) / 2


@helper
def _find_direction(trainer: _Trainer, stored: int) -> None:
    """The two-loop recursion: the gradient times an estimate of the inverse Hessian."""
    direction, oldest = trainer.direction, max(stored - _MEMORY, 0)
    copy_into(direction, trainer.gradient)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % _MEMORY
        trainer.shares[slot] = dot(trainer.moves[slot], direction) / trainer.curvatures[slot]
        add_multiple(direction, -trainer.shares[slot], trainer.turns[slot])
    newest = (stored - 1) % _MEMORY
    if stored:
        scale = trainer.curvatures[newest] / dot(trainer.turns[newest], trainer.turns[newest])
    else:
        scale = 0.5 / math.sqrt(dot(direction, direction))
    for i in range(len(direction)):
        direction[i] *= scale
    for age in range(oldest, stored):
        slot = age % _MEMORY
        excess = trainer.shares[slot] - dot(trainer.turns[slot], direction) / trainer.curvatures[slot]
        add_multiple(direction, excess, trainer.moves[slot])


@helper
def _accept(trainer: _Trainer, weights: FloatArray, stored: int) -> int:
    """Move to the trial point, and remember the step if the loss curves upwards along it."""
    curvature, slot = 0.0, stored % _MEMORY
    for i in range(len(weights)):
        curvature += (trainer.flat_trial[i] - weights[i]) * (trainer.flat_trial_gradient[i] - trainer.gradient[i])
    if curvature > 1e-14:
        for i in range(len(weights)):
            trainer.moves[slot, i] = trainer.flat_trial[i] - weights[i]
            trainer.turns[slot, i] = trainer.flat_trial_gradient[i] - trainer.gradient[i]
        trainer.curvatures[slot], stored = curvature, stored + 1
    copy_into(weights, trainer.flat_trial)
    copy_into(trainer.gradient, trainer.flat_trial_gradient)
    return stored


@helper
def _train(trainer: _Trainer, weights: FloatArray, evaluations: int) -> None:
    copy_into(trainer.flat_trial, weights)
    loss = _evaluate(trainer)
    copy_into(trainer.gradient, trainer.flat_trial_gradient)
    stored, step = 0, 1.0
    for _ in range(evaluations):
        if step == 1:
            _find_direction(trainer, stored)
        descent = dot(trainer.direction, trainer.gradient)
        if not descent > 1e-7 * loss:
            break
        copy_into(trainer.flat_trial, weights)
        add_multiple(trainer.flat_trial, -step, trainer.direction)
        trial_loss = _evaluate(trainer)
        if trial_loss < loss - 1e-4 * step * descent:
            stored, loss, step = _accept(trainer, weights, stored), trial_loss, 1.0
        else:
            step *= 0.3


@kernel
def _train_all(trainer: _Trainer, networks: FloatArray, evaluations: int, residuals: FloatArray) -> None:
    for network in range(len(networks)):
        _train(trainer, networks[network], evaluations)
        copy_into(trainer.flat_trial, networks[network])
        _evaluate(trainer)
        add_multiple(residuals, 1 / len(networks), trainer.errors)
