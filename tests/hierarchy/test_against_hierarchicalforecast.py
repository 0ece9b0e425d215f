"""The sparse algebra gives what hierarchicalforecast's dense classes give."""

import numpy as np
import pytest
from hierarchicalforecast.methods import BottomUp, MinTrace, TopDown
from scipy.optimize import lsq_linear

from chordcast.hierarchy.means import Evidence, reconciler
from chordcast.hierarchy.tree import Tree

ORACLES = {
    "bottom-up": BottomUp(),
    "ols": MinTrace("ols"),
    "wls": MinTrace("wls_var"),
    "mint": MinTrace("mint_shrink"),
}


def crossed_tree():
    """Three states with 1, 2 and 4 regions, crossed with three purposes."""
    state, region, purpose = np.repeat([0, 1, 1, 2, 2, 2, 2], 3), np.repeat(np.arange(7), 3), np.tile(np.arange(3), 7)
    totals_of = [0 * state, 1 + state, 4 + purpose, 7 + region, 14 + 3 * state + purpose]
    return Tree(np.array(totals_of), np.arange(21))


def drawn(tree, seed, observations):
    random = np.random.default_rng(seed)
    sizes = random.lognormal(3, 1, (21, 1))
    common = random.normal(size=observations)
    errors = tree.summed(sizes * (random.normal(0.2, 1, (21, observations)) + common))
    errors += np.sqrt(tree.summed(sizes**2)) * random.normal(0, 0.5, errors.shape)
    base = tree.summed(10 * sizes * np.ones(5)) * random.uniform(0.8, 1.2, (len(tree), 5))
    usual = tree.summed(sizes[:, 0])
    return (
        base,
        errors,
        Evidence(errors.reshape(len(tree), 2, -1), usual**2, 0 * usual, usual, np.zeros(len(tree), dtype=bool)),
    )


@pytest.mark.parametrize("name", ORACLES)
@pytest.mark.parametrize("observations", [8, 24, 200])
def test_each_way_agrees_with_the_dense_class(name, observations):
    tree = crossed_tree()
    base, errors, evidence = drawn(tree, observations, observations)
    past = {} if name == "bottom-up" else {"y_insample": errors, "y_hat_insample": 0 * errors}
    expected = ORACLES[name].fit_predict(S=tree.summed(np.eye(21)), y_hat=base, **past)["mean"]
    np.testing.assert_allclose(tree.summed(reconciler(name, tree, evidence)(base)), expected, rtol=1e-6)


def test_top_down_shares_out_the_total_by_historical_means():
    tree, history = Tree(np.zeros((1, 4), int), np.arange(4)), np.random.default_rng(0).gamma(3, 9, (4, 20))
    history, base = tree.summed(history), np.full((5, 2), 70.0)
    evidence = Evidence(history[:, None], np.ones(5), np.zeros(5), history.mean(axis=1), np.zeros(5, dtype=bool))
    levels = {"total": np.array([0]), "bottom": np.arange(1, 5)}
    expected = TopDown("proportion_averages").fit_predict(tree.summed(np.eye(4)), base, y_insample=history, tags=levels)
    np.testing.assert_allclose(tree.summed(reconciler("top-down", tree, evidence)(base)), expected["mean"], rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_within_bounds_it_finds_the_nearest_forecasts_that_add_up(seed):
    tree = crossed_tree()
    base, _, evidence = drawn(tree, seed, 24)
    low, high = np.quantile(base[tree.bottom, 0], [0.2, 0.9])
    found = reconciler("ols", tree, evidence)(base[:, :1], (np.full((21, 1), low), np.full((21, 1), high)))
    expected = lsq_linear(tree.summed(np.eye(21)), base[:, 0], (low, high), method="bvls").x
    np.testing.assert_allclose(found[:, 0], expected, atol=0.01 * high)
