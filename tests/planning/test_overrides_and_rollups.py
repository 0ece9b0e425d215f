"""Overrides, roll-ups in money, and scores in a planner's terms."""

import numpy as np
import pandas as pd
import pytest

import chordcast

WEEKS = pd.date_range("2023-01-02", periods=119, freq="W-MON")
PAST, AHEAD = WEEKS[:110], WEEKS[110:]  # The horizon starts on 10 February 2025.
LEVELS, PRICES = {"a": 700, "b": 70, "c": 140, "d": 0}, {"a": 1.0, "b": 10.0, "c": 3.0, "d": 2.0}
FLAT, TREE = {"id_col": "sku", "static": "group"}, {"hierarchy": "group/sku"}
both = pytest.mark.parametrize("options", [FLAT, TREE], ids=["flat", "tree"])


def sales(weeks=PAST):
    noise = np.random.default_rng(0).gamma(100, 0.01, (4, len(WEEKS)))[:, : len(weeks)]
    return pd.concat(
        pd.DataFrame(
            {"group": "g" if name < "c" else "h", "sku": name, "ds": weeks, "y": level * own, "price": PRICES[name]}
        )
        for (name, level), own in zip(LEVELS.items(), noise, strict=True)
    )


def forecast(options, *rows, **more):
    overrides = {"overrides": pd.DataFrame(rows)} if rows else {}
    return chordcast.forecast(sales(), 9, value_col="y", **overrides, **options, **more)


def of(rows, *names):
    return rows[rows.unique_id.str.split("/").str[-1].isin(names)]


@both
def test_a_groups_month_is_spread_in_proportion_and_the_roll_up_shows_it(options):
    result = forecast(
        options, {"group": "g", "start": "2025-03", "value": 5000}, roll_up="month", keep_paths=True, paths=200
    )
    rows, plain = result.forecasts, forecast(options).forecasts
    assert list(rows) == [*plain, "system"] and of(result.rollups, "a", "b").query(
        "ds.dt.month == 3"
    ).forecast.sum() == pytest.approx(5000, rel=1e-3)
    np.testing.assert_allclose(rows.system, plain.forecast)
    ratios = (of(rows, "a", "b").forecast / of(rows, "a", "b").system).to_numpy().reshape(2, 9)
    np.testing.assert_allclose(ratios[0], ratios[1])
    assert (
        (ratios[0, [0, 1, 8]] == 1).all()
        and 1 < ratios[0, 2] < ratios[0, 3]
        and (of(rows, "c").forecast == of(rows, "c").system).all()
    )
    np.testing.assert_allclose(of(result.paths, "a").groupby("ds").value.mean(), of(rows, "a").forecast, rtol=0.03)
    assert of(rows, "a")["forecast-lo-80"].iloc[4] > of(rows, "a").system.iloc[4]
    if options is TREE:
        np.testing.assert_allclose(of(rows, "total").forecast, of(rows, *LEVELS).groupby("ds").forecast.sum())
        assert of(rows, "total")["forecast-lo-80"].iloc[4] > of(rows, "total").system.iloc[4]


@both
def test_a_narrower_override_holds_within_a_wider_one_and_zero_is_spread_evenly(options):
    dates = {"start": AHEAD[0], "end": AHEAD[1]}
    rows = [{"sku": "b", "value": 500} | dates, {"group": "g", "value": 1500} | dates, {"sku": "d", "value": 8} | dates]
    result = forecast(
        options, *rows, {"percent": "-50%", "start": AHEAD[0], "end": AHEAD[2]}, {"start": "2030-01", "percent": 5}
    )
    found = result.forecasts
    assert [of(found, name).forecast[:2].sum() for name in "ab"] == pytest.approx([1000, 500])
    assert of(found, "d").forecast[:3].tolist() == pytest.approx([4, 4, 0])
    assert (of(found, "c").forecast / of(found, "c").system)[:4].tolist() == pytest.approx([0.5, 0.5, 0.5, 1])
    assert "1 override outside the horizon" in " ".join(result.notes)


def test_what_was_sold_counts_toward_a_months_value_and_orders_follow():
    overrides = pd.DataFrame({"sku": ["a"], "start": "2025-02", "value": 6000})
    assert of(forecast(FLAT, *overrides.to_dict("records"), roll_up="month").rollups, "a").forecast.iloc[
        0
    ] == pytest.approx(6000)
    orders = [
        chordcast.order(sales(), value_col="y", overrides=each, **FLAT).orders.order[0]
        for each in (None, pd.DataFrame({"percent": [100]}))
    ]
    assert orders[1] == pytest.approx(2 * orders[0])


