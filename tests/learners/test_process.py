"""auto's local regressors: the Gaussian process, and the regression on similar days."""

import numpy as np
import pandas as pd
import pytest

import chordcast
from chordcast.learners.auto.asinh_scale import Sources
from chordcast.learners.auto.days import Days
from chordcast.learners.auto.process import Process
from chordcast.series import Series

WIND = Sources((0,), False)


def prices(days, per_day=24):
    """The wind lowered prices, until five weeks before the end. Since then it has raised them."""
    random, count = np.random.default_rng(0), days * per_day
    hours = np.arange(count) * 24 / per_day
    wind = np.interp(hours, 6 * np.arange(4 * days + 1), random.normal(size=4 * days + 1))
    slope = np.where(hours < (days - 35) * 24, -8, 6)
    y = 80 + 10 * np.sin(hours * np.pi / 12) + slope * wind + random.normal(0, 1, count)
    times = pd.date_range("2023-01-02", periods=count, freq=pd.Timedelta(days=1) / per_day)
    return pd.DataFrame({"unique_id": "market", "ds": times, "y": y, "wind": wind})


def as_series(table, per_day):
    seasons = (per_day, 7 * per_day)
    return Series.of("", table["y"].to_numpy()[:-per_day], seasons, per_day, drivers=table[["wind"]].to_numpy())


@pytest.mark.parametrize("per_day", [24, 96])
def test_the_process_follows_an_effect_that_has_changed_through_gaps_and_in_finer_data(per_day):
    table = prices(80, per_day)
    actual = table["y"].to_numpy()[-per_day:].copy()
    table.loc[table["ds"].dt.day % 9 == 0, "y"] = np.nan
    series = as_series(table, per_day)
    assert np.abs(Process.fitted([series], WIND).median(series, np.full(per_day, 80.0)) - actual).mean() < 2


def test_the_regression_on_days_is_held_back_as_far_as_the_series_is_noisy():
    table = prices(120).assign(y=lambda each: 80 + 6 * each["wind"])
    noisy = table.assign(y=table["y"] + np.random.default_rng(1).normal(0, 30, len(table)))
    light, heavy = (Days.fitted([as_series(each, 24)], WIND).parameters for each in (table, noisy))
    assert (10 * light < heavy).all()


@pytest.mark.parametrize(("freq", "joins"), [("h", True), ("MS", False), ("QS", False)])
def test_similar_days_join_for_data_finer_than_daily_alone(freq, joins):
    count, length = (1, 1200) if joins else (25, 400)
    times, random = pd.date_range("1900-01-01", periods=length, freq=freq), np.random.default_rng(0)
    table = pd.DataFrame({"unique_id": np.repeat(np.arange(count), length), "ds": np.tile(times, count)})
    result = chordcast.forecast(table.assign(y=50 + random.normal(size=len(table))), 4)
    assert "residual" in result.weights and ("similar_days" in result.weights) == joins


def test_auto_gives_it_a_share_where_it_knows_better_and_a_model_keeps_it(tmp_path):
    table = prices(150)
    past, future = table[:-24], table[-24:].drop(columns="y")
    result, pretrained = (
        chordcast.forecast(past, 24, covariates="wind", future=future, settings={"adapt": on}) for on in (True, False)
    )
    errors = [np.abs(each.forecasts["forecast"] - table["y"].to_numpy()[-24:]).mean() for each in (result, pretrained)]
    assert errors[0] < 0.5 * errors[1] and result.weights["gaussian_process"][0] > 0.3
    result.model.save(tmp_path / "market.model")
    applied = chordcast.forecast(past, 24, future=future, model=tmp_path / "market.model")
    pd.testing.assert_frame_equal(applied.forecasts, result.forecasts, check_exact=True)

    for odd in (past[-30:], past.assign(y=7.0), past.assign(wind=np.nan), past.assign(y=past["y"] * 1e200)):
        found = chordcast.forecast(odd, 24, future=future, model=result.model)
        assert np.isfinite(found.forecasts["forecast"]).all() and "member_failed" not in set(found.problems["kind"])
