"""One forecast that adds up, from item to company."""

import numpy as np
import pandas as pd
import pytest
from shops import HIERARCHY, KEYS, assert_adds_up, chain_table

import chordcast
from chordcast.hierarchy import base, reconciliation, summing
from chordcast.pipeline import reconciling

WAYS = ["auto", "bottom-up", "top-down", "ols", "wls", "mint"]


def forecast(table, horizon=4, **options):
    return chordcast.forecast(table, horizon, **({"hierarchy": HIERARCHY, "method": "theta"} | options))


def test_every_level_has_rows_with_its_name_and_keys():
    result = forecast(chain_table())
    rows = result.forecasts
    assert list(rows)[:7] == ["unique_id", "level", *KEYS, "ds", "forecast"]
    assert rows.drop_duplicates("level")[["unique_id", "level"]].values.tolist() == [
        *(["total", "total"], ["r0", "region"], ["p0", "product"], ["r0/s00", "region/store"]),
        *(["r0/p0", "region*product"], ["r0/s00/p0", HIERARCHY]),
    ]
    assert len(rows) == 21 * 4 and any("as holdouts chose" in note for note in result.notes)
    assert_adds_up(rows, "forecast")
    assert_adds_up(result.history, "y")


@pytest.mark.parametrize("way", WAYS)
def test_forecasts_and_paths_add_up_within_the_bounds(way):
    table = chain_table()
    floor, cap = table["y"].quantile([0.15, 0.85])
    result = forecast(table, reconcile=way, floor=floor, cap=cap, keep_paths=True, paths=50)
    assert_adds_up(result.forecasts, "forecast")
    assert_adds_up(result.paths, "value", by=("ds", "path"))
    bottom = np.r_[result.forecasts.dropna().filter(like="forecast").to_numpy().ravel(), result.paths.dropna()["value"]]
    assert bottom.min() == pytest.approx(floor) and bottom.max() == pytest.approx(cap)
    assert result.forecasts["forecast"][0] > 4 * cap


def test_unreconciled_levels_are_each_series_own_mean_and_ols_is_their_projection():
    table = chain_table()
    alone, result = forecast(table, reconcile="none"), forecast(table, reconcile="ols")
    plain = chordcast.forecast(alone.history[["unique_id", "ds", "y"]], 4, method="theta", point="mean").forecasts
    np.testing.assert_allclose(alone.forecasts["forecast"], plain["forecast"])
    keys = alone.forecasts[KEYS][::4].to_numpy()
    sums = ((keys[:, None] == keys[None, -8:]) | pd.isna(keys)[:, None]).all(axis=2).astype(float)
    expected = sums @ np.linalg.lstsq(sums, plain["forecast"].to_numpy().reshape(-1, 4))[0]
    np.testing.assert_allclose(result.forecasts["forecast"], expected.ravel())


def test_intervals_and_answers_are_those_of_the_paths_and_do_not_depend_on_keeping_them():
    options = {"service_level": 90, "max_quantiles": 0.5, "exceed": 400}
    kept, plain = forecast(chain_table(), keep_paths=True, **options), forecast(chain_table(), **options)
    pd.testing.assert_frame_equal(kept.forecasts, plain.forecasts)
    pd.testing.assert_frame_equal(kept.answers, plain.answers)
    paths = kept.paths["value"].to_numpy().reshape(21, 1000, 4)
    np.testing.assert_allclose(kept.answers["stock-90"], np.quantile(paths.sum(axis=2), 0.9, axis=1))
    np.testing.assert_allclose(kept.forecasts["forecast-hi-80"], np.quantile(paths, 0.9, axis=1).ravel(), rtol=0.015)
    np.testing.assert_allclose(kept.forecasts["forecast"], paths.mean(axis=1).ravel(), rtol=0.002)


