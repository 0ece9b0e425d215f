"""Files that a release wrote still open whole. Never regenerate them: a new format gets a new folder."""

from pathlib import Path

import pandas as pd
import pytest

import chordcast

FOLDERS = sorted(Path(__file__).parent.glob("format_*"))
MODELS = [path for folder in FOLDERS for path in sorted(folder.glob("*.model"))]


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_gives_the_forecasts_that_it_gave(path):
    model = chordcast.load_model(path)
    expected = pd.read_csv(path.with_name("forecasts.csv")).query("method == @model.method").drop(columns="method")
    found = chordcast.forecast(path.with_name("input.csv"), model.horizon, model=model).forecasts
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False, rtol=1e-4)
    assert len(chordcast.explain.importance(model, sample=10)) == len(model.feature_names)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_reference_set_is_whole_and_trains_a_learner(folder):
    reference = chordcast.load_reference(folder / "mixed.reference")
    assert (len(reference), reference.horizon, reference.pool) == (110, 6, ("naive", "rw_drift", "theta", "stlm_ar"))
    model = chordcast.train(reference, method="fforma")
    weights = chordcast.forecast(folder / "input.csv", 6, model=model).weights.set_index("unique_id")
    assert weights.loc["growth-1", "rw_drift"] > 0.5 > weights.loc["noise-0", "rw_drift"]


@pytest.mark.parametrize("folder", [each / "drivers" for each in FOLDERS[1:]], ids=lambda folder: folder.parent.name)
def test_a_stored_model_of_hourly_data_keeps_its_drivers_and_serves_a_new_series(folder):
    expected = pd.read_csv(folder / "forecasts.csv", parse_dates=["ds"])
    found = chordcast.forecast(folder / "input.csv", 24, model=folder / "hourly.model")
    # The network's single precision rounds differently on other processors.
    pd.testing.assert_frame_equal(found.forecasts, expected, check_dtype=False, rtol=2e-3)
    assert (found.effects["wind"] != 0).all() and found.problems["kind"].tolist() == ["new_series"]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("format_*/auto/*.model")), ids=lambda path: path.stem
)
def test_a_stored_auto_model_keeps_its_numbers_also_once_saved_again(path, tmp_path):
    """With drivers and new products, outliers, shifts and slow sellers, and in a hierarchy."""
    expected = pd.read_csv(path.with_name(f"{path.stem}-forecasts.csv.gz")).filter(like="forecast")
    model, reading = chordcast.load_model(path), {} if path.stem == "hierarchy" else {"id_col": "item"}
    model.save(tmp_path / "again.model")
    for each in (model, tmp_path / "again.model"):
        found = chordcast.forecast(path.with_suffix(".csv.gz"), model.horizon, model=each, **reading).forecasts
        # A hierarchy's bounds come from paths, which are drawn afresh.
        columns = ["forecast"] if path.stem == "hierarchy" else list(expected)
        pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, rtol=5e-3, atol=0.01)
