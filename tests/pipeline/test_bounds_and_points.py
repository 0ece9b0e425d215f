"""--floor, --cap, --exclude and --point, which every method takes."""

import numpy as np
import pandas as pd
import pytest
from made_up import attempt, dates, noisy, yearly_wave
from sales import sales_table, table_of

import chordcast

METHODS = ["auto", "ets", "naive", "mean", "ensemble"]


@pytest.mark.parametrize("method", METHODS)
def test_forecasts_quantiles_and_paths_stay_within_the_bounds(method):
    table = table_of(share=np.clip(noisy(np.linspace(70, 97, 30), 0.03), 0, 100))
    options = {
        "quantiles": (0.001, 0.999),
        "keep_paths": True,
        "paths": 200,
        "pool": "rw_drift,naive" * (method in ("mean", "ensemble")),
    }
    result = chordcast.forecast(table, 24, method=method, floor=95, cap=100, **options)
    values = np.r_[result.forecasts.filter(like="forecast").to_numpy().ravel(), result.paths["value"]]
    assert 95 <= values.min() < 95 + 1e-9 and 99 < values.max() <= 100


def test_auto_rises_to_a_cap_and_stays_within_it():
    found = chordcast.forecast(table_of(share=40 + 1.5 * np.arange(36)), 12, cap=100).forecasts["forecast"]
    assert (np.diff(found) >= 0).all() and 92.5 < found.iloc[0] < 95 and found.iloc[-1] == 100


@pytest.mark.parametrize("method", ["auto", "snaive"])
def test_an_excluded_period_is_unknown(method):
    times = dates(60, "MS", "2018-01-01")
    sales = 100 * yearly_wave(times, 0.2)
    y = noisy(sales, 0.02)
    other = np.where((times >= "2021-03") & (times <= "2021-05"), 1e4, y)
    found = [attempt(times, each, sales, 12, method=method, exclude=[("2021-03", "2021-05")]) for each in (y, other)]
    np.testing.assert_array_equal(found[0][""], found[1][""])
    assert found[1].error < 0.05 and found[1].result.history["y"].max() == 1e4


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"floor": 5, "cap": 1}, "Swap them"),
        ({"cap": 1}, "values' own units"),
        ({"exclude": "2010:2030"}, "nothing is left"),
        ({"exclude": "2021-05:2021-03"}, "--exclude"),
        ({"point": "mode"}, "mean"),
    ],
)
def test_an_option_that_suits_no_series_is_an_error(options, said):
    with pytest.raises(chordcast.InputError, match=said):
        chordcast.forecast(sales_table(2), 3, method="naive", **options)


def test_an_option_that_does_not_suit_one_series_is_its_problem():
    table = pd.concat([table_of(fine=np.arange(20.0), large=500 + np.arange(20.0)), table_of(brief=[1.0, 2, 3])])
    result = chordcast.forecast(table, 3, method="naive", cap=100, exclude="0:4")
    assert result.problems[["unique_id", "kind"]].values.tolist() == [
        ["large", "outside_bounds"],
        ["brief", "no_forecast"],
    ]
    assert result.forecasts["forecast"].tolist() == [19] * 3 + [100] * 3


def test_the_point_can_be_the_mean_or_the_median_and_means_add_up_to_the_expected_total():
    table = table_of(skewed=noisy(np.full(200, 100.0), 0.8))
    found = {
        point: chordcast.forecast(table, 6, point=point, quantiles=0.5, service_level=95)
        for point in ("mean", "median")
    }
    mean, median = (found[point].forecasts for point in ("mean", "median"))
    np.testing.assert_allclose(median["forecast"], median["forecast-q-0.5"])
    assert 1.15 < mean["forecast"].sum() / median["forecast"].sum() < 1.7
    assert found["median"].answers["total"][0] == pytest.approx(median["forecast"].sum())
    assert found["median"].answers["expected-total"][0] == pytest.approx(mean["forecast"].sum())