@pytest.mark.parametrize("shared", [0.0, 0.15])
def test_intervals_hold_at_every_level_whether_or_not_series_move_together(shared):
    table = chain_table(72, regions=3, stores=2, products=3, shared=shared)
    tested = chordcast.backtest(table, 4, hierarchy=HIERARCHY, method="snaive", windows=8, level=80)
    coverage = tested.by_level.query("method == 'snaive'").set_index("level")["coverage-80"]
    assert coverage.drop("total").between(0.68, 0.92).all() and 0.6 < coverage["total"] < 0.97
    assert list(tested.scores)[:2] == ["unique_id", "level"]
    assert_adds_up(tested.forecasts, "snaive")


def test_a_sum_of_many_slow_sellers_is_neither_too_low_nor_too_unsure():
    rows, totals = pd.DataFrame({"item": np.repeat(np.arange(200), 60), "ds": np.tile(np.arange(60), 200)}), []
    for seed in range(3):  # One history's total may end on a lucky run.
        table = rows.assign(y=np.random.default_rng(seed).poisson(0.4, len(rows)))
        totals.append(forecast(table, 3, hierarchy="item", method="auto", preset="fast", season_length=1).forecasts[:3])
    total = pd.concat(totals)
    assert 74 < total["forecast"].mean() < 86  # truly 80
    assert (total["forecast-hi-80"] - total["forecast-lo-80"]).between(15, 48).all()  # truly 23


def test_chunks_blocks_and_the_order_of_rows_change_nothing(monkeypatch):
    table, options = chain_table(), {"service_level": 90, "keep_paths": True, "paths": 20}
    expected = forecast(table, **options)
    for module, name in (
        (summing, "_MOST_CELLS"),
        (reconciliation, "_MOST_DRAWS_HELD"),
        (reconciling, "_BLOCK_NUMBERS"),
    ):
        monkeypatch.setattr(module, name, 500)
    found = forecast(table.sample(frac=1, random_state=0), chunk_size=3, **options)
    for name in ("forecasts", "answers", "paths", "weights"):
        first, second = (
            getattr(each, name).sort_values("unique_id", kind="stable", ignore_index=True) for each in (expected, found)
        )
        pd.testing.assert_frame_equal(first, second, rtol=1e-9)


def test_a_large_hierarchy_skips_the_methods_holdouts_and_says_so(monkeypatch):
    monkeypatch.setattr(base, "MOST_TRIED_SERIES", 10)
    result = forecast(chain_table())
    assert "the usual blend" in result.notes[-1]
    assert_adds_up(result.forecasts, "forecast")


def test_series_may_start_late_end_late_or_have_ended():
    table = chain_table()
    age = table.groupby(KEYS).cumcount()
    name = table["store"] + table["product"]
    table = table[~((name == "s00p0") & (age < 25) | (name == "s01p0") & (age > 38) | (name == "s10p0") & (age > 20))]
    result = forecast(table, method="auto", preset="fast")
    rows = result.forecasts.set_index("unique_id")
    assert rows["ds"].nunique() == 4 and "1 series ('r1/s10/p0') count as zero" in " ".join(result.notes)
    assert rows.loc["r1/s10/p0", "forecast"].max() == 0 and rows.loc["r0/s01/p0", "forecast"].min() > 15
    assert_adds_up(result.forecasts, "forecast")
    total = result.history.query("level == 'total'")
    np.testing.assert_allclose(total["y"], table.groupby("ds")["y"].sum())
    assert total["observed"].tolist() == [True] * 39 + [False]


def test_nothing_after_an_origin_reaches_a_total_through_a_gap():
    table = chain_table()
    table.loc[33:37, "y"] = np.nan
    other = table.assign(y=table["y"].where(table.groupby(KEYS).cumcount() < 36, table["y"] * 50))
    first, second = (chordcast.backtest(each, 4, hierarchy=HIERARCHY, method="theta") for each in (table, other))
    pd.testing.assert_frame_equal(first.forecasts.drop(columns="y"), second.forecasts.drop(columns="y"))


