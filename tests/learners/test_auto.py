from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sales import sales_table, table_of

import chordcast
from chordcast.data.collection import Collection
from chordcast.learners.auto.adaptation import Evidence, fitted_calibration, fitted_shares
from chordcast.learners.auto.combining import calibrated
from chordcast.learners.auto.holdouts import Holdout
from chordcast.pool.fits import PoolFits
from chordcast.pool.quantile_grid import NORMAL_SCORES
from chordcast.pool.selling_season import seasonal_indices
from chordcast.series import Series

RANDOM = np.random.default_rng(0)
STEADY = 100 + RANDOM.normal(size=60)


def seasonal(period, cycles=6):
    steps = np.arange(round(period * cycles) + 2 * round(period))
    return 100 + 20 * np.sin(2 * np.pi * steps / period) + np.random.default_rng(1).normal(size=len(steps))


def test_the_shipped_weights_stay_under_15_megabytes():
    assert 0 < sum(path.stat().st_size for path in Path(chordcast.__file__).parent.rglob("*.weights")) < 15e6


@pytest.mark.parametrize("method", ["auto", "network", "xgboost"])
@pytest.mark.parametrize("period", [4, 5, 7, 12, 24, 48, 52.18])
def test_any_season_is_followed_for_two_cycles(method, period):
    y, horizon = seasonal(period, cycles=10), 2 * round(period)
    forecast = chordcast.forecast(table_of(a=y[:-horizon]), horizon, method=method, season_length=period).forecasts
    assert np.abs(forecast["forecast"] - y[-horizon:]).mean() < 4


@pytest.mark.parametrize("season", [1, 4, 12])
def test_a_horizon_far_longer_than_the_history_does_not_explode(season):
    y = 10 * 1.15 ** np.arange(14) * (1 + 0.02 * RANDOM.normal(size=14))
    result = chordcast.forecast(table_of(a=y), 200, season_length=season)
    assert result.forecasts["forecast"].min() >= 0 and result.forecasts["forecast"].max() < 50 * y.max()
    assert "short_history" in set(result.problems["kind"])


def test_a_level_shift_just_before_the_origin_is_not_taken_for_a_trend():
    result = chordcast.forecast(table_of(a=np.r_[STEADY, 200, 201]), 12, season_length=12)
    assert result.forecasts["forecast"].between(95, 260).all()
    assert result.problems["kind"].tolist() == ["recent_jump"]


def test_a_product_that_stopped_selling_is_forecast_near_zero():
    result = chordcast.forecast(table_of(a=np.r_[STEADY, np.zeros(6)]), 6, season_length=12)
    assert result.forecasts["forecast"].max() < 2 and result.problems["kind"].tolist() == ["stopped"]


def test_slow_sellers_get_their_mean_and_quantiles_that_cover():
    sales = np.random.default_rng(2).poisson(0.3, size=(150, 60)) * 5.0
    table = Collection.from_arrays([str(number) for number in range(150)], list(sales[:, :48]), (12,))
    result = chordcast.forecast(table, 12, quantiles=[0.5, 0.9])
    assert (result.weights["slow_seller"] > 0).all()
    assert result.forecasts["forecast"].mean() == pytest.approx(1.5, rel=0.1)
    assert result.forecasts["forecast-q-0.5"].median() == 0 and result.forecasts["forecast-lo-95"].min() == 0
    assert np.mean(sales[:, 48:].ravel() <= result.forecasts["forecast-q-0.9"]) > 0.8


def test_a_product_that_sells_only_in_its_season_keeps_that_season_and_has_not_stopped():
    rates = 40 * (np.arange(69) % 12 >= 9) + 0.3
    result = chordcast.forecast(table_of(sledge=np.random.default_rng(1).poisson(rates[:57])), 12, season_length=12)
    assert result.weights["slow_seller"][0] > 0 and result.problems.empty
    np.testing.assert_allclose(result.forecasts["forecast"], rates[57:], rtol=0.2, atol=1)
    assert result.forecasts["forecast-hi-95"][3:].max() < 10


def test_sales_at_random_times_are_seldom_given_a_season():
    sales = np.random.default_rng(0).poisson(0.3, size=(1000, 40)) * np.random.default_rng(1).geometric(0.4, (1000, 40))
    assert np.mean([np.ptp(seasonal_indices(y.astype(float), 12)) > 0 for y in sales]) < 0.01


def test_intervals_of_series_below_zero_cover_on_both_sides():
    walks = np.random.default_rng(0).normal(size=(300, 48)).cumsum(axis=1) - 20
    table = Collection.from_arrays([str(number) for number in range(300)], list(walks[:, :40]), (4,))
    forecasts = chordcast.forecast(table, 8, preset="fast").forecasts
    assert np.mean(walks[:, 40:].ravel() < forecasts["forecast-lo-95"]) < 0.05
    assert np.mean(walks[:, 40:].ravel() > forecasts["forecast-hi-95"]) < 0.05


