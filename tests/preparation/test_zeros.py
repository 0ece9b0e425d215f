"""Closed times, an off-season and a stock-out are not a product that stopped."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up import attempt, dates, noisy, weekly_wave

import chordcast


@pytest.mark.parametrize("last_hour", ["2021-02-21 23:00", "2021-02-22 05:00", "2021-02-24 13:00"])
def test_a_shop_that_closes_at_night_and_on_sundays_opens_again(last_hour):
    times = pd.date_range("2021-01-04", pd.Timestamp(last_hour) + pd.Timedelta(hours=96), freq="h")
    is_open = (times.hour >= 9) & (times.hour < 19) & (times.dayofweek < 6)
    rate = is_open * (30 + 10 * np.sin(times.hour.to_numpy() / 3))
    found = attempt(times, np.random.default_rng(1).poisson(rate), rate, 96)
    assert "stopped" not in found.kinds and found.error < 0.12
    assert not found["-hi-95"][~is_open[-96:]].any()


@pytest.mark.parametrize(("freq", "years", "horizon"), [("D", 2.2, 150), ("W-MON", 3.2, 30), ("MS", 3.2, 12)])
def test_a_summer_product_sells_again_next_summer(freq, years, horizon):
    times = pd.date_range(
        "2020-01-01", periods=round(years * {"D": 365, "W-MON": 52, "MS": 12}[freq]) + horizon, freq=freq
    )
    sales = 200 * np.isin(times.month, (5, 6, 7, 8, 9))
    found = attempt(times, noisy(sales, 0.1), sales, horizon)
    assert "stopped" not in found.kinds and found.error < 0.2


def test_a_stock_out_that_has_ended_lowers_nothing():
    times = dates(300, "D")
    sales = 50 * weekly_wave(times)
    y = noisy(sales, 0.1)
    y[255:267] = 0
    found = attempt(times, y, sales, 28)
    assert found.error < 0.06 and found.repairs == dict.fromkeys(times[255:267], "stock_out")


@pytest.mark.parametrize("days", [3, 10])
def test_where_a_stock_out_may_be_the_end_the_interval_holds_both(days):
    times = dates(228, "D")
    y = noisy(np.full(228, 40.0), 0.1)
    y[200 - days : 200] = 0
    found = attempt(times, y, y, 28)
    assert found.kinds == {"paused"} and not found["-lo-95"].any()
    assert (found["-hi-95"] > 40).all() and 20 < found[""][-1] < 42


def test_a_product_that_has_long_sold_nothing_has_stopped():
    times = dates(428, "D")
    y = noisy(np.full(428, 40.0), 0.1) * (np.arange(428) < 310)
    found = attempt(times, y, y, 28)
    assert "stopped" in found.kinds and found[""].max() < 1


def test_zeros_before_a_launch_are_no_part_of_the_history():
    times = dates(48, "MS")
    sales = 300.0 * (np.arange(48) >= 22)
    found = attempt(times, noisy(sales, 0.05), sales, 12)
    assert found.error < 0.05 and set(found.repairs.values()) == {"before_launch"}


def test_a_model_of_the_first_format_no_longer_takes_a_stock_out_for_the_end():
    model = chordcast.load_model(Path(__file__).parents[1] / "stored" / "format_1" / "auto.model")
    y = noisy(np.full(206, 40.0), 0.1)
    y[196:200] = 0
    found = attempt(dates(206, "D"), y, y, 6, model=model, season_length=1)
    assert found.kinds == {"paused"} and found[""].min() > 5 and found["-hi-95"].min() > 35


def test_a_quiet_spell_like_many_before_it_is_no_outage_in_hourly_data():
    random = np.random.default_rng(0)
    spells = [
        np.r_[random.poisson(6, random.integers(50, 90)) + 1, np.zeros(random.integers(6, 12))] for _ in range(12)
    ]
    y = np.concatenate(spells)
    table = pd.DataFrame({"unique_id": "stop", "ds": dates(len(y), "h"), "y": y})
    result = chordcast.forecast(table, 24, preset="fast")
    assert result.problems.empty and result.repairs.empty
    assert result.forecasts["forecast"][12:].min() > 0 and result.forecasts["forecast-hi-80"][12:].min() >= 7


def test_one_sale_in_a_long_quiet_is_not_the_start_of_a_stock_out():
    y = np.zeros(600)
    y[[40, 190, 310, 500]] = 1
    result = chordcast.forecast(pd.DataFrame({"unique_id": "stop", "ds": dates(600, "h"), "y": y}), 24, preset="fast")
    assert result.problems.empty and result.repairs.empty and result.forecasts["forecast"].max() < 0.05
