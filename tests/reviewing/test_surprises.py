"""Anomalies, persistent errors and the advice on retraining."""

import numpy as np
import pandas as pd
import pytest
from reviewed import DAYS, KNOWN, actuals_of, forecasts_of, scaled, shops
from scipy import stats

import chordcast

SHOPS = shops()
ACTUALS, FORECASTS = actuals_of(SHOPS), forecasts_of(SHOPS)


def flagged(review):
    return {*review.anomalies.unique_id, *review.by_series.dropna(subset="persistent").unique_id}


def test_planted_faults_are_listed_by_size_and_nothing_else_is():
    actuals = scaled(scaled(scaled(ACTUALS, "shop 3", [75], 0.5), "shop 9", [80], 5), "shop 20", [97], 0)
    review = chordcast.review(FORECASTS, actuals)
    assert review.anomalies.columns.tolist() == ["unique_id", "ds", "y", "forecast", "probability"]
    assert review.anomalies.unique_id.tolist()[-1] == "shop 3" and review.anomalies.probability.is_monotonic_increasing
    assert set(review.anomalies.ds) == set(DAYS[[75, 80, 97]]) and len(flagged(review)) == 3
    assert not review.retrain


def test_an_actual_is_listed_once_however_many_nights_forecast_it():
    nights = [forecasts_of(SHOPS, known) for known in (66, 68, 70)]
    assert len(chordcast.review(nights, scaled(ACTUALS, "shop 3", [75], 2)).anomalies) == 1


def test_sound_forecasts_of_many_series_raise_next_to_no_alarm():
    many = shops(2000, seed=1)
    review = chordcast.review(forecasts_of(many), actuals_of(many))
    assert len(flagged(review)) <= 2 and not review.retrain


def test_a_random_walk_that_wanders_off_is_not_called_biased():
    walks = shops(500).assign(y=1000 + np.random.default_rng(2).normal(size=(500, len(DAYS))).cumsum(axis=1).ravel())
    forecasts = chordcast.forecast(actuals_of(walks[walks.ds < DAYS[KNOWN]]), 28, method="naive")
    assert len(flagged(chordcast.review(forecasts, actuals_of(walks)))) <= 5


def test_a_slow_sellers_ordinary_sale_is_no_anomaly_but_a_huge_one_is():
    random, table = np.random.default_rng(3), shops(300)
    rates = np.repeat(random.uniform(0.01, 2, 300), len(DAYS))
    table = table.assign(y=random.poisson(rates).astype(float), truth=rates)
    forecasts = forecasts_of(table)[["unique_id", "ds", "forecast"]]
    lower, upper = stats.poisson.interval(0.95, forecasts.forecast)
    forecasts = forecasts.assign(**{"forecast-lo-95": lower, "forecast-hi-95": np.maximum(upper, forecasts.forecast)})
    table.loc[80, "y"] = 400
    assert flagged(chordcast.review(forecasts, actuals_of(table))) == {"shop 0"}


def test_an_interval_of_no_width_is_left_by_a_real_change_and_not_by_rounding():
    flat = shops(3).assign(y=0.3, truth=0.1 + 0.2)
    review = chordcast.review(forecasts_of(flat, noise=0), scaled(actuals_of(flat), "shop 1", [90], 2))
    assert review.anomalies.unique_id.tolist() == ["shop 1"]


def test_series_that_stay_too_high_or_too_low_are_named():
    actuals = scaled(scaled(ACTUALS, "shop 1", slice(KNOWN, None), 0.9), "shop 2", slice(KNOWN, None), 1.1)
    review = chordcast.review(FORECASTS, actuals)
    named = review.by_series.set_index("unique_id").persistent.dropna()
    assert named.to_dict() == {"shop 1": "too high", "shop 2": "too low"}
    assert "persistently too high: 'shop 1'" in " ".join(review.findings)


@pytest.mark.parametrize(
    ("forecasts", "reason"),
    [
        (forecasts_of(SHOPS, noise=30, factor=1.1), "worse than repeating the last season"),
        (forecasts_of(SHOPS, noise=2), "95% intervals held only"),
        (forecasts_of(SHOPS, factor=0.9), "persistently too high or too low"),
        (
            [forecasts_of(SHOPS, 60 + 5 * night, 5, 7, 1 + 0.06 * (night > 3)) for night in range(6)],
            "on the latest nights",
        ),
    ],
)
def test_it_says_when_to_retrain_and_why(forecasts, reason):
    review = chordcast.review(forecasts, ACTUALS)
    assert review.retrain and reason in review.findings[-1]


def test_a_few_actuals_or_no_intervals_give_no_verdict():
    few = chordcast.review(forecasts_of(SHOPS, factor=2)[:5], ACTUALS)
    assert not few.retrain and "too early" in few.findings[-1]
    bare = chordcast.review(FORECASTS.iloc[:, :3], scaled(ACTUALS, "shop 3", [75], 9))
    assert bare.anomalies.empty and "no intervals" in " ".join(bare.findings)
    assert pd.api.types.is_datetime64_any_dtype(bare.anomalies.ds)


def test_an_error_inside_the_intervals_is_persistent_once_it_outlasts_many_nights():
    stuck = SHOPS.assign(y=SHOPS.y.mask(SHOPS.unique_id == "shop 5", SHOPS.truth - 8))
    nights = [forecasts_of(stuck, known, 1) for known in range(KNOWN, 98)]
    assert flagged(chordcast.review(nights, actuals_of(stuck))) == {"shop 5"}
    assert not flagged(chordcast.review(FORECASTS, actuals_of(stuck)))


def test_hindsight_finds_a_halved_day_that_a_wide_interval_hides():
    weather = np.tile(np.random.default_rng(4).lognormal(0, 0.2, len(DAYS)), 40)
    actuals = actuals_of(SHOPS.assign(y=SHOPS.y * weather))
    calm_day = KNOWN + int(np.argmin(abs(weather[KNOWN:98] - 1)))
    anomalies = chordcast.review(forecasts_of(SHOPS, noise=20), scaled(actuals, "shop 7", [calm_day], 0.4)).anomalies
    assert anomalies[["unique_id", "ds"]].values.tolist() == [["shop 7", DAYS[calm_day]]]
