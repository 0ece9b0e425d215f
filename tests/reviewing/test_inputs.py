"""Whatever `forecast` wrote is matched to the actuals that it was made from, and what doesn't match is said to."""

import pandas as pd
import pytest
from reviewed import DAYS, KNOWN, actuals_of, forecasts_of, shops

import chordcast
from chordcast.data.writing import write_tables
from chordcast.errors import InputError

SHOPS = shops(3)
ACTUALS, FORECASTS = actuals_of(SHOPS), forecasts_of(SHOPS)
TIMES = {
    "month ends": pd.date_range("2015-01-31", periods=40, freq="ME"),
    "quarters": pd.date_range("2010-01-01", periods=40, freq="QS"),
    "Fridays": pd.date_range("2024-01-05", periods=40, freq="W-FRI"),
    "weekdays": pd.bdate_range("2024-01-01", periods=40),
    "hours as the clocks go back": pd.date_range("2024-10-25 15:00", periods=40, freq="h", tz="Europe/Berlin"),
    "days in a zone": pd.date_range("2024-02-24", periods=40, tz="Europe/Berlin"),
    "years": range(1981, 2021),
    "counts": range(1, 41),
}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "jsonl"])
@pytest.mark.parametrize("times", TIMES)
def test_every_kind_of_time_and_id_comes_back_from_every_format(tmp_path, times, suffix):
    ids = ["007", "=cmd()", "x'); DROP TABLE y;--"] if times != "counts" else [1, 2, 30]
    actuals = pd.concat([pd.DataFrame({"unique_id": name, "ds": TIMES[times], "y": range(40)}) for name in ids])
    result = chordcast.forecast(actuals[actuals.y < 34], 6, method="naive")
    write_tables(result.output.tables("forecasts"), path := tmp_path / f"forecasts.{suffix}")
    review = chordcast.review(path, actuals)
    assert review.by_step[["step", "points", "mae"]].values.tolist() == [[step, 3, step] for step in range(1, 7)]
    assert review.by_series.unique_id.tolist() == ids


def test_transactions_are_gathered_by_the_forecasts_own_options():
    sales = ACTUALS.rename(columns={"unique_id": "shop", "ds": "day", "y": "units"}).assign(price=2.0)
    reading = {"id_col": "shop", "value_col": "units", "freq": "weekly", "aggregate": "sum"}
    result = chordcast.forecast(sales[sales.day < DAYS[KNOWN]], 4, method="naive", **reading)
    review = chordcast.review(result.forecasts, sales, **reading)
    assert review.summary.points[0] == 12 and review.summary.wape[0] < 0.05
    with pytest.raises(InputError, match="shorter than those of the forecasts.*--freq"):
        chordcast.review(result.forecasts, sales, value_col="units")


def test_one_mornings_actuals_are_enough():
    review = chordcast.review(FORECASTS, ACTUALS[ACTUALS.ds == DAYS[KNOWN + 2]])
    assert review.by_step[["step", "points"]].values.tolist() == [[3, 3]]


def test_a_lone_series_needs_no_id():
    actuals = ACTUALS[:98].drop(columns="unique_id").rename(columns={"y": "Sales"})
    result = chordcast.forecast(actuals[:KNOWN], 5, method="naive")
    for forecasts in (result.forecasts, result.forecasts.drop(columns="unique_id")):
        assert chordcast.review(forecasts, actuals).summary.points[0] == 5


def test_what_either_side_lacks_is_said_and_a_gap_is_never_scored():
    actuals = ACTUALS.replace({"unique_id": {"shop 2": "new shop"}}).drop(index=[80]).query("ds < '2024-04-01'")
    review = chordcast.review(FORECASTS, actuals)
    notes = " ".join(review.notes)
    assert review.by_series.points.tolist() == [20, 21]
    assert "actuals lack 1 series" in notes and "'shop 2'" in notes and "forecasts lack 1 series: 'new shop'" in notes
    assert "14 forecasts for periods after" in notes and "1 forecast whose actual is missing" in notes