def test_a_series_with_no_value_is_named_and_a_failed_one_stays_in_its_totals(monkeypatch):
    table = chain_table()
    table.loc[:39, "y"] = np.nan
    with_forecast = base.with_forecast

    def failing(numbers, series, distribution):
        if series.id == "r1/s11/p1" and np.ptp(distribution.mean):
            raise FloatingPointError("the forecast isn't finite")
        return with_forecast(numbers, series, distribution)

    monkeypatch.setattr(base, "with_forecast", failing)
    result = forecast(table)
    assert result.problems[["unique_id", "kind"]].values.tolist() == [
        ["r1/s11/p1", "stand_in"],
        ["r0/s00/p0", "no_forecast"],
    ]
    assert "No total includes 1 series ('r0/s00/p0')" in " ".join(result.notes)
    assert result.forecasts["forecast"][-4:].mean() == pytest.approx(table["y"][-8:].mean(), rel=0.15)
    assert_adds_up(result.forecasts, "forecast")


@pytest.fixture(scope="module")
def promoted():
    """The history, and a plan in two scenarios. Region r0 is closed on the plan's second day."""
    table = chain_table(160, freq="D")
    random = np.random.default_rng(1)
    table["promo"] = random.random(len(table)) < 0.3
    table["open"] = ~((table["region"] == "r0") & (table["ds"].dt.dayofyear % 11 == 4))
    table["weather"] = random.choice(["sun", "rain"], 160)[table.groupby(KEYS).cumcount()]
    table["y"] *= (1 + table["promo"]) * table["open"]
    is_past = table.groupby(KEYS).cumcount() < 156
    plan = table[~is_past].drop(columns="y")
    return table[is_past], pd.concat(
        [plan.assign(scenario="none", promo=False), plan.assign(scenario="all", promo=True)]
    )


def test_drivers_and_scenarios_reach_every_level(promoted):
    result = forecast(promoted[0], future=promoted[1], covariates="promo,open,weather", method="auto", preset="fast")
    rows = result.forecasts
    assert_adds_up(rows, "forecast", by=("ds", "scenario"))
    totals = rows.query("level == 'total'").groupby("scenario")["forecast"].sum()
    assert totals["all"] / totals["none"] == pytest.approx(2, rel=0.12)
    assert not rows.query("region == 'r0' and ds.dt.day == 7").filter(like="forecast").to_numpy().any()
    np.testing.assert_allclose(
        result.effects[["baseline", "promo", "open", "weather"]].sum(axis=1), rows["forecast"], atol=1e-6
    )


def test_a_saved_model_knows_its_hierarchy_and_a_new_product_adds_to_its_totals(promoted, tmp_path):
    history, plan = promoted[0], promoted[1].query("scenario == 'none'").drop(columns="scenario")
    chordcast.train(history, 4, hierarchy=HIERARCHY, covariates="promo,open", preset="fast").save(tmp_path / "m")
    launch = plan.query("store == 's10' and product == 'p0'")[1:].assign(product="new")
    before, after = (
        chordcast.forecast(history, 4, model=tmp_path / "m", future=each) for each in (plan, pd.concat([plan, launch]))
    )
    assert_adds_up(after.forecasts, "forecast")
    added = after.forecasts.query("unique_id == 'r1/s10/new'")["forecast"].to_numpy()
    assert added[0] == 0 and added[1:].min() > 20
    np.testing.assert_allclose(after.forecasts["forecast"][:4] - before.forecasts["forecast"][:4], added, atol=0.5)


def test_a_model_trained_without_levels_serves_a_hierarchy():
    table = chain_table()
    model = chordcast.train(table, 4, id_col=KEYS, preset="fast")
    assert_adds_up(chordcast.forecast(table, 4, model=model, hierarchy=HIERARCHY).forecasts, "forecast")
