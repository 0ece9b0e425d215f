"""Seasons that a short history, a gap, a clock change or the frequency's default would hide."""

import holidays
import numpy as np
import pandas as pd
import pytest
from made_up import attempt, dates, noisy, weekly_wave, yearly_wave

import chordcast


@pytest.mark.parametrize(
    ("freq", "length", "horizon"), [("MS", 18, 12), ("MS", 23, 12), ("W-MON", 90, 40), ("D", 700, 150), ("B", 760, 120)]
)
def test_a_short_history_still_shows_its_year(freq, length, horizon):
    times = dates(length + horizon, freq)
    sales = 400 * yearly_wave(times, 0.5)
    assert attempt(times, noisy(sales, 0.04), sales, horizon).error < 0.09


def test_a_short_history_with_no_season_is_given_none():
    times, flat = dates(32, "MS"), np.full(32, 400.0)
    swings = [np.ptp(attempt(times, noisy(flat, 0.2, seed), flat, 12)[""]) for seed in range(10)]
    assert np.median(swings) < 40


def test_a_series_of_under_a_year_borrows_the_collections_season():
    times = dates(48, "MS")
    sales = 400 * yearly_wave(times, 0.5)
    parts = [pd.DataFrame({"unique_id": seed, "ds": times, "y": noisy(sales, 0.05, seed)})[:36] for seed in range(9)]
    young = chordcast.forecast(pd.concat([parts[0][27:], *parts[1:]]), 12).forecasts.query("unique_id == 0")
    assert np.abs(young["forecast"] / sales[36:] - 1).mean() < 0.12


CYCLES = {
    "the fifteenth": lambda times: np.where(times.day == 15, 3, 1),
    "month end": lambda times: np.where(times.days_in_month - times.day < 3, 1.8, 1),
    "fortnight": lambda times: np.where(np.arange(len(times)) % 14 == 4, 2.5, 1),
    "four weeks": lambda times: np.where(np.arange(len(times)) % 28 < 4, 1.8, 1),
    "nine days": lambda times: 1 + 0.5 * np.sin(np.arange(len(times)) * 2 * np.pi / 9),
}


@pytest.mark.parametrize("name", CYCLES)
def test_a_cycle_that_is_not_the_frequencys_own_is_found(name):
    times = dates(560, "D")
    sales = 100 * weekly_wave(times) * CYCLES[name](times)
    found = attempt(times, noisy(sales, 0.05), sales, 60)
    assert np.abs(found[""] / found.truth - 1).max() < 0.15


def test_a_fixed_date_comes_back_on_its_date_whatever_the_weekday():
    times = pd.date_range("2020-01-01", "2024-03-01")
    is_valentines = (times.month == 2) & np.isin(times.day, (13, 14))
    sales = 100 * weekly_wave(times) * np.where(is_valentines, 4, 1)
    found = attempt(times, noisy(sales, 0.06), sales, 30)
    assert np.abs(found[""] / found.truth - 1).max() < 0.2


def test_a_lull_that_has_begun_for_the_second_time_runs_its_course():
    times = pd.date_range("2022-01-03", "2024-01-08")
    sales = 100 * weekly_wave(times) * np.where((times.month == 12) & (times.day >= 24), 0.75, 1)
    found = attempt(times, noisy(sales, 0.02), sales, 14)
    assert np.abs(found[""] / found.truth - 1).max() < 0.08


def hourly_load(times, is_quiet, hours_to_fade):
    level = pd.Series(np.where(is_quiet, 0.75, 1)).rolling(hours_to_fade, min_periods=1).mean().to_numpy()
    return 1000 * (1 + 0.3 * np.sin((times.hour.to_numpy() - 9) * np.pi / 12)) * level


@pytest.mark.parametrize("hours_to_fade", [1, 8])
@pytest.mark.parametrize("last_day", ["2023-08-15", "2023-08-16"])
def test_a_fixed_date_starts_and_ends_as_sharply_as_it_did_before(hours_to_fade, last_day):
    times = pd.date_range("2021-07-01", f"{last_day} 23:00", freq="h")
    load = hourly_load(times, (times.month == 8) & (times.day == 15), hours_to_fade)
    found = attempt(times, noisy(load, 0.01), load, 24, preset="fast")
    assert np.abs(found[""] / found.truth - 1).max() < 0.12


@pytest.mark.parametrize("hours_to_fade", [1, 8])
@pytest.mark.parametrize("last_day", ["2023-09-04", "2023-09-05"])
def test_a_holiday_starts_and_ends_as_sharply_as_the_others_did(hours_to_fade, last_day):
    times = pd.date_range("2022-10-01", f"{last_day} 23:00", freq="h")
    days_off = pd.to_datetime(list(holidays.country_holidays("US", years=(2022, 2023))))
    load = hourly_load(times, times.normalize().isin(days_off), hours_to_fade)
    found = attempt(times, noisy(load, 0.01), load, 24, preset="fast", holidays="US")
    assert np.abs(found[""] / found.truth - 1).max() < 0.12


def test_a_gap_over_the_peak_is_unknown_and_no_straight_line():
    times = dates(60, "MS", "2019-01-01")
    sales = 500 * np.where(times.month >= 11, 2.5, 1)
    y = noisy(sales, 0.04)
    y[33:37] = np.nan
    found = attempt(times, y, sales, 12)
    assert found.error < attempt(times, noisy(sales, 0.04), sales, 12).error + 0.03
    assert found.result.history["observed"].tolist() == (~np.isnan(y[:48])).tolist()


@pytest.mark.parametrize("end", ["2023-03-28", "2023-03-31", "2023-10-31"])
def test_a_daily_pattern_follows_the_local_clock(end):
    times = pd.date_range(end=end, periods=24 * 45, freq="h", tz="Europe/Berlin")
    load = np.where(np.isin(times.hour, (7, 8, 18)), 300.0, 100.0)
    found = attempt(times, noisy(load, 0.03), load, 72)
    assert np.abs(found[""] / found.truth - 1).max() < 0.15


@pytest.mark.parametrize(("years_with_a_peak", "least", "most"), [((0, 1, 2), 2.2, 3.6), ((1,), 0.7, 1.6)])
def test_slow_sellers_share_a_peak_that_the_collection_has_repeated(years_with_a_peak, least, most):
    times, weeks = dates(135, "W-MON"), np.arange(135)
    rates = 0.6 * np.where((weeks % 52 == 28) & np.isin(weeks // 52, years_with_a_peak), 3, 1)
    sales = pd.DataFrame(np.random.default_rng(0).poisson(rates[:, None], (135, 80)), times)[:131]
    totals = chordcast.forecast(sales, 4).forecasts.groupby("ds")["forecast"].sum().to_numpy()
    assert least < totals[1] / totals[[0, 2, 3]].mean() < most
