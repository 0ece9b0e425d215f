"""Intervals as wide as the history warrants, and trends that go on."""

import numpy as np
import pytest
from made_up import attempt, dates, noisy, weekly_wave

import chordcast
from chordcast.data.collection import Collection


def test_a_nearly_exact_series_gets_a_narrow_interval():
    times = dates(148, "D")
    sales = 1000 * weekly_wave(times)
    found = attempt(times, noisy(sales, 0.0005), sales, 28)
    assert found.error < 0.001 and (found["-hi-95"] - found["-lo-95"]).mean() < 10


def test_one_returned_item_does_not_remove_the_floor():
    y = np.random.default_rng(0).poisson(0.6, 228).astype(float)
    y[150] = -1
    found = attempt(dates(228, "D"), y, y, 28)
    assert found["-lo-95"].min() == 0 and list(found.repairs.values()) == ["return"]


def test_a_load_that_dips_below_zero_for_hours_has_no_returns():
    y = np.round(np.maximum(3 + 4 * np.sin(np.arange(1000) * np.pi / 12), 0))
    y[[905, 906, 907, 929, 930, 931, 953, 954, 955]] = -2
    assert "return" not in attempt(dates(1000, "h"), y, y, 24).repairs.values()


@pytest.mark.parametrize("course", [lambda t: 900 - 7.0 * t, lambda t: 50 * 1.035**t], ids=["falling", "compounding"])
def test_a_long_steady_trend_is_not_damped_away(course):
    signal = course(np.arange(90))
    assert attempt(dates(90, "MS"), noisy(signal, 0.012), signal, 18).error < 0.04


def test_ets_sees_nine_years_of_growth():
    signal = 1000 + 150.0 * np.arange(15)
    errors = [attempt(dates(15, "YS"), noisy(signal, 0.03, seed), signal, 6, method="ets").error for seed in range(9)]
    assert np.median(errors) < 0.06


def test_the_interval_of_tbats_stays_finite_after_a_jump():
    for seed in range(5):
        y = noisy(np.where(np.arange(28) < 15, 20.0, 300.0), 0.1, seed)
        assert attempt(dates(28, "QS"), y, y, 8, method="tbats")["-hi-95"].max() < 20 * 300


def test_the_interval_of_nnetar_covers_on_short_series():
    walks = 100 + np.random.default_rng(0).normal(size=(80, 26)).cumsum(axis=1)
    table = Collection.from_arrays(list(map(str, range(80))), list(walks[:, :20]))
    found, actual = chordcast.forecast(table, 6, method="nnetar").forecasts, walks[:, 20:].ravel()
    assert np.mean((found["forecast-lo-95"] <= actual) & (actual <= found["forecast-hi-95"])) > 0.8
