"""Effects are recovered from a shop whose true ones are known, and add up."""

import holidays
import numpy as np
import pandas as pd
import pytest

import chordcast
from scripts.made_up_shop import ELASTICITY, HOLIDAY_DROP, PROMOTION_LIFT, shop_table

PRODUCTS = {"Drinks": [f"drink {number}" for number in range(10)], "Bakery": [f"cake {number}" for number in range(10)]}
DRIVERS = {
    "id_col": "product",
    "value_col": "units",
    "covariates": "price,promo",
    "holidays": "US",
    "static": "category",
}
TABLE = shop_table(PRODUCTS, 714)
HISTORY, AHEAD = TABLE[TABLE["date"] < "2024-11-18"], TABLE[TABLE["date"] >= "2024-11-18"]
PLAN = AHEAD[["product", "date", "price", "promo"]].assign(
    price=AHEAD["product"].map(HISTORY.groupby("product")["price"].median())
)
SCENARIOS = {
    "usual": PLAN.assign(promo=0),
    "promoted": PLAN.assign(promo=1),
    "dearer": PLAN.assign(promo=0, price=1.1 * PLAN["price"]),
}
FUTURE = pd.concat(plan.assign(scenario=name) for name, plan in SCENARIOS.items())


@pytest.fixture(scope="module")
def model():
    return chordcast.train(HISTORY, 28, **DRIVERS)


@pytest.fixture(scope="module")
def result(model):
    return chordcast.forecast(HISTORY, 28, model=model, future=FUTURE, id_col="product", value_col="units")


def ratios(result, scenario, driver, rows):
    effects = (
        result.effects.query(f"scenario == '{scenario}' and {rows}").groupby("unique_id")[[driver, "baseline"]].sum()
    )
    return effects[driver] / effects["baseline"]


def test_the_lift_elasticity_and_holiday_are_recovered_for_every_product_promoted_or_not(result):
    assert not HISTORY.query("product == 'cake 9'")["promo"].any()
    np.testing.assert_allclose(ratios(result, "promoted", "promo", "ds.dt.month == 12"), PROMOTION_LIFT, rtol=0.1)
    elasticities = np.log1p(ratios(result, "dearer", "price", "ds.dt.month == 12")) / np.log(1.1)
    np.testing.assert_allclose(elasticities, ELASTICITY, rtol=0.1)
    np.testing.assert_allclose(ratios(result, "usual", "holidays", "ds.dt.day == 28"), HOLIDAY_DROP, rtol=0.1)


def test_effects_add_up_to_the_forecast_in_every_scenario(result):
    assert list(result.effects) == ["unique_id", "scenario", "ds", "baseline", "price", "promo", "holidays"]
    np.testing.assert_allclose(result.effects.iloc[:, 3:].sum(axis=1), result.forecasts["forecast"], rtol=1e-12)


def test_the_intervals_hold_on_promotion_days():
    tested = chordcast.backtest(TABLE, 28, windows=5, level=80, preset="fast", **DRIVERS)
    rows = tested.forecasts.merge(TABLE.query("promo == 1"), left_on=["unique_id", "ds"], right_on=["product", "date"])
    assert 0.75 <= rows["y"].between(rows["auto-lo-80"], rows["auto-hi-80"]).mean() <= 0.85
    assert any("actual values" in note for note in tested.notes)


@pytest.mark.parametrize("method", ["ets", "snaive", "combination"])
def test_every_method_takes_drivers_and_its_paths_carry_them(method):
    some = [table[table["product"] < "cake 4"] for table in (HISTORY, FUTURE)]
    pool = {"pool": "snaive,theta"} if method == "combination" else {}
    found = chordcast.forecast(some[0], 28, future=some[1], method=method, keep_paths=True, paths=50, **DRIVERS, **pool)
    for table, column in ((found.forecasts, "forecast"), (found.paths, "value")):
        sums = table.groupby("scenario")[column].sum()
        assert sums["promoted"] / sums["usual"] == pytest.approx(1 + PROMOTION_LIFT, rel=0.05)


def test_useless_covariates_get_no_effect_and_a_disguised_target_a_warning():
    random, some = np.random.default_rng(0), TABLE[TABLE["product"] < "cake 6"]
    extras = {"noise": random.normal(size=len(some)), "trend": some["date"].astype("int64") / 1e15, "same": 1.5}
    options = DRIVERS | {"covariates": ["price", "promo", *extras], "method": "theta"}
    given = some.assign(**extras, units=some["units"].where(some["date"] < "2024-11-18"))
    effects = chordcast.forecast(given, 28, **options).effects
    assert not effects[list(extras)].to_numpy().any() and effects["promo"].any()
    options = DRIVERS | {"covariates": "revenue", "method": "naive"}
    notes = chordcast.backtest(some.assign(revenue=4.0 * some["units"]), 7, **options).notes
    assert any("revenue moves almost exactly with the values" in note for note in notes)


