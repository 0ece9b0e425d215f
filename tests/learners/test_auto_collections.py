"""`auto` on weekly and finer data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from daily_sales import daily_sales
from sales import sales_table, table_of

import chordcast
from chordcast.pool.distributions import GaussianForecast

HORIZON = 14
SHOPS = daily_sales(26, 150)


def split(table, horizon=HORIZON):
    is_past = table["ds"] < np.sort(table["ds"].unique())[-horizon]
    return table[is_past], table.loc[~is_past, "y"].to_numpy()


def error(result, actual):
    return np.mean(np.abs(result.forecasts["forecast"] / actual - 1))


@pytest.fixture(scope="module")
def shops():
    return chordcast.forecast(SHOPS, HORIZON)


@pytest.mark.parametrize(
    ("count", "options", "learns"),
    [
        (3, {}, False),
        (25, {}, True),
        (3, {"holidays": "DE"}, True),
        (25, {"preset": "fast"}, False),
    ],
)
def test_it_learns_from_a_collection_only_where_that_is_likely_to_pay(count, options, learns):
    result = chordcast.forecast(daily_sales(count, 120), 7, **options)
    assert ("residual" in result.weights) == learns == ("pretrained weights as they are" not in " ".join(result.notes))


@pytest.mark.parametrize("size", [1, 7])
def test_a_series_numbers_do_not_depend_on_its_batch(shops, monkeypatch, size):
    monkeypatch.setattr("chordcast.pipeline.forecasting._BATCH_SERIES", size)
    pd.testing.assert_frame_equal(
        chordcast.forecast(SHOPS, HORIZON, model=shops.model).forecasts, shops.forecasts, check_exact=True
    )


def test_a_saved_model_repeats_the_job_that_trained_it(shops, tmp_path):
    shops.model.save(tmp_path / "shops.model")
    applied = chordcast.forecast(SHOPS, HORIZON, model=tmp_path / "shops.model")
    pd.testing.assert_frame_equal(applied.forecasts, shops.forecasts, check_exact=True)
    assert "learned the network's errors" in shops.notes[-1]


def test_neither_chunks_nor_the_rows_order_change_the_model_or_the_numbers(shops):
    other = chordcast.forecast(SHOPS.sample(frac=1, random_state=0), HORIZON, chunk_size=5)
    ordered = (result.forecasts.sort_values(["unique_id", "ds"], ignore_index=True) for result in (shops, other))
    pd.testing.assert_frame_equal(*ordered, check_exact=True)
    assert other.model.to_bytes() == shops.model.to_bytes()


@pytest.mark.parametrize("scale", [1e-9, 3.7e9])
def test_scaling_one_series_scales_its_forecast_and_leaves_the_others(shops, scale):
    factors = SHOPS["unique_id"].map({"shop-3": scale}).fillna(1)
    scaled = chordcast.forecast(SHOPS.assign(y=SHOPS["y"] * factors), HORIZON).forecasts
    factors = scaled["unique_id"].map({"shop-3": scale}).fillna(1).astype(float)
    for column in ("forecast", "forecast-lo-95"):
        np.testing.assert_allclose(scaled[column] / factors, shops.forecasts[column], rtol=5e-3)


def test_it_learns_a_calendar_that_is_too_faint_to_see_in_one_series():
    past, actual = split(daily_sales(60, 283, lift=lambda days: np.where(days.day <= 6, 1.07, 1)))
    learned, pretrained = (chordcast.forecast(past, HORIZON, settings={"adapt": on}) for on in (True, False))
    assert error(learned, actual) < 0.96 * error(pretrained, actual)


def test_where_there_is_nothing_to_learn_it_does_no_harm_and_its_intervals_cover():
    past, actual = split(daily_sales(60, 200, seed=1))
    learned, pretrained = (chordcast.forecast(past, HORIZON, settings={"adapt": on}) for on in (True, False))
    assert error(learned, actual) < 1.01 * error(pretrained, actual)
    for level, least, most in ((80, 0.75, 0.85), (95, 0.925, 0.975)):
        lower, upper = (learned.forecasts[f"forecast-{side}-{level}"] for side in ("lo", "hi"))
        assert least < np.mean((lower <= actual) & (actual <= upper)) < most


def test_one_long_series_adapts_and_a_short_one_gets_the_pretrained_weights_and_a_note():
    long, short = (chordcast.forecast(daily_sales(1, length), 7, pool="deep,theta").notes[-1] for length in (900, 30))
    assert "learned the network's errors" in long and "too little history" in short


def test_a_member_that_knows_better_earns_the_weight_and_a_poor_one_gets_none():
    truth = np.random.default_rng(0).normal(100, 10, 420)

    @dataclass(frozen=True)
    class Seer:
        name: str = "seer"

        def forecast(self, y, seasons, horizon, seed):
            return GaussianForecast(truth[len(y) :][:horizon], np.zeros(5), 1.0, np.eye(horizon)[0])

    weights = chordcast.forecast(table_of(a=truth[:400]), 7, season_length=7, pool=["deep", "naive", Seer()]).weights
    assert weights["seer"][0] > 0.6 and weights["naive"][0] < 0.05


def test_small_counts_get_whole_quantiles_and_slow_sellers_their_mean():
    sales = np.random.default_rng(2).poisson(0.4, (20, 300)).astype(float)
    table = table_of(**{f"part-{number}": y for number, y in enumerate(sales)})
    forecasts = chordcast.forecast(table, HORIZON, season_length=7, quantiles=[0.5, 0.8]).forecasts
    assert (forecasts["forecast-q-0.5"] == 0).mean() > 0.95 and (forecasts["forecast-q-0.8"] == 1).mean() > 0.9
    assert forecasts["forecast"].mean() == pytest.approx(0.4, rel=0.1)


def test_steady_slow_sellers_are_forecast_from_far_back():
    sales = np.random.default_rng(4).poisson(0.5, (30, 500)).astype(float)
    table = table_of(**{f"part-{number}": y for number, y in enumerate(sales)})
    means = chordcast.forecast(table, 28, season_length=7).forecasts.groupby("unique_id")["forecast"].mean()
    last_100_days = sales[:, -100:].mean(axis=1)
    assert np.mean((means - 0.5) ** 2) < np.mean((last_100_days - 0.5) ** 2)


def test_totals_over_the_horizon_spread_as_the_errors_persist():
    noise = np.random.default_rng(3).normal(size=500)
    table = table_of(noise=100 + noise, walk=100 + noise.cumsum())
    paths = chordcast.forecast(table, 20, season_length=7, preset="fast", keep_paths=True, paths=400).paths
    totals = paths.groupby(["unique_id", "path"])["value"].sum().groupby("unique_id").std()
    variances = paths.groupby(["unique_id", "ds"])["value"].var()
    assert 0.8 < totals["noise"] / np.sqrt(variances["noise"].sum()) < 1.5  # 1 if independent, and 4.5 if in lockstep
    steps, spreads = np.arange(1, 21), np.sqrt(variances["walk"].to_numpy())
    as_in_a_walk = np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
    assert 0.9 < totals["walk"] / np.sqrt(spreads @ as_in_a_walk @ spreads) < 1.1
    assert 0.7 < spreads[-1] / np.sqrt(20) < 1.5  # The network can't know that it is only a walk.


def test_the_explanations_and_the_report_work_on_it(shops, tmp_path):
    assert (chordcast.explain.importance(chordcast.forecast(sales_table(8), 6))["permutation"] > 0).any()
    assert np.isfinite(chordcast.explain.importance(shops)["permutation"]).all()
    assert "residual" in chordcast.explain.explain_series(shops, "shop-1").summary
    chordcast.explain.write_report(shops.model, tmp_path / "model.html")
    assert "pretrained" in (tmp_path / "model.html").read_text()


def test_a_pool_keeps_to_its_own_members_and_new_columns_come_after_the_old_ones():
    assert list(chordcast.forecast(sales_table(2), 6, pool="theta,ets").weights)[1:] == ["theta", "ets", "slow_seller"]
    monthly = chordcast.forecast(sales_table(2), 6).weights
    assert list(monthly)[1] == "network" and list(monthly)[-2:] == ["slow_seller", "deep"] and monthly["deep"].any()


def test_months_that_are_often_zero_keep_zero_inside_their_intervals():
    random, months = np.random.default_rng(0), pd.date_range("2012-01", periods=120, freq="MS")
    table = pd.DataFrame({"unique_id": np.repeat(np.arange(8), len(months)), "ds": np.tile(months, 8)})
    table["y"] = random.gamma(3, 20, len(table)) * (random.random(len(table)) > 0.2)
    alone, mixed = (chordcast.forecast(table, 6, pool=pool) for pool in (None, "deep,network,ets"))
    assert (alone.forecasts["forecast-lo-95"] == 0).all()
    assert mixed.weights["ets"].any() and (mixed.forecasts["forecast-lo-95"] == 0).all()
