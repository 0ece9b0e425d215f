"""Training the global member `network`."""

import numpy as np
import pytest

from chordcast.pool.learned.families import QUARTERLY, YEARLY
from chordcast.pool.learned.network import Network
from scripts.pretraining.descent import (
    _TAIL_WEIGHTS,
    _TAILS,
    Schedule,
    backward,
    loss_gradient,
    train_network,
    untrained,
)
from scripts.pretraining.examples import Examples


def test_the_networks_gradient_agrees_with_finite_differences():
    random = np.random.default_rng(5)
    batch = Examples(QUARTERLY, [100 + 20 * np.sin(np.arange(56) * np.pi / 2) + random.normal(size=56)], 20).draw(
        8, random
    )
    sizes = untrained(batch.windows, 6, 3, random)
    network = Network(sizes.sizes, 0.05 * random.normal(size=len(sizes.parameters)))

    def loss(parameters):
        done = Network(network.sizes, parameters).forward(batch.windows)
        error = (batch.target - done.median)[:, None, None]
        beyond = np.array([-1, 1])[:, None, None] * error - done.outer
        tails = (_TAIL_WEIGHTS * (np.maximum(beyond, 0) - _TAILS * beyond)).sum(axis=(1, 2))
        return np.mean((0.5 * np.abs(error[:, 0, 0]) + tails) * batch.weight * batch.known)

    done, direction = network.forward(batch.windows), random.normal(size=len(network.parameters))
    gradient = backward(network, batch.windows, done, *loss_gradient(batch, done, 0.0))
    numeric = (loss(network.parameters + 1e-7 * direction) - loss(network.parameters - 1e-7 * direction)) / 2e-7
    assert gradient @ direction == pytest.approx(numeric, rel=1e-3)


def test_a_trained_network_learns_the_quantiles_of_a_random_walk():
    random = np.random.default_rng(6)
    examples = Examples(YEARLY, list(100 + np.cumsum(random.normal(size=(500, 80)), axis=1)), 20)
    network = train_network(
        untrained(examples.draw(2, random).windows, 16, 2, random), examples, Schedule(300, batch=128), random
    )
    batch = examples.draw(4000, random)
    below = (batch.target[:, None] < network.forward(batch.windows).quantiles).mean(
        axis=(0, 2), where=batch.known[:, None] > 0
    )
    np.testing.assert_allclose(below, [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975], atol=0.04)
