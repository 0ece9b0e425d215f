from dataclasses import replace

import numpy as np
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_series
from planted_models import DECIDER, PARTNER, planted_model

import chordcast
from chordcast import explain
from chordcast.data.collection import Collection
from chordcast.errors import OptionError

METHODS = ["fforma", "fforms", "fformpp", "fuma"]
MEASURES = ["impurity", "permutation", "partial_dependence", "ice"]


@pytest.mark.parametrize("member", [None, "naive"])
@pytest.mark.parametrize("method", METHODS)
def test_every_measure_ranks_the_deciding_feature_first(method, member):
    table = explain.importance(planted_model(method), member, sample=60).set_index("feature")
    has_trees = method in ("fforma", "fforms") and member is None
    assert [measure for measure in MEASURES if measure in table] == MEASURES[not has_trees :]
    assert set(table[MEASURES[not has_trees :]].idxmax()) == {DECIDER}
    assert table["mean_rank"].iloc[0] == table.loc[DECIDER, "mean_rank"] == 1


@pytest.mark.parametrize("method", METHODS)
def test_partial_dependence_rises_with_the_decider_and_is_the_mean_of_the_ice_curves(method):
    curve = explain.partial_dependence(planted_model(method), DECIDER, sample=40).query("member == 'naive'").iloc[:, 2]
    ice = explain.ice_curves(planted_model(method), DECIDER, sample=40).query("member == 'naive'")
    assert curve.iloc[-1] > curve.iloc[0] + 0.5
    np.testing.assert_allclose(ice.groupby(DECIDER)[curve.name].mean(), curve)


def h2(model):
    table = explain.interactions(model, [DECIDER, PARTNER, "trend"], sample=80)
    return table.set_index(["feature", "other"])["h2"]


def test_an_additive_model_has_no_interactions():
    assert h2(planted_model("fuma")).max() < 1e-9
    assert h2(planted_model("fforma")).loc[DECIDER].max() < 0.05


@pytest.mark.parametrize("method", ["fforma", "fforms", "fformpp"])
def test_a_planted_interaction_is_found_by_h2_and_shows_in_the_surface(method):
    model = planted_model(method, interacting=True)
    assert min(h2(model)[DECIDER, PARTNER], h2(model)[DECIDER, "all others"]) > 0.3
    surface = explain.partial_dependence(model, DECIDER, PARTNER, sample=20).query("member == 'naive'")
    agree = (surface[DECIDER] > 0.5) == (surface[PARTNER] > 0.5)
    assert surface[agree].iloc[:, 3].mean() > surface[~agree].iloc[:, 3].mean() + 0.4


def test_out_of_bag_votes_go_to_the_true_class():
    votes = explain.vote_matrix(planted_model("fforms")).groupby("label").mean()
    np.testing.assert_allclose(votes.sum(axis=1), 1, atol=1e-3)
    assert (np.diag(votes) > 0.8).all()


def test_fumas_effects_and_path_are_what_it_forecasts_with():
    model = planted_model("fuma")
    effects = explain.partial_effects(model).query("member == 'naive'")
    assert effects.groupby("feature")["effect"].std().idxmax() == DECIDER
    path = explain.threshold_path(model).query("level == 95 and combine == 'weighted'")
    (chosen,) = path[path["chosen"]].itertuples()
    assert (chosen.msis, chosen.threshold) == (path["msis"].min(), pytest.approx(model.learner.threshold(1)))


@pytest.mark.parametrize("method", METHODS)
def test_clusters_separate_the_two_kinds_of_series(method):
    means = explain.weight_clusters(planted_model(method), 2).groupby("cluster").mean()
    assert set(means.idxmax(axis=1)) == {"naive", "rw_drift"}


@pytest.mark.parametrize("embedding", ["pca", "tsne"])
def test_the_instance_space_flags_series_unlike_the_training_set(embedding):
    series = mixed_series(20, seed=11, length=30) | {"wave": 50 + 20 * np.sin(np.arange(30) * 2.2)}
    table = explain.instance_space(
        mixed_model("fforma"), Collection.from_arrays(list(series), list(series.values())), embedding, sample=200
    )
    inputs = table[table["source"] == "input"].set_index("unique_id")
    assert list(inputs.index) == list(series) and (table["source"] == "training").sum() == 200
    assert inputs.loc["wave", "outside"] and inputs["outside"].sum() <= 2
    growth, noise = (inputs.filter(like=kind, axis=0)[["x", "y"]] for kind in ("growth", "noise"))
    assert np.hypot(*(growth.mean() - noise.mean())) > np.hypot(*growth.std())


@pytest.mark.parametrize("method", METHODS)
def test_a_series_explanation_names_the_deciding_feature(method):
    model = planted_model(method)
    result = chordcast.forecast(mixed_collection(4, seed=12), HORIZON, model=model)
    explanation = explain.explain_series(result, "noise-0")
    weights = result.weights.set_index("unique_id").loc["noise-0"]
    assert explanation.member == weights.idxmax() == explanation.weights["member"][0] == "naive"
    assert explanation.drivers["feature"][0] == DECIDER and explanation.drivers["effect"][0] > 0
    assert "In favour of naive: the spectral entropy" in explanation.summary


def test_the_surrogate_recovers_a_linear_models_slopes():
    model = planted_model("fuma")
    effects, names = np.zeros_like(model.learner.effects), model.feature_names
    effects[:, names.index(DECIDER), :, 0] = np.linspace(0, -4, 65)
    effects[:, names.index(PARTNER), :, 0] = np.linspace(0, 2, 65)
    linear = replace(model, learner=replace(model.learner, effects=effects))
    result = chordcast.forecast(mixed_collection(1, seed=12), HORIZON, model=linear)
    explanation = explain.explain_series(result, member="naive")
    assert explanation.surrogate["feature"][:2].tolist() == [DECIDER, PARTNER]
    np.testing.assert_allclose(explanation.surrogate["slope"][:2], [2, -1], rtol=0.05)
    assert explanation.surrogate_r2 > 0.99


def test_a_method_without_a_learner_is_explained_by_its_weights_alone():
    result = chordcast.forecast(mixed_collection(2, seed=1), HORIZON, method="mean", pool=POOL[:2])
    explanation = explain.explain_series(result, "noise-0")
    assert explanation.summary == "The forecast combines naive and rw_drift equally." and explanation.drivers.empty
    with pytest.raises(OptionError, match="mean learns nothing.*fforma"):
        explain.importance(result)


@pytest.mark.parametrize(
    ("tool", "message"),
    [
        (explain.vote_matrix, "suits only fforms, and this model is fforma"),
        (explain.partial_effects, "suits only fuma.*partial_dependence"),
        (explain.threshold_path, "suits only fuma"),
        (lambda model: explain.partial_dependence(model, "entropi"), "Did you mean 'entropy'"),
        (lambda model: explain.importance(model, "ets"), "no member 'ets'.*naive, rw_drift"),
        (lambda model: explain.instance_space(model, embedding="umap"), "pca, tsne"),
        (lambda model: explain.ice_curves(model, DECIDER, sample=0), "sample must be"),
        (explain.explain_series, "chordcast.forecast returns"),
        (explain.plot_importance, "explain.importance returns"),
    ],
)
def test_a_tool_that_does_not_suit_says_what_does(tool, message):
    with pytest.raises(OptionError, match=message):
        tool(planted_model("fforma"))
