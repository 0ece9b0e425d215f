"""A summed period knows how complete it is."""

import numpy as np
import pandas as pd
import pytest

import chordcast

WEEKLY, MONTHLY = ({"freq": freq, "aggregate": "sum"} for freq in ("weekly", "monthly"))


def days(start="2024-01-01", end="2024-12-29", freq="D", name="a", y=10.0):
    return pd.DataFrame({"unique_id": name, "ds": pd.date_range(start, end, freq=freq), "y": y})


def naive(table, **options):
    return chordcast.forecast(table, 2, method="naive", **options)


def said(result):
    return " ".join(result.notes)


def test_blank_days_are_scaled_up_by_what_those_weekdays_bring():
    table = days()
    table.loc[table.ds.dt.dayofweek == 5, "y"] = 40
    table.loc[table.ds == "2024-12-21", "y"] = np.nan
    result = naive(table[table.ds <= "2024-12-22"], **WEEKLY)
    assert result.history.iloc[-1][["y", "observed"]].tolist() == [60, False]
    assert result.forecasts.forecast.tolist() == pytest.approx([100, 100], rel=0.01)
    assert "'a' at 2024-12-21" in said(result)


def test_a_week_of_blanks_is_unknown_and_a_week_without_rows_is_zero():
    table = days()
    table.loc[table.ds.between("2024-03-04", "2024-03-10"), "y"] = np.nan
    history = naive(table[~table.ds.between("2024-04-01", "2024-04-07")], **WEEKLY).history.set_index("ds")
    assert history.index[~history.observed].tolist() == [pd.Timestamp("2024-03-04")]
    assert history.y["2024-04-01"] == 0


def test_blanks_are_zeros_when_the_user_says_so_or_that_weekday_is_always_blank():
    table = days()
    table.loc[table.ds.dt.dayofweek == 6, "y"] = np.nan
    assert naive(table, **WEEKLY).history.observed.all()
    table.loc[100, "y"] = np.nan
    assert not naive(table, **WEEKLY).history.observed.all()
    assert naive(table, missing="zero", **WEEKLY).history.observed.all()


@pytest.mark.parametrize(
    ("rows", "freq", "whole", "unfinished"),
    [
        ("D", "monthly", "2024-11-30", "2024-12-18"),
        ("D", "ME", "2024-11-30", "2024-12-02"),
        ("D", "W-SUN", "2024-12-01", "2024-12-04"),
        ("B", "weekly", "2024-11-29", "2024-12-05"),
        ("B", "monthly", "2024-11-29", "2024-12-30"),
        ("W-MON", "monthly", "2024-11-25", "2024-12-16"),
        ("MS", "quarterly", "2024-12-01", "2025-02-01"),
        ("h", "daily", "2024-02-03 23:00", "2024-02-04 15:00"),
    ],
)
def test_only_an_unfinished_last_period_is_set_aside(rows, freq, whole, unfinished):
    start = "2024-01-01" if rows != "MS" else "2018-01-01"
    finished = naive(days(start, whole, rows), freq=freq, aggregate="sum")
    assert finished.history.observed.all() and "part-way" not in said(finished)
    result = naive(days(start, unfinished, rows), freq=freq, aggregate="sum")
    assert result.history.observed.tolist()[-2:] == [True, False] and "part-way through the last" in said(result)
    assert result.forecasts.forecast[0] == pytest.approx(finished.forecasts.forecast[0], rel=0.1)
    assert result.forecasts.ds[0] > result.history.ds.iloc[-1]


def test_the_remedy_for_a_period_that_is_whole_works():
    table = pd.concat([days(end="2024-12-20"), days("2024-12-31", "2024-12-31", y=0.0)])
    assert naive(table, **MONTHLY).forecasts.forecast[0] == 200


def test_a_first_period_is_unfinished_for_the_table_or_for_a_series_that_starts_late():
    table = pd.concat([days("2024-01-20", "2024-11-30"), days("2024-05-25", "2024-11-30", name="b")])
    history = naive(table, **MONTHLY).history
    assert history[~history.observed][["unique_id", "y"]].to_numpy().tolist() == [["a", 120], ["b", 70]]


def test_a_series_of_one_unfinished_period_is_scaled_up():
    table = pd.concat([days(end="2024-11-15"), days("2024-11-01", "2024-11-15", name="b")])
    assert naive(table, **MONTHLY).forecasts.query("unique_id == 'b'").forecast.iloc[0] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize(
    ("origin", "freq", "last", "is_whole"),
    [
        ("2024-05-06", "weekly", "2024-05-06", True),
        ("2024-05-08", "weekly", "2024-05-06", False),
        ("2024-05-12", "weekly", "2024-05-06", True),
        ("2024-05-08", "W-SUN", "2024-05-05", True),
    ],
)
def test_an_origin_names_a_period_or_cuts_it_short(origin, freq, last, is_whole):
    result = naive(days(), freq=freq, aggregate="sum", origin=origin)
    assert result.history.iloc[-1][["ds", "observed"]].tolist() == [pd.Timestamp(last), is_whole]
    assert result.forecasts.forecast[0] == pytest.approx(70)


def test_a_backtest_ends_before_an_unfinished_period():
    found = chordcast.backtest(days(end="2024-12-25"), 1, method="naive", windows=2, **WEEKLY)
    assert found.forecasts.y.tolist() == [70, 70] and found.forecasts.ds.max() == pd.Timestamp("2024-12-16")


def test_a_review_scores_no_unfinished_period():
    result = naive(days(end="2024-11-24"), **WEEKLY)
    review = chordcast.review(result, days(end="2024-12-03"), **WEEKLY)
    assert review.by_step.step.tolist() == [1] and review.anomalies.empty


def test_a_total_of_an_unfinished_period_does_not_collapse():
    table = pd.concat([days(end="2024-12-10", name=name) for name in "abc"]).rename(columns={"unique_id": "item"})
    total = naive(table, hierarchy="item", **MONTHLY).forecasts.query("level == 'total'")
    assert total.forecast.tolist() == pytest.approx([900, 900])
