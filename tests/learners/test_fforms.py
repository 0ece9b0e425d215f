from dataclasses import replace

import numpy as np
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_reference, mixed_series

import chordcast
from chordcast.errors import OptionError
from chordcast.features.registry import ALL_FEATURE_NAMES
from chordcast.learners.fforms.forest import IMBALANCE_TREATMENTS, grow_forest
from chordcast.learners.fforms.frequencies import design_for
from chordcast.learners.fforms.labels import CLASS_MEMBERS, label_series, model_class, relative_losses
from chordcast.learners.training import train_model
from chordcast.pool.fits import PoolFits


@pytest.fixture(scope="module")
def model():
    return chordcast.train(mixed_collection(200, seed=1), HORIZON, method="fforms", settings={"trees": 40})


@pytest.mark.parametrize(
    ("seasons", "feature_count", "member", "absent"),
    [
        ((), 25, "ets", "tbats"),
        ((4,), 30, "ets", "mstl_ets"),
        ((52.18,), 27, "arima", "ets"),
        ((24, 168), 26, "mstl_arima", "arima"),
    ],
)
def test_each_frequency_has_the_thesis_features_and_members(seasons, feature_count, member, absent):
    design = design_for(seasons)
    assert len(set(design.features) & set(ALL_FEATURE_NAMES)) == feature_count
    assert member in design.pool
    assert absent not in design.pool


@pytest.mark.parametrize(
    ("member", "description", "expected"),
    [
        ("ets", "ETS(M,N,N)", "ETS_NTNS"),
        ("ets", "ETS(A,Ad,A)", "ETS_DTS"),
        ("ets", "ETS(M,N,M)", "ETS_S"),
        ("arima", "ARIMA(2,0,1) with mean", "ARMA"),
        ("arima", "ARIMA(0,2,1)", "ARIMA"),
        ("arima", "ARIMA(0,1,0)(0,1,1)[12]", "SARIMA"),
        ("arima", "ARIMA(0,1,0) with drift", "rw_drift"),
        ("arima", "ARIMA(0,1,0)", "ARIMA"),
        ("theta", "Theta(alpha=0.30)", "theta"),
    ],
)
def test_ets_and_arima_are_split_by_the_form_they_chose(member, description, expected):
    assert model_class(member, description, {"ets", "arima", "theta", "rw_drift"}) == expected


@pytest.mark.parametrize("name", [name for name in CLASS_MEMBERS if name.startswith("ETS")] + ["ARMA", "ARIMA"])
def test_a_class_fits_a_model_of_that_class(name):
    y = np.tile([-3.0, 2, -1, 4], 15) + np.cumsum(np.random.default_rng(0).normal(1, 1, 60))
    description = CLASS_MEMBERS[name].forecast(y, (4,), 3, 0).description
    assert model_class("ets" if name.startswith("ETS") else "arima", description, {"ets", "arima"}) == name


def test_the_label_minimises_both_errors_over_their_medians():
    reference = mixed_reference()
    mase, smape = reference.mase()[0], reference.smape()[0]
    expected = (mase / np.median(mase) + smape / np.median(smape)) / 2
    np.testing.assert_allclose(relative_losses(reference)[0], expected)
    assert label_series(reference)[0][0] == POOL[np.argmin(expected)]


def test_a_class_with_one_example_is_dropped_and_reported():
    reference = mixed_reference()
    means = reference.means.copy()
    means[:, POOL.index("theta")] = 1e6
    means[0, POOL.index("theta")] = reference.actuals[0]
    model = train_model(replace(reference, means=means), "fforms", POOL, {"trees": 10})
    assert "theta" not in model.learner.outputs
    assert any("best served by theta" in note for note in model.notes)


def test_a_pool_of_one_is_always_chosen():
    model = train_model(mixed_reference(), "fforms", ["theta"], {"trees": 5})
    assert chordcast.forecast(mixed_collection(3, seed=2), HORIZON, model=model).weights["theta"].tolist() == [1, 1, 1]


def test_applying_it_fits_only_the_chosen_class(model):
    chosen = set()
    for name, y in mixed_series(40, seed=2).items():
        fits = PoolFits(name, y, (), HORIZON, 0)
        combined = model.combine(fits)
        combined.quantiles(np.array([0.025, 0.975]))
        assert combined.weights == {fits.fitted[0]: 1.0}
        assert len(fits.fitted) == 1
        chosen.update(fits.fitted)
    assert len(chosen) > 1


def test_a_class_that_cannot_be_fitted_gives_way_to_the_next():
    model = train_model(mixed_reference(), "fforms", ["naive", "rw_drift"], {"trees": 20})
    growing = model.read_features(mixed_series(2, seed=2)["growth-1"])[0]
    fits = PoolFits("two points", np.array([1.0, 2.0]), (), HORIZON, 0)
    assert model.learner.combine(fits, growing).weights == {"naive": 1.0}
    assert list(fits.failures) == ["rw_drift"]


def test_every_treatment_of_imbalance_gives_a_rare_class_more_votes():
    generator = np.random.default_rng(0)
    labels = (np.arange(1500) % 15 == 0).astype(int)
    features = generator.normal(size=(1500, 3)) + labels[:, None] * 0.8
    probes = generator.normal(size=(200, 3)) + 0.8
    votes = {way: grow_forest(features, labels, 30, way, 0).trees.predict(probes) for way in IMBALANCE_TREATMENTS}
    for way, shares in votes.items():
        np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=1e-5)
        assert way == "none" or shares[:, 1].mean() > votes["none"][:, 1].mean() + 0.1


def test_a_forest_of_no_trees_is_refused():
    with pytest.raises(OptionError, match="trees must be from 1"):
        train_model(mixed_reference(), "fforms", POOL, {"trees": 0})


@pytest.mark.parametrize("way", IMBALANCE_TREATMENTS)
def test_out_of_bag_votes_cannot_tell_labels_that_are_pure_noise(way):
    random = np.random.default_rng(0)
    features, labels = random.normal(size=(400, 5)), random.integers(2, size=400)
    forest = grow_forest(features, labels, 50, way, 0)
    assert np.mean(forest.trees.predict(features).argmax(axis=1) == labels) > 0.85
    assert np.mean(forest.oob_votes.argmax(axis=1) == forest.oob_labels) < 0.6
