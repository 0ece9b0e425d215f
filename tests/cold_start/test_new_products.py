"""A series with few points or none borrows from those like it."""

import numpy as np
import pandas as pd
import pytest
from made_up import dates, weekly_wave, yearly_wave

import chordcast

LEVELS = {"budget": 200.0, "luxury": 8.0}
OPTIONS = {"static": "range", "preset": "fast"}


def range_table(times, pattern, count=12, starts=(0,), launch=lambda ages: 1.0, seed=0):
    random, frames = np.random.default_rng(seed), []
    for number in range(count):
        name, start = list(LEVELS)[number % 2], starts[number % len(starts)]
        rate = LEVELS[name] * random.lognormal(0, 0.2) * pattern[start:] * launch(np.arange(len(times) - start))
        frames.append(
            pd.DataFrame({"unique_id": f"old {number}", "range": name, "ds": times[start:], "y": random.poisson(rate)})
        )
    return pd.concat(frames, ignore_index=True)


def plan(table, times, **newcomers):
    ranges = dict(table[["unique_id", "range"]].drop_duplicates().to_numpy()) | newcomers
    return pd.concat(pd.DataFrame({"unique_id": name, "range": own, "ds": times}) for name, own in ranges.items())


DAYS = dates(134, "D")
DAILY = range_table(DAYS[:120], weekly_wave(DAYS[:120]))


@pytest.fixture(scope="module")
def model():
    return chordcast.train(DAILY, 14, **OPTIONS)


def test_with_no_points_it_takes_the_level_and_week_of_its_like_and_is_unsure(model):
    result = chordcast.forecast(
        DAILY, 14, model=model, future=plan(DAILY, DAYS[120:], cheap="budget", odd="unheard of")
    )
    cheap, odd, old = (result.forecasts.query("unique_id == @name") for name in ("cheap", "odd", "old 0"))
    np.testing.assert_allclose(cheap["forecast"], 200 * weekly_wave(DAYS[120:]), rtol=0.2)
    widths = [(rows["forecast-hi-80"] / rows["forecast-lo-80"].clip(1)).mean() for rows in (old, cheap, odd)]
    assert 1.2 * widths[0] < widths[1] < 2.5 < 10 < widths[2]
    said = dict(result.problems.query("kind == 'new_series'")[["unique_id", "message"]].to_numpy())
    assert "12 established series, above all those of the same range" in said["cheap"] and "range" not in said["odd"]


def test_its_own_few_points_outweigh_its_like(model):
    young = pd.DataFrame(
        {"unique_id": "young", "range": "budget", "ds": DAYS[116:120], "y": np.round(900 * weekly_wave(DAYS[116:120]))}
    )
    result = chordcast.forecast(young, 14, model=model, service_level=90, keep_paths=True, paths=30)
    np.testing.assert_allclose(result.forecasts["forecast"], 900 * weekly_wave(DAYS[120:]), rtol=0.1)
    assert len(result.paths) == 30 * 14 and result.answers["stock-90"][0] > result.answers["total"][0]


def test_the_default_preset_learns_from_a_collection_that_holds_a_new_series():
    young = pd.DataFrame({"unique_id": "young", "range": "budget", "ds": DAYS[117:120], "y": 200})
    problems = chordcast.forecast(pd.concat([DAILY, young]), 14, static="range").problems
    assert problems.query("unique_id == 'young'")["kind"].tolist() == ["new_series"]


def test_it_borrows_the_year_and_the_shape_of_other_launches():
    months = dates(60, "MS", "2018-01-01")
    ramp, year = (lambda ages: np.minimum((ages + 1) / 5, 1)), yearly_wave(months, 0.4)
    table = range_table(months[:48], year[:48], 30, (0, 14, 19, 25, 30), ramp)
    found = chordcast.forecast(table, 12, future=plan(table, months[48:], new="budget"), **OPTIONS).forecasts
    np.testing.assert_allclose(found["forecast"][-12:], 200 * year[48:] * ramp(np.arange(12)), rtol=0.25)


def test_the_intervals_of_new_series_hold():
    young = range_table(DAYS, weekly_wave(DAYS), 60, (118,), seed=1)
    table = pd.concat([range_table(DAYS, weekly_wave(DAYS), 16), young.assign(unique_id="new " + young["unique_id"])])
    rows = chordcast.backtest(table, 14, **OPTIONS).forecasts.query("unique_id.str.startswith('new')")
    assert 0.75 < rows["y"].between(rows["auto-lo-80"], rows["auto-hi-80"]).mean() < 0.92


def test_with_holidays_and_unsure_effects_a_new_slow_seller_stays_at_or_above_zero():
    slow = DAILY.assign(y=np.random.default_rng(0).poisson(0.5 + DAILY["ds"].dt.day % 3 // 2))
    past, future = (t.assign(promo=t["ds"].dt.day % 3 // 2) for t in (slow, plan(slow, DAYS[120:], new="budget")))
    found = chordcast.forecast(past, 14, future=future, covariates="promo", holidays="US", **OPTIONS).forecasts[-14:]
    assert (found["forecast-lo-95"] == 0).all() and found["forecast"].sum() > 3


def test_a_collection_that_goes_below_zero_lends_too():
    table = DAILY.assign(y=np.random.default_rng(0).normal(np.where(DAILY["range"] == "budget", -5, 10), 1))
    found = chordcast.forecast(table, 14, future=plan(table, DAYS[120:], new="budget"), **OPTIONS).forecasts[-14:]
    assert found["forecast"].between(-6.5, -3.5).all() and (found["forecast-lo-95"] < -6.5).all()


@pytest.mark.parametrize(
    ("count", "method", "said"), [(3, "auto", "aren't 5 series"), (12, "theta", "only --method auto")]
)
def test_with_nothing_to_borrow_from_it_is_named(count, method, said):
    table = range_table(DAYS[:120], np.ones(120), count)
    result = chordcast.forecast(table, 14, method=method, static="range", future=plan(table, DAYS[120:], new="budget"))
    (problem,) = result.problems.query("kind == 'no_forecast'").itertuples()
    assert problem.unique_id == "new" and said in problem.message and len(result.forecasts) == 14 * count
