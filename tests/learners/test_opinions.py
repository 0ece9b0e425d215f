"""The regressions that give second opinions on the network's forecast."""

import numpy as np
import pandas as pd
import pytest

import chordcast
from chordcast.learners.auto.dense.opinions.days import Days
from chordcast.learners.auto.dense.opinions.process import _USUAL, Process, _Covariance
from chordcast.learners.auto.dense.opinions.tamed import Sources
from chordcast.pool.deep.trace import Cycles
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


def test_the_processs_gradient_is_that_of_its_likelihood():
    random = np.random.default_rng(0)
    values, drivers, cycles = random.normal(size=60), random.normal(size=(60, 2)), Cycles(7, 30.5)
    values[[3, 20, 21]] = np.nan
    known, parameters = ~np.isnan(values), random.normal(0.5, 0.5, _USUAL.size + 2)

    def loss(parameters):
        matrix = _Covariance.of(parameters, drivers, cycles).matrix().astype(float)[np.ix_(known, known)]
        return (np.linalg.slogdet(matrix)[1] + values[known] @ np.linalg.solve(matrix, values[known])) / 2

    expected = [(loss(parameters + step) - loss(parameters - step)) / 0.02 for step in 0.01 * np.eye(len(parameters))]
    found = _Covariance.of(parameters, drivers, cycles).gradient(values)
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=0.02)


@pytest.mark.parametrize("per_day", [24, 96])
def test_the_process_follows_an_effect_that_has_changed_through_gaps_and_in_finer_data(per_day):
    table = prices(80, per_day)
    actual = table["y"].to_numpy()[-per_day:].copy()
    table.loc[table["ds"].dt.day % 9 == 0, "y"] = np.nan
    series = as_series(table, per_day)
    assert np.abs(Process.fitted([series], WIND).median(series, np.full(per_day, 80.0)) - actual).mean() < 2


def test_the_regression_on_days_learns_what_one_evening_says_of_the_next_morning():
    random = np.random.default_rng(1)
    days, moods = random.normal(50, 1, (200, 24)), random.normal(0, 10, 201)
    days[:, 18:] += moods[1:, None]
    days[:, 6:12] -= moods[:-1, None]
    days[40:44] = np.nan
    series = Series.of("", days[:-1].ravel(), (24, 168), 24)
    found = Days.fitted([series], Sources((), True)).median(series, np.zeros(24))
    assert abs(moods[-2]) > 5 and np.abs(found - days[-1])[6:12].mean() < 2


def test_auto_gives_them_a_say_where_they_know_better_and_a_model_keeps_it(tmp_path):
    table = prices(150)
    past, future = table[:-24], table[-24:].drop(columns="y")
    result, pretrained = (
        chordcast.forecast(past, 24, covariates="wind", future=future, settings={"adapt": on}) for on in (True, False)
    )
    errors = [np.abs(each.forecasts["forecast"] - table["y"].to_numpy()[-24:]).mean() for each in (result, pretrained)]
    assert errors[0] < 0.5 * errors[1] and result.model.learner.deep.panel.opinions
    result.model.save(tmp_path / "market.model")
    applied = chordcast.forecast(past, 24, future=future, model=tmp_path / "market.model")
    pd.testing.assert_frame_equal(applied.forecasts, result.forecasts, check_exact=True)

    for odd in (past[-30:], past.assign(y=7.0), past.assign(wind=np.nan), past.assign(y=past["y"] * 1e200)):
        found = chordcast.forecast(odd, 24, future=future, model=result.model)
        assert np.isfinite(found.forecasts["forecast"]).all() and "member_failed" not in set(found.problems["kind"])
