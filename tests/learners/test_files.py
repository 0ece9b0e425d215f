"""Model files and reference sets: whole, versioned, and without pickles."""

import io
import json
import zipfile

import numpy as np
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_reference

import chordcast
from chordcast.errors import ModelError
from chordcast.numerics.trees import Trees


def rewritten(data, name, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for entry in old.namelist():
            if (content := change(old.read(entry)) if entry == name else old.read(entry)) is not None:
                new.writestr(entry, content)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=True)
    return buffer.getvalue()


DAMAGE = {
    "truncated": lambda data: data[: len(data) // 2],
    "flipped bytes": lambda data: data[:3000] + bytes(8) + data[3008:],
    "a table": lambda data: b"unique_id,ds,y\n",
    "a missing array": lambda data: rewritten(data, "learner/coefficients.npy", lambda _: None),
    "a pickled array": lambda data: rewritten(data, "feature_range.npy", lambda _: npy(np.array([{}], dtype=object))),
    "broken tree links": lambda data: rewritten(
        data, "learner/trees/right.npy", lambda old: npy(np.load(io.BytesIO(old)) + 10**6)
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_model_is_refused_with_a_remedy(damage, tmp_path):
    path = tmp_path / "bad.model"
    path.write_bytes(DAMAGE[damage](mixed_model("fforma").to_bytes()))
    with pytest.raises(ModelError, match="bad.model is damaged.*train it again"):
        chordcast.load_model(path)


def test_a_newer_model_asks_for_an_upgrade(tmp_path):
    newer = rewritten(
        mixed_model("fforma").to_bytes(), "manifest.json", lambda text: json.dumps(json.loads(text) | {"format": 99})
    )
    (tmp_path / "new.model").write_bytes(newer)
    with pytest.raises(ModelError, match="format 99.*Upgrade chordcast"):
        chordcast.load_model(tmp_path / "new.model")


def test_a_model_records_its_pool_features_season_horizon_and_loss():
    with zipfile.ZipFile(io.BytesIO(mixed_model("fforma").to_bytes())) as archive:
        content = json.loads(archive.read("manifest.json"))["content"]
    assert (content["loss"], len(content["features"]), tuple(content["members"])) == ("OWA", 42, POOL)
    assert (content["setup"]["horizon"], content["setup"]["seasons"]) == (HORIZON, [])


def test_a_saved_reference_set_trains_the_same_model(tmp_path):
    mixed_reference().save(tmp_path / "m.reference")
    model = chordcast.train(tmp_path / "m.reference", method="fforma")
    assert model.to_bytes() == mixed_model("fforma").to_bytes()
    with pytest.raises(ModelError, match="is a reference set, not a model"):
        chordcast.load_model(tmp_path / "m.reference")


def test_reference_sets_merge_on_what_they_have_in_common():
    other = chordcast.build_reference(mixed_collection(5, seed=2), HORIZON, pool="theta,ets,naive", level=50)
    merged = mixed_reference().merge(other)
    assert (len(merged), merged.pool, merged.levels) == (405, ("naive", "theta"), (80, 95))
    np.testing.assert_array_equal(merged.msis(80)[-5:], other.select(merged.pool).msis(80))
    with pytest.raises(ModelError, match="same --season-length and --horizon"):
        merged.merge(chordcast.build_reference(mixed_collection(5, seed=2), 2, pool="naive"))


def test_trees_as_arrays_predict_what_their_libraries_do():
    import xgboost
    from sklearn.ensemble import RandomForestClassifier

    features = np.random.default_rng(0).normal(size=(300, 4)).round(1)
    table = xgboost.DMatrix(features, features[:, :2] ** 2)
    booster = xgboost.train({"base_score": 0.0, "nthread": 1}, table, 5)
    np.testing.assert_allclose(
        Trees.from_booster(booster, np.zeros(2)).predict(features), booster.predict(table), atol=1e-5
    )
    forest = RandomForestClassifier(5, random_state=0).fit(features, features[:, 0].round() % 3)
    between = features + 0.05
    np.testing.assert_allclose(Trees.from_forest(forest).predict(between), forest.predict_proba(between), atol=1e-6)
