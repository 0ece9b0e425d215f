"""A total's history is the sum of what happened, and what is certainly zero stays exactly zero."""

import numpy as np
import pandas as pd
import pytest
from shops import assert_adds_up

import chordcast
from chordcast.hierarchy import draws

KEYS = ["region", "store"]
WAYS = ["auto", "bottom-up", "top-down", "ols", "wls", "mint", "none"]
DAYS = pd.date_range("2024-01-01", periods=124)
PATHS = {"keep_paths": True, "paths": 40, "service_level": 95, "quantiles": 0.999}


def stores(count=6):
    random = np.random.default_rng(0)
    sales = [random.poisson(20 + 10 * number, len(DAYS)) * 1.0 for number in range(count)]
    return pd.concat(
        [pd.DataFrame({"region": f"r{n % 2}", "store": f"s{n}", "ds": DAYS, "y": y}) for n, y in enumerate(sales)],
        ignore_index=True,
    )


def forecast(table, horizon=4, **options):
    return chordcast.forecast(table, horizon, **({"hierarchy": "region/store", "method": "theta"} | options))


def assert_exactly_zero(result, where):
    rows = result.forecasts.query(where)
    assert len(rows) and not rows.filter(like="forecast").to_numpy().any()
    assert not result.paths.query(where)["value"].any()


@pytest.mark.parametrize("reading", [{"freq": "weekly", "aggregate": "sum"}, {"missing": "zero"}])
def test_a_customer_without_recent_orders_adds_nothing_to_a_total(reading):
    lines = stores().query("ds <= '2024-04-28' and not (store == 's1' and ds > '2024-04-14')")
    history = forecast(lines, **reading).history
    total = history.query("level == 'total'")
    assert total["y"].sum() == lines["y"].sum() and total["observed"].all()
    assert_adds_up(history, "y", KEYS)


def test_a_total_that_lacks_a_late_part_is_marked_and_neither_collapses_nor_is_scored():
    table = stores().query("not (store == 's2' and ds > '2024-05-01')")
    result = forecast(table, method="naive", reconcile="none")
    total = result.history.query("level == 'total'")
    np.testing.assert_allclose(total["y"], table.groupby("ds")["y"].sum())
    assert total["observed"].tolist()[-3:] == [True, False, False]
    assert result.forecasts["forecast"][0] > total["y"].iloc[-1] + 25
    tested = chordcast.backtest(table, 4, hierarchy="region/store", method="naive").forecasts.set_index("unique_id")
    assert tested.loc["total", "y"].isna().tolist() == [False, False, True, True]
    assert tested.loc["r1", "y"].notna().all()


@pytest.mark.parametrize("floor", [None, 5])
@pytest.mark.parametrize("way", WAYS)
def test_an_ended_series_stays_zero(way, floor):
    table = stores().query("not (store == 's5' and ds > '2024-03-01')")
    table.loc[(table["store"] == "s4") & (table["ds"] > "2024-03-01"), "y"] = 0
    result = forecast(table, reconcile=way, floor=floor, **PATHS)
    assert_exactly_zero(result, "store in ('s4', 's5')")
    assert not result.answers.query("store in ('s4', 's5')")["stock-95"].any()
    assert set(result.problems.query("kind == 'ended'")["unique_id"]) == {"r0/s4", "r1/s5"}
    if way != "none":
        assert_adds_up(result.forecasts, "forecast", KEYS)
        assert_adds_up(result.paths, "value", KEYS, by=("ds", "path"))


@pytest.mark.parametrize("way", WAYS[:-1])
def test_a_closed_store_stays_zero_and_so_does_a_region_of_closed_stores(way):
    table = stores()
    table["open"] = np.random.default_rng(1).random(len(table)) > 0.1
    table.loc[(table["region"] == "r1") & (table["ds"] == DAYS[-2]), "open"] = False
    table["y"] = (table["y"] * table["open"]).where(table["ds"] < DAYS[-4])
    result = forecast(table, covariates="open", reconcile=way, **PATHS)
    assert_exactly_zero(result, f"region == 'r1' and '{DAYS[-2]}' <= ds <= '{DAYS[-2]}'")
    assert_adds_up(result.forecasts, "forecast", KEYS)


@pytest.mark.parametrize("way", ["auto", "top-down"])
def test_a_new_product_is_zero_before_its_launch_whatever_the_floor(way):
    table = stores().assign(promo=lambda rows: rows["ds"].dt.day % 5 == 0)
    history, plan = table[table["ds"] < DAYS[-4]], table[table["ds"] >= DAYS[-4]].drop(columns="y")
    future = pd.concat([plan, plan.query("store == 's0'")[2:].assign(store="new")])
    options = {"method": "auto", "preset": "fast", "covariates": "promo", "future": future, "floor": 3}
    result = forecast(history, reconcile=way, **options, **PATHS)
    assert_exactly_zero(result, f"store == 'new' and ds < '{DAYS[-2]}'")
    assert result.forecasts.query("store == 'new'")["forecast-lo-95"].iloc[-1] >= 3


def test_a_slow_seller_or_a_seasonal_one_has_not_ended():
    months = pd.date_range("2021-11-01", periods=24, freq="MS")
    sales = {"slow": np.arange(24) % 9 == 0, "winter": 50 * (months.month > 10), "steady": 20 + np.arange(24) % 3}
    table = pd.concat(pd.DataFrame({"item": name, "ds": months, "y": 1.0 * y}) for name, y in sales.items())
    result = forecast(table, 2, hierarchy="item", method="snaive")
    assert "ended" not in set(result.problems["kind"])
    assert result.forecasts.query("item == 'winter'")["forecast"].min() > 40


@pytest.mark.parametrize("way", WAYS[:-1])
def test_a_lower_bound_of_zero_stays_zero(way):
    table = stores(12)
    table["y"] *= np.random.default_rng(2).random(len(table)) < 0.3
    alone, found = (forecast(table, reconcile=each, method="auto", preset="fast").forecasts for each in ("none", way))
    is_zero = (alone["forecast-lo-80"] == 0) & alone["store"].notna()
    assert is_zero.sum() > 30 and not found["forecast-lo-95"][is_zero].any()


def test_many_paths_over_a_long_horizon_still_add_up_and_differ(monkeypatch):
    monkeypatch.setattr(draws, "_MOST_STEPS_HELD", 2)
    result = forecast(stores(4), keep_paths=True, paths=3001)
    assert_adds_up(result.paths, "value", KEYS, by=("ds", "path"))
    paths = result.paths.query("store == 's3'")["value"].to_numpy().reshape(3001, 4)
    assert len(np.unique(paths[:, 3])) > 2990
    np.testing.assert_allclose(paths.mean(axis=0), result.forecasts.query("store == 's3'")["forecast"], rtol=0.005)
