"""Members' distributions, pooled into one."""

import numpy as np
import pytest
from scipy.stats import norm

from chordcast.learners.auto.dense.mixture import mixture_knots, step_weights
from chordcast.pool.deep.network import MEDIAN, PROBABILITIES


def normals(*means_and_deviations):
    return np.array([norm.ppf(PROBABILITIES, *each)[:, None] for each in means_and_deviations])


def test_its_quantiles_are_those_of_the_mixed_distributions():
    found = mixture_knots(normals((10, 1), (12, 2)), np.array([[0.6], [0.4]]))[:, 0]
    np.testing.assert_allclose(0.6 * norm.cdf(found, 10, 1) + 0.4 * norm.cdf(found, 12, 2), PROBABILITIES, atol=0.01)


@pytest.mark.parametrize("members", [1, 2, 5])
def test_members_that_agree_are_left_as_they_are_with_their_ties(members):
    random = np.random.default_rng(members)
    own = np.sort(random.poisson([0, 0.3, 2, 50], (len(PROBABILITIES), 4)), axis=0).astype(float)
    knots = np.array([own] * members)
    found = mixture_knots(knots, step_weights(knots, random.dirichlet(np.ones(members))))
    np.testing.assert_allclose(found, own, atol=1e-6)


def test_quantiles_ascend_and_stay_among_the_members():
    random = np.random.default_rng(0)
    knots = np.sort(random.normal(random.normal(0, 3, (3, 1, 500)), 1, (3, len(PROBABILITIES), 500)).round(), axis=1)
    found = mixture_knots(knots, step_weights(knots, np.array([0.5, 0.3, 0.2])))
    assert (np.diff(found, axis=0) >= 0).all()
    assert (knots.min(axis=0) - 1e-6 <= found).all() and (found <= knots.max(axis=0) + 1e-6).all()


def test_a_stray_member_widens_the_interval_on_its_side_and_hardly_moves_the_median():
    knots = normals((100, 1), (110, 1))
    found = mixture_knots(knots, np.array([[0.85], [0.15]]))[:, 0]
    assert found[MEDIAN] == pytest.approx(100.2, abs=0.05)
    assert found[1] == pytest.approx(knots[0, 1, 0], abs=0.1) and found[-2] > 110


@pytest.mark.parametrize(
    ("first", "second", "weight"), [(1, 1, 0.5), (2, 1, 2 / 3), (1, 2, 1 / 3), (1, 0, 0.75), (0, 1, 0.25), (0, 0, 0.5)]
)
def test_the_surer_member_gains_weight_up_to_three_times_its_odds(first, second, weight):
    knots = normals((0, 1), (0, 1)) * np.array([first, second])[:, None, None]
    np.testing.assert_allclose(step_weights(knots, np.array([0.5, 0.5]))[:, 0], [1 - weight, weight])
