from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from mixed_collection import POOL, mixed_collection
from sales import sales_table, table_of
from utilsforecast import losses

import chordcast
from chordcast.errors import DataError
from chordcast.learners.registry import LEARNERS, learner_class
from chordcast.pool.random_walks import Drift


def test_changing_all_values_after_an_origin_does_not_move_that_windows_forecasts():
    table = (
        mixed_collection(max(learner_class(name).min_series for name in LEARNERS) + 10, seed=1).to_table().to_pandas()
    )
    options = {"method": [*LEARNERS, "ensemble", "theta"], "pool": POOL, "windows": 2, "paths": 50}
    changed = table.assign(y=table["y"].where(table["ds"] <= 30, 500 + 400 * np.sin(table["ds"] * np.pi / 2)))
    before, after = (chordcast.backtest(data, 3, **options).forecasts for data in (table, changed))
    assert set(before.query("window == 1")["cutoff"]) == {30}
    first, second = (forecasts.query("window == 1").drop(columns="y") for forecasts in (before, after))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert not np.allclose(before.query("window == 2")["fforma"], after.query("window == 2")["fforma"])


def test_a_window_forecasts_as_a_forecast_from_its_origin_would():
    table = sales_table(24, 40)
    options = {"method": "fforma", "pool": "snaive,theta,rw_drift"}
    window = chordcast.backtest(table, 4, windows=2, step=3, **options).forecasts.query("window == 1")
    direct = chordcast.forecast(table.groupby("unique_id").head(33), 4, **options).forecasts
    np.testing.assert_array_equal(window[["fforma", "fforma-hi-95"]], direct[["forecast", "forecast-hi-95"]])


def test_methods_share_each_members_fit():
    fits = Counter()

    @dataclass(frozen=True)
    class Counted:
        name: str = "counted"

        def forecast(self, y, *rest):
            fits[y[0], len(y)] += 1
            return Drift().forecast(y, *rest)

    chordcast.backtest(sales_table(3), 4, windows=2, method="mean,median,ensemble,counted", pool=["naive", Counted()])
    assert len(fits) == 6 and set(fits.values()) == {1}


def test_scores_agree_with_utilsforecast_where_the_definitions_are_the_same():
    table = sales_table(5)
    result = chordcast.backtest(table, 6, method="theta", quantiles=0.3)
    forecasts, train = result.forecasts.drop(columns="cutoff"), table.groupby("unique_id").head(42)
    ours = result.scores.query("method == 'theta'")
    theirs = {
        "mase": losses.mase(forecasts, ["theta"], 12, train),
        "rmsse": losses.rmsse(forecasts, ["theta"], 1, train),
        "smape": losses.smape(forecasts, ["theta"]).assign(theta=lambda rows: 200 * rows["theta"]),
        "coverage-80": losses.coverage(forecasts, ["theta"], 80),
        "quantile_score-0.3": losses.quantile_loss(forecasts, {"theta": "theta-q-0.3"}, 0.3).assign(
            theta=lambda rows: 2 * rows["theta"]
        ),
    }
    for name, scores in theirs.items():
        np.testing.assert_allclose(ours[name], scores["theta"], err_msg=name)


def test_the_summary_ranks_methods_beside_seasonal_naive_whatever_the_chunks():
    whole, pieces = (
        chordcast.backtest(sales_table(30), 6, method="ets,naive", windows=2, chunk_size=n) for n in (30, 7)
    )
    pd.testing.assert_frame_equal(whole.summary, pieces.summary)
    summary = whole.summary.set_index("method")
    assert summary.index[0] == "ets" and set(summary.index) == {"ets", "naive", "snaive"}
    assert summary.loc["snaive", "skill_mase"] == 0 and summary.loc["ets", "skill_mase"] > 0
    assert summary.loc["naive", "worse_than_best"] and summary["mean_rank"].sum() == pytest.approx(6)
    assert summary.loc["ets", "mase"] == pytest.approx(whole.step_scores.query("method == 'ets'")["mase"].mean())
    assert summary.loc["ets", "acd-95"] == pytest.approx(abs(summary.loc["ets", "coverage-95"] - 0.95))
    assert len(whole.step_scores) == 30 * 2 * 3 * 6


def test_short_series_and_zero_denominators_are_left_out_and_counted():
    table = table_of(long=np.sqrt(np.arange(20.0)), short=np.arange(7.0), flat=np.ones(20))
    result = chordcast.backtest(table, 3, windows=2, method="naive,theta", season_length=1, chunk_size=1)
    assert result.problems.query("kind == 'left_out'")["unique_id"].tolist() == ["short"]
    assert set(result.scores.query("unique_id == 'short'")["window"]) == {2}
    assert result.scores.query("unique_id == 'flat'")["mase"].isna().all()
    assert result.summary[["scored", "undefined"]].to_numpy().tolist() == [[5, 2]] * 3
    assert np.isfinite(result.summary["mase"]).all()


def test_windows_longer_than_every_series_are_refused():
    with pytest.raises(DataError, match="needs a series of 62 points.*Lower --windows"):
        chordcast.backtest(sales_table(2), 12, windows=5, method="naive")


def test_a_backtest_on_a_bundled_collection_says_whether_the_shipped_weights_saw_it():
    assert any("never saw" in note for note in chordcast.backtest("dataset:m1-yearly", 2, method="xgboost").notes)
    assert any("flatter" in note for note in chordcast.backtest("dataset:m3-other", 2, method="xgboost").notes)