def test_the_scenario_that_came_true_is_chosen():
    both = pd.concat([FORECASTS.assign(scenario="plain"), forecasts_of(SHOPS, factor=2).assign(scenario="promo")])
    assert chordcast.review(both, ACTUALS, scenario="promo").summary.bias[0] == pytest.approx(1, abs=0.03)
    with pytest.raises(InputError, match="'plain', 'promo'.*--scenario"):
        chordcast.review(both, ACTUALS)


@pytest.mark.parametrize(
    ("forecasts", "actuals", "options", "words"),
    [
        (FORECASTS, ACTUALS[ACTUALS.ds < DAYS[KNOWN]], {}, "don't overlap.*2024-03-11 to 2024-04-07.*to 2024-03-10"),
        (FORECASTS, ACTUALS.assign(unique_id=ACTUALS.unique_id.str.upper()), {}, "no series in common.*'SHOP 0'"),
        (FORECASTS, ACTUALS.assign(ds=ACTUALS.index % 98), {}, "one has dates, and the other numbered periods"),
        (FORECASTS.assign(ds=FORECASTS.index % 28), ACTUALS, {}, "one has dates, and the other numbered periods"),
        (ACTUALS, FORECASTS, {}, "no column 'forecast'.*the actuals last"),
        (FORECASTS[:0], ACTUALS, {}, "no rows"),
        (FORECASTS.assign(forecast=float("nan")), ACTUALS, {}, "every one is empty"),
        ([], ACTUALS, {}, "no forecasts to review"),
        (pd.concat([FORECASTS, FORECASTS]), ACTUALS, {}, "second forecast for 2024-03-11.*`origin`"),
        (FORECASTS.astype(str).replace({"ds": {"2024-03-13": "soon"}}), ACTUALS, {}, "'soon' is not a date"),
        (FORECASTS.assign(forecast="many"), ACTUALS, {}, "'many' is not a number"),
        (FORECASTS, ACTUALS, {"compare": "plna"}, "neither a column of the forecasts nor a file"),
        (FORECASTS, ACTUALS, {"compare": FORECASTS.assign(unique_id=FORECASTS.unique_id + "!")}, "shares no series"),
        (FORECASTS, ACTUALS, {"histroy": ACTUALS}, "Did you mean history"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named_with_a_remedy(forecasts, actuals, options, words):
    with pytest.raises(InputError, match=words):
        chordcast.review(forecasts, actuals, **options)


def test_a_hierarchy_is_scored_at_every_level_whatever_its_keys_are_called(tmp_path):
    flights = ACTUALS.rename(columns={"unique_id": "gate"}).assign(origin=lambda table: table.gate.str[-1] > "0")
    flights = flights.replace({"origin": {True: "LHR", False: "JFK"}})
    past, new = flights[flights.ds < DAYS[KNOWN]], flights[flights.ds >= DAYS[KNOWN]]
    result = chordcast.forecast(past, 7, method="snaive", hierarchy="origin/gate")
    review = chordcast.review(result.forecasts, flights, hierarchy="origin/gate")
    assert review.by_level[["level", "points"]].values.tolist() == [["total", 7], ["origin", 14], ["origin/gate", 21]]
    total = result.forecasts.query("level == 'total'").set_index("ds").forecast - new.groupby("ds").y.sum()
    assert review.by_level.mae[0] == pytest.approx(total.abs().mean()) and review.changes.empty
    for forecasts, more in ((result, {}), (result.forecasts, {"history": past})):
        pd.testing.assert_frame_equal(
            chordcast.review(forecasts, new, hierarchy="origin/gate", **more).by_series, review.by_series
        )
    review.write_report(tmp_path / "review.html")
    assert "origin/gate" in (tmp_path / "review.html").read_text()
