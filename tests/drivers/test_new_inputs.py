"""Past covariates, related series, periods out of stock, and bounds that are columns."""

import numpy as np
import pandas as pd
import pytest

import chordcast

HORIZON = 7
FAST = {"preset": "fast"}


def led(seed, days=300, lead=HORIZON):
    """Sales follow the visits of a week before. With the true mean over the horizon."""
    random = np.random.default_rng(seed)
    visits = random.gamma(4, 25, days + HORIZON + lead)
    mean = 20 + 2 * visits[:-lead]
    table = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=days + HORIZON), "visits": visits[lead:]})
    table = table.assign(y=mean * random.gamma(400, 1 / 400, len(mean)), noise=random.normal(size=len(mean)))
    return table[:days], mean[days:]


def stocked(seed, out=0.25, days=360):
    """Demand is 50 a day. On some days, the stock ran out at some time."""
    random = np.random.default_rng(seed)
    demand, is_out = random.poisson(50, days), random.random(days) < out
    sold = np.where(is_out, np.floor(demand * random.random(days)), demand)
    return pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=days), "y": sold, "in stock": ~is_out})


def in_a_tree(tables):
    return pd.concat([table.assign(group="g", item=f"i{number}") for number, table in enumerate(tables)])


@pytest.mark.parametrize("method", ["auto", "ets"])
@pytest.mark.parametrize("seed", range(3))
def test_a_past_covariate_that_leads_brings_the_forecast_near_the_truth(seed, method):
    table, mean = led(seed)
    found = chordcast.forecast(table, HORIZON, value_col="y", past_covariates="visits", method=method).forecasts
    np.testing.assert_allclose(found.forecast, mean, rtol=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_a_past_covariate_of_noise_changes_nothing(seed):
    table = led(seed)[0].drop(columns="visits")
    found = chordcast.forecast(table, HORIZON, value_col="y", past_covariates="noise").forecasts
    pd.testing.assert_frame_equal(found, chordcast.forecast(table[["ds", "y"]], HORIZON).forecasts, rtol=0.01)


def test_a_related_series_that_leads_is_followed_however_the_chunks_fall():
    table, mean = led(0)
    long = table.melt("ds", ["y", "visits"], "unique_id", "value").assign(site="a")
    for size in (1, 5):
        found = chordcast.forecast(long, HORIZON, id_col="unique_id", related="Site", chunk_size=size).forecasts
        np.testing.assert_allclose(found.query("unique_id == 'y'").forecast, mean, rtol=0.15)


def test_a_large_group_is_split_with_a_note():
    long = in_a_tree([led(seed, 40)[0][["ds", "y"]] for seed in range(9)])
    result = chordcast.forecast(long, 2, id_col="item", related="group", method="naive")
    assert "over 8 series" in " ".join(result.notes) and len(result.forecasts) == 18


@pytest.mark.parametrize("role", ["past_covariates", "related"])
def test_a_backtest_sees_nothing_beyond_its_origin(role):
    table = led(1, lead=1)[0][["ds", "y", "visits"]]
    spoilt = table.assign(visits=np.where(table.index < len(table) - HORIZON, table.visits, 999))

    def scored(given):
        if role == "past_covariates":
            return chordcast.backtest(given, HORIZON, value_col="y", past_covariates="visits", method="auto").forecasts
        long = given.melt("ds", ["y", "visits"], "unique_id", "value").assign(site="a")
        found = chordcast.backtest(long, HORIZON, id_col="unique_id", related="site", method="auto").forecasts
        return found.query("unique_id == 'y'")

    pd.testing.assert_frame_equal(scored(spoilt), scored(table))


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_is_of_demand_where_a_quarter_of_the_days_ran_out(seed):
    result = chordcast.forecast(stocked(seed), 14, value_col="y", in_stock="in stock")
    assert result.forecasts.forecast.mean() == pytest.approx(50, rel=0.05)
    np.testing.assert_array_equal(result.history.y, stocked(seed).y)


def test_demand_is_found_where_the_busiest_days_are_those_that_ran_out():
    demand = np.random.default_rng(0).gamma(9, 100 / 9, 500)
    shelf = np.quantile(demand, 0.75)
    table = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=500), "y": demand.clip(max=shelf)})
    found = chordcast.forecast(
        table.assign(ok=demand < shelf), 14, value_col="y", in_stock="ok", point="mean"
    ).forecasts
    right = chordcast.forecast(table.assign(y=demand), 14, point="mean").forecasts
    assert found.forecast.mean() == pytest.approx(right.forecast.mean(), rel=0.05)
    assert found["forecast-hi-95"].min() > 1.15 * shelf


