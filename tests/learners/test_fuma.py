from dataclasses import replace

import numpy as np
import pygam
import pytest
from mixed_collection import HORIZON, POOL, mixed_model, mixed_reference, mixed_series
from threadpoolctl import threadpool_limits

from chordcast.learners.fuma.gams import GamFitter
from chordcast.learners.fuma.weights import (
    _anchors,
    adjusted_softmax,
    highest_as_good,
    search,
    selected_weights,
    threshold_scores,
)
from chordcast.learners.ranks import RANKS
from chordcast.learners.training import train_model
from chordcast.pool.fits import PoolFits

BOUNDS_95 = np.array([0.025, 0.975])


def test_the_papers_example_selects_five_of_eight():
    weights = np.array([0.3, 0.3, 0.2, 0.01, 0.06, 0.07, 0.03, 0.03])
    selected = np.array([1, 1, 1, 0, 1, 1, 0, 0])
    np.testing.assert_allclose(selected_weights(weights, 0.2, "weighted"), weights * selected / 0.93)
    np.testing.assert_allclose(selected_weights(weights, 0.2, "mean"), selected / 5)


def test_the_adjusted_softmax_ignores_the_scores_level_and_spread():
    expected = np.exp([1, 0, -1]) / np.exp([1, 0, -1]).sum()
    np.testing.assert_allclose(adjusted_softmax(np.array([[1.0, 2, 3], [50, 50.1, 50.2]])), [expected] * 2)
    np.testing.assert_allclose(adjusted_softmax(np.ones(4)), 0.25)


def test_the_search_finds_the_threshold_that_drops_a_bad_member_and_keeps_a_useful_one():
    weights, centres = np.array([[0.5, 0.38, 0.12]]), np.array([[[-2.0], [2.0], [90.0]]])
    scores = threshold_scores(weights, np.zeros(3), (centres - 1, centres + 1), np.zeros((1, 1)), np.ones(1), 95)[0]
    assert np.flatnonzero(np.isclose(scores, 2)).tolist() == [3, 4, 5, 6, 7] and highest_as_good(scores) == 7


def test_fewer_members_are_preferred_only_within_noise():
    usual = np.random.default_rng(0).exponential(10, 5000)
    assert highest_as_good(np.outer([1, 1.001, 1.003, 1.03, 1.2], usual)) == 2


def test_misleading_predictions_do_not_make_it_lose_to_its_best_member():
    reference = mixed_reference().select(POOL)
    means = reference.msis().mean(axis=0)
    paths, chosen, anchor = search(-np.log(reference.msis()), reference, 95)
    assert anchor.argmax() == means.argmin() and paths[0, chosen[0]] <= 1.01 * means.min()


@pytest.mark.parametrize(("runner_up", "shares"), [(1.05, [0.3, 0.3]), (1.5, [0.6, 0])])
def test_a_close_runner_up_splits_the_fixed_share(runner_up, shares):
    losses = np.outer(np.random.default_rng(0).exponential(10, 100), [1, runner_up, 3, 4])
    np.testing.assert_allclose(_anchors(losses)[-2:], [[*shares, 0, 0], [1, 0, 0, 0]])


def test_the_best_members_fixed_share_joins_a_selection_of_one():
    model = with_threshold(mixed_model("fuma"), 10)
    anchors = np.tile(0.4 * np.eye(4)[2], (2, 1))
    model = replace(model, learner=replace(model.learner, intercepts=-50 * np.eye(4)[[0, 0]], anchors=anchors))
    fits = PoolFits("a", mixed_series(2, seed=9)["growth-1"], (), HORIZON, 0)
    assert model.combine(fits).weights == pytest.approx({POOL[0]: 0.6, POOL[2]: 0.4})
    assert model.with_settings({"combine": "mean"}).combine(fits).weights == {POOL[0]: 1}


def test_a_gam_finds_a_curve_and_a_line_and_leaves_noise_flat():
    random = np.random.default_rng(0)
    ranks = np.column_stack([random.random((2000, 3)), np.ones(2000)])
    y = np.sin(2 * np.pi * ranks[:, 0]) + 2 * ranks[:, 1] + random.normal(0, 0.3, 2000)
    with threadpool_limits(1):
        gam = GamFitter(ranks, np.array([False, True, False, False])).fit(y)
    assert gam.converged
    np.testing.assert_allclose(gam.effects, [np.sin(2 * np.pi * RANKS), 2 * RANKS - 1, 0 * RANKS, 0 * RANKS], atol=0.12)
    np.testing.assert_allclose(np.diff(gam.effects[1], 2), 0, atol=1e-12)


def test_a_gam_that_does_not_converge_is_replaced_and_reported(monkeypatch, capsys):
    class Impatient(pygam.LinearGAM):
        def fit(self, x, y):
            self.tol = 0
            return super().fit(x, y)

    monkeypatch.setattr("chordcast.learners.fuma.gams.LinearGAM", Impatient)
    model = train_model(mixed_reference().take(np.arange(120)), "fuma", POOL[:2])
    assert "The GAM of naive at 80% didn't converge, so straight lines were fitted instead." in model.notes
    assert np.isfinite(model.learner.effects).all() and capsys.readouterr().out == ""


def with_threshold(model, index):
    chosen, anchors = np.full_like(model.learner.chosen, index), np.zeros_like(model.learner.anchors)
    return replace(model, learner=replace(model.learner, chosen=chosen, anchors=anchors))


@pytest.mark.parametrize(("combine", "fitted"), [("weighted", {1, 2, 3}), ("mean", {1, 2, 3}), ("all-weighted", {4})])
def test_only_selected_members_are_fitted_and_the_forecast_is_the_95_percent_midpoint(combine, fitted):
    model = with_threshold(mixed_model("fuma"), 3).with_settings({"combine": combine})
    for name, y in mixed_series(10, seed=9).items():
        fits = PoolFits(name, y, (), HORIZON, 0)
        combined = model.combine(fits)
        np.testing.assert_allclose(combined.mean, combined.quantiles(BOUNDS_95).mean(axis=0))
        assert set(fits.fitted) == set(combined.weights) and len(fits.fitted) in fitted
        assert combine != "mean" or len(set(combined.weights.values())) == 1


def test_each_quantile_uses_the_nearest_trained_levels_weights():
    model = with_threshold(mixed_model("fuma"), 10)
    # Make naive the best at 80%, and drift at 95%.
    model = replace(model, learner=replace(model.learner, intercepts=-50 * np.eye(2, 4)))
    fits = PoolFits("a", mixed_series(2, seed=9)["growth-1"], (), HORIZON, 0)
    probabilities = np.array([0.001, 0.04, 0.08, 0.5, 0.9, 0.975])
    members = ["rw_drift", "rw_drift", "naive", "naive", "naive", "rw_drift"]
    quantiles = model.combine(fits).quantiles(probabilities)
    np.testing.assert_allclose(
        quantiles, [fits[name].quantiles(probabilities)[row] for row, name in enumerate(members)]
    )


def test_when_the_selected_members_fail_the_next_best_take_over():
    model = with_threshold(mixed_model("fuma"), 10)
    fits = PoolFits("a", mixed_series(2, seed=9)["growth-1"], (), HORIZON, 0)
    (best,) = model.combine(fits).weights
    fits.failures[best] = "it diverged"
    assert len(model.combine(fits).weights.keys() - {best}) == 1


def test_features_that_are_all_missing_are_reported():
    reference = mixed_reference().take(np.arange(100))
    reference.features[:] = np.nan
    assert any("constant or missing" in note for note in train_model(reference, "fuma", POOL).notes)