def test_a_slow_index_is_not_credited_with_each_products_own_season():
    random, weeks = np.random.default_rng(0), pd.date_range("2022-01-03", periods=65, freq="W-MON")
    index = 200 + np.cumsum(0.1 + 0.15 * np.sin(np.arange(65) / 7))
    shapes = np.cumsum(random.normal(0, 0.08, (40, 52)), axis=1)
    shapes -= shapes[:, -1:] * np.arange(52) / 51
    sales = 100 * np.exp(np.tile(shapes, 2)[:, :65] + random.normal(0, 0.05, (40, 65)))
    table = pd.concat(pd.DataFrame({"unique_id": n, "ds": weeks, "y": y, "cpi": index}) for n, y in enumerate(sales))
    assert not chordcast.train(table, 39, covariates="cpi", preset="fast").preparation.effects.trust


def test_a_markdown_that_all_shops_began_at_christmas_is_not_credited_with_it():
    random, weeks = np.random.default_rng(0), pd.date_range("2022-02-07", periods=104, freq="W-MON")
    is_feast = (weeks.month == 12) & (weeks.day < 25)
    sales = 100 * np.exp(0.3 * is_feast * (weeks.year.to_numpy() - 2021) + random.normal(0, 0.05, (40, 104)))
    markdowns = np.where(weeks > "2023-11-01", (1 + 4 * is_feast) * random.lognormal(5, 0.1, (40, 104)), np.nan)
    rows = (pd.DataFrame({"unique_id": n, "ds": weeks, "y": sales[n], "markdown": markdowns[n]}) for n in range(40))
    assert not chordcast.train(pd.concat(rows), 26, covariates="markdown", preset="fast").preparation.effects.trust


def test_a_price_that_changes_twice_a_year_keeps_its_effect_at_a_long_horizon():
    random, weeks = np.random.default_rng(0), pd.date_range("2021-01-04", periods=170, freq="W-MON")
    prices = 5 * np.exp(np.cumsum((random.random((30, 170)) < 0.04) * random.normal(0.03, 0.1, (30, 170)), axis=1))
    sales = 1000 * prices**-1.5 * np.exp(random.normal(0, 0.05, prices.shape))
    rows = (pd.DataFrame({"unique_id": n, "ds": weeks, "y": sales[n], "price": prices[n]}) for n in range(30))
    model = chordcast.train(pd.concat(rows), 52, covariates="price", preset="fast")
    assert model.preparation.effects.trust["price", "main"] > 0.9


def test_a_value_never_seen_gets_a_bounded_effect_and_a_problem(model):
    plan = SCENARIOS["usual"].query("product == 'cake 0'")
    found, usual = (
        chordcast.forecast(
            HISTORY.query("product == 'cake 0'"), 28, model=model, future=each, id_col="product", value_col="units"
        )
        for each in (plan.assign(price=0.001), plan)
    )
    assert found.problems["kind"].tolist() == ["unseen_driver_value"]
    assert 1.3 < found.forecasts["forecast"].sum() / usual.forecasts["forecast"].sum() < 2.5


def test_closed_means_exactly_zero_and_events_are_learned_by_name():
    table = TABLE[TABLE["product"] < "cake 4"].assign(open=lambda t: t["date"].dt.dayofyear % 17 != 5)
    fairs = pd.date_range("2023-02-01", "2024-12-01", freq="2MS") + pd.Timedelta(days=2)
    units = table["units"] * table["open"] * np.where(table["date"].isin(fairs), 2, 1)
    options = DRIVERS | {"covariates": "price,promo,open", "events": pd.DataFrame({"name": "=fair", "start": fairs})}
    found = chordcast.forecast(
        table.assign(units=units.where(table["date"] < "2024-11-18")), 28, method="theta", **options
    )
    is_closed = found.forecasts["ds"].dt.dayofyear % 17 == 5
    assert is_closed.any() and not found.forecasts[is_closed].filter(like="forecast").to_numpy().any()
    others = found.effects[found.effects["ds"] == fairs[-1]].query("promo == 0")
    assert (others["events"] / others["baseline"]).median() == pytest.approx(1, rel=0.3)


