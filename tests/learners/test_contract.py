"""What every meta-learner must do."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from mixed_collection import HORIZON, POOL, mixed_collection, mixed_model, mixed_reference, mixed_series

import chordcast
from chordcast.data.collection import Collection
from chordcast.errors import ModelError, TooFewSeriesError
from chordcast.learners.registry import LEARNERS, learner_class
from chordcast.learners.training import train_model

pytestmark = pytest.mark.parametrize("method", LEARNERS)
BOUNDS = ["forecast-lo-95", "forecast-lo-80", "forecast", "forecast-hi-80", "forecast-hi-95"]


def test_it_beats_every_single_member_where_a_feature_decides_the_best(method):
    fresh = mixed_collection(300, seed=2)
    members = chordcast.build_reference(fresh, HORIZON, pool=POOL)
    forecasts = chordcast.forecast(fresh.without_last(HORIZON), HORIZON, model=mixed_model(method)).forecasts
    combined = forecasts.pivot(index="unique_id", columns="ds", values="forecast").loc[members.ids].to_numpy()
    assert members.mase(combined[:, None]).mean() < members.mase().mean(axis=0).min()


def test_weights_sum_to_one_and_any_levels_and_quantiles_are_ordered(method):
    quantiles = [0.001, 0.1, 0.45, 0.5, 0.77, 0.999]
    result = chordcast.forecast(
        mixed_collection(20, seed=3), HORIZON, model=mixed_model(method), level=[42, 80, 95], quantiles=quantiles
    )
    weights = result.weights.drop(columns="unique_id")
    assert (weights >= 0).all(axis=None) and np.allclose(weights.sum(axis=1), 1)
    nested = [*BOUNDS[:2], "forecast-lo-42", "forecast", "forecast-hi-42", *BOUNDS[3:]]
    for columns in (nested, [f"forecast-q-{p}" for p in quantiles]):
        assert (np.diff(result.forecasts[columns].to_numpy()) >= 0).all()
    assert (result.forecasts["forecast-hi-95"] > result.forecasts["forecast-lo-95"]).all()


def test_a_saved_model_gives_the_same_forecasts_in_another_process(method, tmp_path):
    model, table = mixed_model(method), mixed_collection(12, seed=4).to_table().to_pandas()
    model.save(tmp_path / "m.model")
    table.to_parquet(tmp_path / "in.parquet")
    code = "import chordcast as c; c.forecast('in.parquet', 6, model='m.model').forecasts.to_parquet('out.parquet')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    here = chordcast.forecast(table, HORIZON, model=model).forecasts
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), here, check_exact=True)


def test_training_twice_gives_the_same_file(method):
    assert chordcast.train(mixed_reference(), method=method, pool=POOL).to_bytes() == mixed_model(method).to_bytes()


def test_scaling_a_series_scales_its_forecast(method):
    y = mixed_series(2, seed=5)["growth-1"]
    small, large = (
        chordcast.forecast(Collection.from_arrays(["a"], [y * factor]), HORIZON, model=mixed_model(method)).forecasts
        for factor in (1e-9, 1e12)
    )
    np.testing.assert_allclose(small[BOUNDS] * 1e21, large[BOUNDS], rtol=1e-3)


def test_awkward_and_unfamiliar_series_get_sane_forecasts(method):
    awkward = {
        "one": [5.0],
        "three": [1.0, 2.0, 4.0],
        "constant": [7.0] * 20,
        "zeros": [0.0] * 20,
        "negative": -np.arange(1.0, 25),
        "spike": [1.0] * 15 + [1e6] + [1.0] * 8,
        "long": 50 + np.sin(np.arange(5000.0)),
    }
    table = Collection.from_arrays(list(awkward), list(awkward.values()))
    result = chordcast.forecast(table, HORIZON, model=mixed_model(method))
    assert np.isfinite(result.forecasts[BOUNDS]).all(axis=None)
    largest = result.forecasts.groupby("unique_id")["forecast"].apply(lambda forecast: forecast.abs().max())
    assert all(largest[name] <= 5 * np.abs(y).max() for name, y in awkward.items())
    unfamiliar = set(result.problems.query("kind == 'outside_training_range'")["unique_id"])
    assert "long" in unfamiliar or learner_class(method).is_pretrained


def test_series_like_the_training_ones_are_not_called_unfamiliar_for_being_a_horizon_longer(method):
    assert chordcast.forecast(mixed_collection(20, seed=1), HORIZON, model=mixed_model(method)).problems.empty


def test_a_shorter_horizon_is_served_and_a_longer_one_refused(method):
    table = mixed_collection(2, seed=6)
    assert len(chordcast.forecast(table, 2, model=mixed_model(method)).forecasts) == 4
    with pytest.raises(ModelError, match="horizon of 6"):
        chordcast.forecast(table, 7, model=mixed_model(method))


def test_too_few_series_says_how_many_are_needed_unless_it_is_pretrained(method):
    learner, table = learner_class(method), mixed_collection(3, seed=7)
    if learner.is_pretrained:
        assert len(chordcast.forecast(table, HORIZON, method=method).forecasts) == 3 * HORIZON
    else:
        with pytest.raises(TooFewSeriesError, match=f"at least {learner.min_series} series.*--method auto"):
            chordcast.forecast(table, HORIZON, method=method)


def test_missing_features_and_a_member_that_always_failed_are_survived_and_reported(method):
    reference = mixed_reference().take(np.arange(max(learner_class(method).min_series, 150)))
    reference.features[:, ::3] = np.nan
    reference.failed[:, POOL.index("theta")] = True
    model = train_model(reference, method, POOL)
    assert any(f"theta on {len(reference)}" in note for note in model.notes)
    assert np.isfinite(chordcast.forecast(mixed_collection(4, seed=8), HORIZON, model=model).forecasts[BOUNDS]).all(
        axis=None
    )