@pytest.mark.parametrize("season", [1, 12])
def test_an_exact_line_is_continued(season):
    forecasts = chordcast.forecast(table_of(line=5 + 3 * np.arange(30)), 8, season_length=season).forecasts
    np.testing.assert_allclose(forecasts["forecast"], 5 + 3 * np.arange(30, 38), rtol=1e-4)


@pytest.mark.parametrize("pool", [None, "network,arima,ets,mstl_ets"])
def test_a_long_daily_forecast_follows_the_yearly_season(pool):
    days = np.arange(1500)
    signal = 100 + 30 * np.sin(days * 2 * np.pi / 365.25) + 10 * (days % 7 > 4)
    y = signal + np.random.default_rng(0).normal(0, 4, 1500)
    result = chordcast.forecast(table_of(shop=y[:-120]), 120, season_length=(7, 365.25), pool=pool)
    assert np.abs(result.forecasts["forecast"] - signal[-120:]).mean() < 3


def test_days_that_are_always_closed_do_not_make_a_slow_seller():
    y = np.tile([100, 110, 90, 105, 120, 0, 0], 20) * (1 + 0.03 * RANDOM.normal(size=140))
    result = chordcast.forecast(table_of(shop=y), 7, season_length=7)
    assert result.weights["slow_seller"][0] == 0
    np.testing.assert_allclose(result.forecasts["forecast"], [100, 110, 90, 105, 120, 0, 0], atol=10)


def test_adaptation_learns_what_the_collection_shows_and_says_so():
    random = np.random.default_rng(3)
    cycles = [100 + 10 * np.sin(np.arange(46) * 2.2 + random.uniform(0, 7)) + random.normal(size=46) for _ in range(80)]
    table = Collection.from_arrays([str(number) for number in range(80)], [y[:40] for y in cycles])
    errors = {}
    for adapt in (False, True):
        result = chordcast.forecast(table, 6, settings={"adapt": adapt})
        errors[adapt] = np.abs(result.forecasts["forecast"] - np.ravel([y[40:] for y in cycles])).mean()
    assert errors[True] < 0.8 * errors[False] and "learned the network's errors" in result.notes[-1]


def test_one_series_that_explodes_does_not_widen_the_others_intervals():
    good = {f"good-{n}": seasonal(12)[:50] + np.random.default_rng(n).normal(0, 8, 50) for n in range(8)}
    widths = []
    for odd in (seasonal(12)[:50], np.exp(2.0 * np.arange(50))):
        rows = chordcast.forecast(table_of(**good, odd=odd), 6, season_length=12).forecasts.query("unique_id != 'odd'")
        widths.append((rows["forecast-hi-95"] - rows["forecast-lo-95"]).mean())
    assert widths[1] < 1.2 * widths[0]


def test_a_trained_model_repeats_the_forecasts_of_the_job_that_trained_it():
    table = sales_table(4)
    applied = chordcast.forecast(table, 6, model=chordcast.train(table, 6))
    pd.testing.assert_frame_equal(applied.forecasts, chordcast.forecast(table, 6).forecasts, check_exact=True)


def test_members_with_negligible_weight_are_not_fitted():
    model = chordcast.train(sales_table(1), 6)
    fits = PoolFits("a", seasonal(12), (12,), 6, 0)
    weights = model.combine(*model.start_batch([fits])).weights
    assert set(fits.fitted) <= set(weights) and len(weights) < len(model.pool)


def planted_evidence(centres, error_size):
    """Members with these medians and standard normal intervals, on 1,000 holdouts whose actuals lie around zero."""
    quantiles = np.tile(np.array(centres)[:, None, None] + NORMAL_SCORES[:, None], (1000, 1, 1, 4))
    weights, actuals = np.full((1000, len(centres)), 1 / len(centres)), np.random.default_rng(4).normal(size=(1000, 4))
    series = Series.of("", np.array([-1.0, 0, -1, 0]), (), 4)
    holdouts = [Holdout(series, own, np.zeros(4)) for own in error_size * actuals]
    return Evidence.of(quantiles, holdouts, weights), weights


@pytest.mark.parametrize(("error_size", "least", "most"), [(1, 0.95, 1.05), (2, 1.25, 2), (0.5, 0.5, 0.85)])
def test_calibration_goes_part_of_the_way_to_the_holdouts_errors(error_size, least, most):
    evidence, weights = planted_evidence([0.0], error_size)
    found = calibrated(evidence.quantiles[:1, 0], fitted_calibration(evidence, weights), 4)[0]
    assert least < np.mean(found[-2] - found[1]) / (NORMAL_SCORES[-2] - NORMAL_SCORES[1]) < most


def test_the_member_that_was_right_on_the_holdouts_gains_a_share_if_it_was_tried():
    evidence, weights = planted_evidence([0.0, 3.0, 0.0], 1)
    right, wrong, untried = fitted_shares(evidence, weights, np.zeros(3), np.array([True, True, False]))
    assert right > 0.5 and wrong < 0.01 and untried == 0