def test_an_event_not_seen_before_gets_the_common_effect_and_an_interval_that_allows_for_none():
    days = pd.date_range("2024-01-01", periods=307)
    fairs = days[[40, 95, 150, 205, 260, 303]]
    y = np.random.default_rng(0).normal(100, 2, len(days)) * np.where(days.isin(fairs), 0.6, 1)
    table = pd.DataFrame({"unique_id": "a", "ds": days, "y": y})[:300]
    rows = {}
    for last in ("fair", "parade"):
        events = pd.DataFrame({"name": ["fair"] * 5 + [last], "start": fairs})
        rows[last] = chordcast.forecast(table, 7, events=events, preset="fast").forecasts.iloc[3]
    assert rows["fair"]["forecast"] == pytest.approx(60, rel=0.1) and rows["fair"]["forecast-hi-95"] < 75
    assert rows["parade"]["forecast"] < 80 and rows["parade"]["forecast-hi-95"] > 90


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"holidays": "XX"}, "XX"),
        ({"holidays": "US-ZZ"}, "ZZ"),
        ({"static": "price"}, "price"),
        ({"future": PLAN[PLAN["product"] != "cake 3"]}, "cake 3"),
        ({"future": PLAN[PLAN["date"].dt.dayofweek == 0]}, "every 7 periods"),
    ],
)
def test_drivers_that_do_not_fit_the_input_are_named(changes, said):
    with pytest.raises(chordcast.InputError, match=said):
        chordcast.forecast(HISTORY, 28, method="naive", **(DRIVERS | {"future": PLAN} | changes))


def test_a_saved_model_without_its_covariates_says_what_it_needs(model):
    with pytest.raises(chordcast.InputError, match="trained with --covariates price,promo"):
        chordcast.forecast(HISTORY[["product", "date", "units"]], 28, model=model)


def test_a_reference_set_carries_its_effects_to_the_model_through_a_merge():
    some, columns = HISTORY[HISTORY["date"] > "2024-06"], {"id_col": "product", "value_col": "units"}
    plain, promoted, priced = (
        chordcast.build_reference(some, 28, pool="naive,snaive", covariates=names, **columns)
        for names in (None, "promo,price", "price")
    )
    model = chordcast.train(plain.merge(promoted), method="fforma", pool="naive,snaive")
    found = chordcast.forecast(some, 28, model=model, future=FUTURE, **columns)
    lifts = ratios(found, "promoted", "promo", "ds.dt.month == 12")
    assert lifts.median() == pytest.approx(PROMOTION_LIFT, rel=0.1)
    with pytest.raises(chordcast.InputError, match="different drivers"):
        promoted.merge(priced)


@pytest.mark.parametrize("seed", range(3))
def test_a_promotion_in_every_other_week_acts_in_its_own_week_also_when_the_rhythm_changes(seed):
    random, weeks = np.random.default_rng(seed), pd.date_range("2024-01-07", periods=36, freq="W")
    promo = np.r_[np.arange(30) % 2, 1, 1, 0, 0, 1, 1]
    shared = np.exp(random.normal(0, 0.05, 36))
    shops = pd.concat(
        pd.DataFrame({"unique_id": shop, "ds": weeks, "promo": promo, "y": random.poisson(900 * shared * 1.4**promo)})
        for shop in range(20)
    )
    past, plan = shops[shops["ds"] < weeks[30]], shops[shops["ds"] >= weeks[30]].drop(columns="y")
    found = chordcast.forecast(past, 6, covariates="promo", future=plan, method="theta").forecasts
    np.testing.assert_allclose(found.groupby("ds")["forecast"].mean(), 900 * 1.4 ** promo[30:], rtol=0.1)


def weekly_stores(count):
    """They share their holidays, a promotion in about every other week, a month's cycle, advent and their luck."""
    random, days = np.random.default_rng(0), pd.date_range("2017-01-02", periods=7 * 135)
    is_holiday = days.isin(pd.to_datetime(list(holidays.country_holidays("DE", "BY", range(2017, 2020)))))
    is_open = (days.dayofweek < 6) & ~is_holiday
    promo = np.repeat((np.arange(135) + np.cumsum(random.random(135) < 0.15)) % 2 == 0, 7) * (days.dayofweek < 5)
    advent = 1 + 0.7 * np.exp(-(((days.dayofyear - 354) / 9) ** 2)) * (days.dayofyear < 359)
    usual = is_open * np.repeat(random.lognormal(0, 0.025, 135), 7) * (1 + 0.15 * np.roll(is_holiday, -1))
    usual *= 1000 + 100 * np.cos(2 * np.pi * (days.day - 1) / 30.5)
    for store in range(count):
        y = usual * (1 + promo * random.uniform(0.2, 0.6)) * advent ** random.uniform(0.6, 1.3)
        columns = {"y": y * random.lognormal(0, 0.08, len(y)), "open": is_open, "promo": promo, "feasts": is_holiday}
        yield pd.DataFrame(columns, days).resample("W").sum().reset_index(names="ds").assign(unique_id=store)


@pytest.mark.parametrize("weeks", [56, 95])
def test_a_peak_that_all_stores_share_is_not_taken_for_late_effects_of_their_common_calendar(weeks):
    stores = pd.concat(weekly_stores(60))
    past, future = stores[stores.index < weeks], stores[stores.index.isin(range(weeks, weeks + 13))]
    found = chordcast.forecast(past, 13, covariates="open,promo,feasts", future=future.drop(columns="y"), preset="fast")
    assert np.abs(found.forecasts["forecast"].to_numpy() / future["y"].to_numpy() - 1).mean() < 0.08