@both
@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([{"sku": "a", "value": 5}, {"sku": "a", "value": 6}], "rows 1 and 2.*contradict"),
        ([{"sku": "a", "percent": 5}, {"sku": "a", "percent": 6}], "rows 1 and 2.*contradict"),
        ([{"sku": "a", "value": 900}, {"group": "g", "value": 800}], "rows 1 and 2.*contradict"),
        ([{"sku": "a", "value": 9001}], "row 1.*can't be reached"),
        ([{"sku": "a", "value": 1, "percent": 1}], "row 1.*one of value and percent"),
        ([{"percent": 1, "start": "2025-03", "end": "2025-02"}], "row 1.*ends before"),
    ],
)
def test_overrides_that_cannot_hold_are_refused_by_row(options, rows, said):
    with pytest.raises(chordcast.InputError, match=said):
        forecast(options, *rows, cap=1000, method="theta")


@both
def test_roll_ups_split_weeks_by_days_include_the_actuals_and_add_up_in_money(options):
    result = forecast(options, roll_up="quarter,month", price="price", point="mean")
    rolled, y, ahead = (
        of(result.rollups, "b"),
        sales().query("sku == 'b'").y.to_numpy(),
        of(result.forecasts, "b").forecast.to_numpy(),
    )
    assert rolled.period.tolist() == ["month"] * 3 + ["quarter"] * 2 and rolled.covered.round(2).tolist() == [
        1,
        1,
        0.43,
        1,
        0.14,
    ]
    assert rolled.actual.iloc[0] == pytest.approx(y[-1] + y[-2] * 2 / 7)
    assert rolled.forecast.iloc[0] == pytest.approx(rolled.actual.iloc[0] + ahead[:3] @ [1, 1, 5 / 7])
    np.testing.assert_allclose(rolled.filter(like="value"), 10 * rolled.filter(like="forecast"))
    assert (rolled["forecast-lo-80"] < rolled.forecast).all() and (rolled["forecast-lo-95"] > rolled.actual).all()
    if options is TREE:
        parts, total = (
            of(result.rollups, *LEVELS).groupby(["period", "ds"])[["forecast", "value"]].sum(),
            of(result.rollups, "total"),
        )
        np.testing.assert_allclose(total[["forecast", "value"]], parts)
        assert (total["value-hi-80"] > total.value).all()


def test_order_lines_keep_their_money():
    lines = pd.DataFrame(
        {"day": np.repeat(pd.date_range("2024-01-01", "2024-03-17"), 2), "units": [1, 99] * 77, "price": [5, 1] * 77}
    )
    found = chordcast.forecast(
        lines, 2, value_col="units", freq="weekly", aggregate="sum", roll_up="month", price="price"
    )
    assert found.rollups.value.item() == pytest.approx(31 * 104)


@pytest.mark.parametrize(
    ("by", "groups"), [("abc", {"A": "ac", "B": "b", "C": "d"}), ("group", {"g": "ab", "h": "cd"})]
)
def test_a_backtest_and_a_review_agree_by_group_and_lag(by, groups):
    options = {"id_col": "sku", "value_col": "y"}
    tested = chordcast.backtest(sales(WEEKS), 9, method="theta", by=by, lag=2, **options)
    assert set(tested.summary.method) == {"theta", "snaive", "moving_average"}
    rows = tested.forecasts.query("step == 2").set_index("unique_id").loc[list(next(iter(groups.values())))]
    first = tested.by_group.query("method == 'theta'").iloc[0]
    errors = rows.theta - rows.y
    right = errors.abs().sum() / rows.y.sum(), (errors.abs() / rows.y).mean(), 100 * errors.sum() / rows.y.sum()
    assert first[["wape", "mape", "bias_percent"]].tolist() == pytest.approx(right)
    made = chordcast.forecast(sales(), 9, method="theta", **options)
    reviewed = chordcast.review(made, sales(WEEKS), by=by, lag=2, **options).by_group.replace(
        {"method": {"forecast": "theta"}}
    )
    ours, theirs = (
        each.set_index(["group", "method"])[["wape", "mape", "bias_percent"]].sort_index()
        for each in (reviewed, tested.by_group)
    )
    assert list(ours.index.levels[0]) == list(groups)
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_review_says_whether_the_overrides_beat_the_system():
    made, actuals = forecast(FLAT, {"sku": "a", "percent": 100}), sales(WEEKS)
    doubled = actuals.assign(y=actuals.y * np.where((actuals.sku == "a") & (actuals.ds >= AHEAD[0]), 2, 1))
    for table, said in (
        (doubled, "overrides beat system: on the 9 forecasts"),
        (actuals, "overrides did worse than system"),
    ):
        assert said in " ".join(chordcast.review(made, table, id_col="sku", value_col="y").findings)
