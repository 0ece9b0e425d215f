"""A review's numbers, against ones worked out by hand and against a backtest's."""

import numpy as np
import pandas as pd
import pytest
from reviewed import DAYS, KNOWN, actuals_of, forecasts_of, shops

import chordcast
from chordcast.errors import DataError

SHOPS = shops(6)
ACTUALS, FORECASTS = actuals_of(SHOPS), forecasts_of(SHOPS)


def test_a_small_case_worked_out_by_hand():
    actuals = pd.DataFrame({"unique_id": "a", "ds": range(1, 7), "y": [10, 12, 10, 12, 20, 10]})
    bounds = {"forecast-lo-90": [11, 11], "forecast-hi-90": [21, 15]}
    forecasts = pd.DataFrame({"unique_id": "a", "ds": [5, 6], "forecast": [16, 13], **bounds})
    review = chordcast.review(forecasts, actuals, season_length=1)
    ours, naive = review.summary.to_dict("records")
    expected = {"points": 2, "mae": 3.5, "wape": 7 / 30, "bias": -1 / 30, "mase": 1.75, "relative_error": 0.7}
    assert {name: ours[name] for name in expected} == pytest.approx(expected)
    assert (ours["gain"], ours["coverage-90"], naive["mae"]) == pytest.approx((0.3, 0.5, 5))
    assert review.by_step[["step", "mae", "coverage-90"]].values.tolist() == [[1, 4, 1], [2, 3, 0]]
    assert (review.is_above(0.69), review.is_above(0.71)) == (True, False)


def test_it_agrees_with_a_backtest_of_several_windows_with_gaps():
    gappy = ACTUALS.drop(index=[20, 125])
    backtest = chordcast.backtest(gappy, 10, method="theta", windows=3, step=4)
    review, theirs = chordcast.review(backtest.forecasts, gappy), backtest.summary.set_index("method")
    ours = review.summary.set_index("method")
    assert ours.loc["forecast", "coverage-80"] == pytest.approx(theirs.loc["theta", "coverage-80"])
    assert ours.loc["forecast", "gain"] == pytest.approx(theirs.loc["theta", "skill_mase"] / 100, abs=0.002)
    naive = backtest.forecasts.eval("abs(snaive - y)").groupby(backtest.forecasts.step).mean()
    steps = chordcast.review(backtest.forecasts, gappy, compare="snaive").by_step
    np.testing.assert_allclose(steps.compared_versus_forecast, 1 / steps.relative_error)
    assert ours.loc["snaive", "mae"] == pytest.approx(naive.mean())


def test_seasonal_naive_knows_nothing_after_the_origin():
    gappy = ACTUALS[ACTUALS.ds != DAYS[KNOWN - 1]]
    later = gappy.assign(y=gappy.y.mask(gappy.ds == DAYS[KNOWN], 1e6))
    first, second = (chordcast.review(FORECASTS, table).by_step.iloc[1:] for table in (gappy, later))
    pd.testing.assert_frame_equal(first, second)


def test_the_history_may_come_apart_or_with_a_result():
    past, new = ACTUALS[ACTUALS.ds < DAYS[KNOWN]], ACTUALS[ACTUALS.ds >= DAYS[KNOWN]]
    result = chordcast.forecast(past, 28, method="theta")
    whole, blind = (chordcast.review(result.forecasts, table) for table in (ACTUALS, new))
    for review in (chordcast.review(result, new), chordcast.review(result.forecasts, new, history=past)):
        pd.testing.assert_frame_equal(review.summary, whole.summary)
    assert blind.summary.wape[0] == whole.summary.wape[0] and "--history" in blind.notes[-1]
    with pytest.raises(DataError, match="no history"):
        blind.is_above(1.2)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_scale_and_row_order_do_not_matter(factor):
    numbers = FORECASTS.columns[2:]
    forecasts = FORECASTS.assign(**{name: factor * FORECASTS[name] for name in numbers})[::-1]
    review = chordcast.review(forecasts, ACTUALS.assign(y=factor * ACTUALS.y).sample(frac=1, random_state=0))
    expected = chordcast.review(FORECASTS, ACTUALS)
    pd.testing.assert_frame_equal(review.by_step.drop(columns="mae"), expected.by_step.drop(columns="mae"))


def nightly(table, factors, horizon=7):
    nights = [forecasts_of(table, KNOWN + night, horizon, factor=factor) for night, factor in enumerate(factors)]
    return nights, pd.concat([rows.assign(origin=DAYS[KNOWN - 1 + night]) for night, rows in enumerate(nights)])


def test_several_nights_show_how_much_they_changed_as_a_list_in_any_order_or_by_origin():
    nights, table = nightly(SHOPS, [1, 1.1, 0.99])
    listed, dated = chordcast.review(nights[::-1], ACTUALS), chordcast.review(table, ACTUALS)
    assert dated.changes.origin.tolist() == ["2024-03-11", "2024-03-12"]
    for review in (listed, dated):
        np.testing.assert_allclose(review.changes[["points", "change", "shift"]], [[36, 0.1, 0.1], [36, 0.1, -0.1]])
        np.testing.assert_allclose(review.by_series.change, 0.1)
        assert review.by_step.points.tolist() == [18] * 7


def test_steps_count_from_the_origin_when_only_one_day_is_selected():
    _, table = nightly(SHOPS, [1, 1, 1])
    assert chordcast.review(table[table.ds == DAYS[KNOWN + 4]], ACTUALS).by_step.step.tolist() == [3, 4, 5]


def test_a_planners_forecast_is_scored_from_a_column_a_long_table_or_a_wide_file(tmp_path):
    plan = forecasts_of(SHOPS, factor=1.2)[["unique_id", "ds", "forecast"]].query("unique_id != 'shop 2'")
    plan.pivot(index="unique_id", columns="ds", values="forecast").to_csv(wide := tmp_path / "plan.csv")
    joined = FORECASTS.merge(plan.rename(columns={"forecast": "plan"}), how="left")
    ours = chordcast.review(FORECASTS.query("unique_id != 'shop 2'"), ACTUALS).summary.mase[0]
    for forecasts, compare, name in (
        (joined, "plan", "plan"),
        (FORECASTS, plan, "compared"),
        (FORECASTS, wide, "plan"),
    ):
        review = chordcast.review(forecasts, ACTUALS, compare=compare)
        theirs = review.summary.set_index("method").loc[name]
        assert (theirs.series, theirs.points) == (5, 140) and theirs.bias == pytest.approx(0.2, abs=0.02)
        assert theirs.versus_forecast == pytest.approx(theirs.mase / ours)
        assert f"the error of {name} was" in " ".join(review.findings)


def test_a_planners_later_forecast_is_not_set_against_an_earlier_night():
    (_, ours), (_, theirs) = nightly(SHOPS, [1, 1, 1]), nightly(SHOPS, [2, 1, 1])
    summary = chordcast.review(ours, ACTUALS, compare=theirs).summary
    assert summary.bias[1] == pytest.approx(1 / 3, abs=0.02)
