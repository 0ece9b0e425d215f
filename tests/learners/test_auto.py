from collections import ChainMap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from queue_support import sales
from sales import sales_table, table_of
from threadpoolctl import threadpool_limits

import chordcast
from chordcast.data.collection import Collection
from chordcast.learners.auto import tuning
from chordcast.learners.auto.calibration import Calibration
from chordcast.learners.auto.evidence import Evidence
from chordcast.learners.auto.learner import Auto
from chordcast.learners.training import train_model
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.descent import _TAIL_WEIGHTS, _TAILS, Schedule, loss_gradient, train_network
from chordcast.pool.learned.examples import Examples
from chordcast.pool.learned.families import QUARTERLY, YEARLY
from chordcast.pool.learned.forecasting import NORMAL_KNOTS
from chordcast.pool.learned.network import Network
from chordcast.pool.selling_season import seasonal_indices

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
    result = chordcast.forecast(table, 12, quantiles=[0.5, 0.9], pool="network,naive")
    assert (result.weights["slow_seller"] == 1).all() and "slow sellers" in result.notes[-1]
    assert result.forecasts["forecast"].mean() == pytest.approx(1.5, rel=0.1)
    assert result.forecasts["forecast-q-0.5"].median() == 0 and result.forecasts["forecast-lo-95"].min() == 0
    assert np.mean(sales[:, 48:].ravel() <= result.forecasts["forecast-q-0.9"]) > 0.8


def test_slow_sellers_that_fade_as_a_group_get_a_lower_total_than_their_past_suggests():
    sales = np.random.default_rng(2).poisson(0.6 * 0.975 ** np.arange(60), size=(400, 60))
    table = Collection.from_arrays([str(number) for number in range(400)], list(sales[:, :48]), (12,))
    adapted, plain = (
        chordcast.forecast(table, 12, pool="network,naive", settings={"adapt": adapt}).forecasts["forecast"].sum()
        for adapt in (True, False)
    )
    assert adapted == pytest.approx(sales[:, 48:].sum(), rel=0.2) and plain > 1.3 * sales[:, 48:].sum()


def test_a_product_that_sells_only_in_its_season_keeps_that_season_and_has_not_stopped():
    rates = 40 * (np.arange(69) % 12 >= 9) + 0.3
    result = chordcast.forecast(table_of(sledge=np.random.default_rng(1).poisson(rates[:57])), 12, season_length=12)
    assert result.weights["slow_seller"][0] == 1 and result.problems.empty
    np.testing.assert_allclose(result.forecasts["forecast"], rates[57:], rtol=0.2, atol=1)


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
    cycles = [100 + 10 * np.sin(np.arange(46) * 1.1 + random.uniform(0, 7)) + random.normal(size=46) for _ in range(80)]
    table = Collection.from_arrays([str(number) for number in range(80)], [y[:40] for y in cycles])
    errors = {}
    for adapt in (False, True):
        result = chordcast.forecast(table, 6, settings={"adapt": adapt})
        errors[adapt] = np.abs(result.forecasts["forecast"] - np.ravel([y[40:] for y in cycles])).mean()
    assert errors[True] < 0.8 * errors[False] and "fine-tuned the network" in result.notes[-1]


def test_head_starts_spare_training_its_fine_tuning_unless_the_series_have_changed(monkeypatch):
    reference = chordcast.build_reference(sales(40, 30), 4, pool="naive")
    alone = train_model(reference, "auto", ["network", "naive"])
    assert "fine-tuned the network" in alone.notes[-1]
    with threadpool_limits(1):  # as on a worker
        ready = dict(ChainMap(*(work(reference) for work in Auto.head_starts(alone.learner.setup))))
    tuned = []
    monkeypatch.setattr(tuning, "train_network", lambda network, *rest: tuned.append(network) or network)
    assert train_model(reference, "auto", ["network", "naive"], head_starts=ready).to_bytes() == alone.to_bytes()
    assert not tuned
    train_model(reference.take(np.arange(1, 40)), "auto", ["network", "naive"], head_starts=ready)
    assert tuned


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
    weights = model.combine(fits).weights
    assert set(fits.fitted) <= {*weights, "ets"} and len(weights) < len(model.pool)