def test_a_summed_period_is_scaled_by_its_share_of_time_in_stock():
    table = stocked(0, days=364)
    table.loc[~table["in stock"], "y"] = 0
    found = chordcast.forecast(table, 4, value_col="y", in_stock="in stock", freq="weekly", aggregate="sum").forecasts
    assert found.forecast.mean() == pytest.approx(350, rel=0.05)


def test_a_total_is_forecast_at_the_demand_of_its_parts():
    table = in_a_tree([stocked(seed) for seed in range(3)])
    found = chordcast.forecast(table, 7, value_col="y", in_stock="in stock", hierarchy="group/item", **FAST).forecasts
    assert found.query("unique_id == 'total'").forecast.mean() == pytest.approx(150, rel=0.05)


def test_a_saved_model_remembers_the_columns_roles(tmp_path):
    table, mean = led(0)
    table = table.assign(ok="yes").drop(columns="noise")
    chordcast.train(table, HORIZON, value_col="y", past_covariates="visits", in_stock="ok").save(tmp_path / "m.model")
    found = chordcast.forecast(table, HORIZON, value_col="y", model=tmp_path / "m.model").forecasts
    np.testing.assert_allclose(found.forecast, mean, rtol=0.15)
    with pytest.raises(chordcast.InputError, match="visits"):
        chordcast.forecast(table.drop(columns="visits"), HORIZON, value_col="y", model=tmp_path / "m.model")


@pytest.mark.parametrize("place", ["input", "future"])
@pytest.mark.parametrize("tree", [{"id_col": "item"}, {"hierarchy": "group/item"}])
def test_booked_orders_are_a_floor_and_an_empty_cell_is_none(place, tree):
    table = in_a_tree([stocked(seed, 0, 90)[["ds", "y"]] for seed in range(2)])
    booked = pd.DataFrame({"ds": pd.date_range("2024-03-31", periods=3), "booked": [90, np.nan, 10]})
    booked = booked.assign(group="g", item="i0")
    given = {"future": booked} if place == "future" else {}
    table = table if given else pd.concat([table, booked])
    found = chordcast.forecast(table, 3, value_col="y", floor="booked", **tree, **given, **FAST).forecasts
    own = found[found.unique_id.str.endswith("i0")]
    assert own["forecast-lo-95"].iloc[0] >= 90 - 1e-9
    np.testing.assert_allclose(own.forecast[1:], 50, rtol=0.15)
    np.testing.assert_allclose(found[found.unique_id.str.endswith("i1")].forecast, 50, rtol=0.15)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"past_covariates": "a", "covariates": "a"}, "'a'"),
        ({"past_covariates": "a", "floor": "a"}, "'a'"),
        ({"in_stock": "word"}, r"'word'.*maybe|maybe.*'word'"),
        ({"in_stock": "a"}, r"(?s)(?=.*'a')(?=.*(row|line) \d)"),
        ({"floor": "b", "cap": "a"}, r"(?s)(?=.*'b')(?=.*(row|line) \d)"),
    ],
)
def test_a_column_that_cannot_have_its_role_is_named(options, said):
    table = stocked(0, 0, 30)[["ds", "y"]].assign(a=np.arange(30) + 60, b=70, word=["yes"] * 29 + ["maybe"])
    with pytest.raises(chordcast.InputError, match=said):
        chordcast.forecast(table, 3, value_col="y", id_col="none", **options)