def planted_evidence(error_size):
    random, count = np.random.default_rng(4), 3000
    return Evidence(
        series=np.arange(count),
        lengths=np.full(count, 30),
        features=random.normal(size=(count, 2)),
        forecasts=0.01 * random.normal(size=(count, 3, 4)),
        usable=np.ones((count, 3), dtype=bool),
        visible=np.ones((count, 3), dtype=bool),
        actuals=error_size * random.normal(size=(count, 4)),
        costs=random.random((count, 4)),
        knots=np.tile(NORMAL_KNOTS[:, None], (count, 1, 4)),
        local_width=np.full((count, 4), np.nan),
    )


def test_calibration_stretches_each_step_to_its_holdout_errors():
    sizes = np.array([1, 1.5, 1.8, 2])
    evidence, weights = planted_evidence(sizes), np.full((3000, 3), 1 / 3)
    free, held = (
        Calibration.neutral(4)
        .refitted(evidence, weights, *pull)
        .knots(evidence.knots, evidence.forecasts, weights, evidence.local_width)
        .mean(axis=0)
        for pull in ([0.02], [])
    )
    np.testing.assert_allclose(free, NORMAL_KNOTS[:, None] * sizes, rtol=0.12, atol=0.02)
    assert 1.3 * NORMAL_KNOTS[-1] < held[-1, -1] < free[-1, -1]


def test_the_meta_learners_gradient_agrees_with_finite_differences():
    evidence, margins = planted_evidence(1).take(np.arange(20)), RANDOM.normal(size=(20, 3))
    numeric = [
        (evidence.losses(margins + nudge) - evidence.losses(margins - nudge)) / 2e-6 for nudge in np.eye(3) * 1e-6
    ]
    np.testing.assert_allclose(evidence.gradient(margins)[0], np.transpose(numeric), atol=1e-7)


def test_the_networks_gradient_agrees_with_finite_differences():
    random = np.random.default_rng(5)
    batch = Examples(QUARTERLY, [seasonal(4, 12)], 20).draw(8, random)
    sizes = Network.untrained(batch.windows, 6, 3, random)
    network = Network(sizes.sizes, 0.05 * random.normal(size=len(sizes.parameters)))

    def loss(parameters):
        done = Network(network.sizes, parameters).forward(batch.windows)
        error = (batch.target - done.median)[:, None, None]
        beyond = np.array([-1, 1])[:, None, None] * error - done.outer
        tails = (_TAIL_WEIGHTS * (np.maximum(beyond, 0) - _TAILS * beyond)).sum(axis=(1, 2))
        return np.mean((0.5 * np.abs(error[:, 0, 0]) + tails) * batch.weight * batch.known)

    done, direction = network.forward(batch.windows), random.normal(size=len(network.parameters))
    gradient = network.backward(batch.windows, done, *loss_gradient(batch, done, 0.0))
    numeric = (loss(network.parameters + 1e-7 * direction) - loss(network.parameters - 1e-7 * direction)) / 2e-7
    assert gradient @ direction == pytest.approx(numeric, rel=1e-3)


def test_a_trained_network_learns_the_quantiles_of_a_random_walk():
    random = np.random.default_rng(6)
    examples = Examples(YEARLY, list(100 + np.cumsum(random.normal(size=(500, 80)), axis=1)), 20)
    network = train_network(
        Network.untrained(examples.draw(2, random).windows, 16, 2, random), examples, Schedule(300, batch=128), random
    )
    batch = examples.draw(4000, random)
    below = (batch.target[:, None] < network.forward(batch.windows).quantiles).mean(
        axis=(0, 2), where=batch.known[:, None] > 0
    )
    np.testing.assert_allclose(below, [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975], atol=0.04)
