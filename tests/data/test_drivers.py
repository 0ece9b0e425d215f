"""Covariates, static columns, the future table and the origin."""

import json

import numpy as np
import pandas as pd
import pytest
from table_forms import write_workbook

from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.data.source import NEWCOMER, Column, SourceInfo
from chordcast.errors import InputError

DAYS = pd.date_range("2024-01-25", periods=13)
WHOLE = pd.DataFrame(
    {
        "sku": np.repeat(["007", "b"], 13),
        "day": np.tile(DAYS, 2),
        "units": np.arange(26.0) % 7,
        "price": np.arange(26) + 0.5,
        "promo": ["yes", "no"] * 13,
        "event": ["", "fair", "", "", "", "", "", "", "", "", "", "-sale", ""] * 2,
        "brand": np.repeat(["Acme", "Bolt"], 13),
    }
)
PAST, PLAN = WHOLE[WHOLE.day < DAYS[10]], WHOLE[WHOLE.day >= DAYS[10]].drop(columns="units")
NAMED = {"covariates": "price,promo,event", "static": "brand"}
EXPECTED = np.column_stack([np.arange(13, 26) + 0.5, np.arange(13) % 2, [np.nan, 1, *[np.nan] * 9, 0, np.nan]])


def read(data=PAST, horizon=3, **options):
    with read_source(data, ReadOptions(**options), horizon=horizon) as source:
        return source.collect(), source.info, list(source.newcomers())


def first_days(collection):
    return [str(day)[:10] for day in collection.future_keys(1)["ds"].to_pylist()]


def test_drivers_are_matched_by_id_and_time_and_survive_every_copy():
    collection, info, _ = read(PAST.sample(frac=1, random_state=1), future=PLAN[::-1], **NAMED)
    assert info.covariates == (
        Column("price", "number"),
        Column("promo", "flag"),
        Column("event", "category", ("-sale", "fair")),
    )
    assert info.static == (Column("brand", "category", ("Acme", "Bolt")),)
    assert SourceInfo.from_json(json.loads(json.dumps(info.to_json()))) == info
    place = collection.ids.index("b")
    copy = Collection.from_bytes(Collection.concat([collection.take([1 - place]), collection.take([place])]).to_bytes())
    np.testing.assert_array_equal(copy.covariates(1), EXPECTED)
    assert copy.attributes(1) == ("Bolt",)
    np.testing.assert_array_equal(copy.without_last(2).covariates(1), EXPECTED[:8])


def test_a_future_file_may_be_saved_in_another_way_than_the_input(saved, tmp_path):
    past = saved(PAST.to_csv(index=False, date_format="%d/%m/%Y"))
    continental = PLAN.rename(columns={"sku": "unique_id", "day": "ds"}).to_csv(
        index=False, sep=";", decimal=",", date_format="%m/%d/%Y"
    )
    rows = [
        ["Plan"],
        [],
        list(PLAN),
        *([7 if row[0] == "007" else row[0], *row[1:]] for row in PLAN.to_numpy().tolist()),
    ]
    for future in (
        saved(continental.encode("utf-16"), "plan.csv"),
        write_workbook(tmp_path / "plan.xlsx", {"a": rows}),
    ):
        collection, info, _ = read(past, future=future, **NAMED)
        np.testing.assert_array_equal(collection.covariates(1), EXPECTED)
        assert collection.ids == ["007", "b"] and not info.newcomers


def test_rows_at_the_end_with_no_value_are_the_future():
    collection, _, _ = read(WHOLE.assign(units=WHOLE.units.where(WHOLE.day < DAYS[10])), **NAMED)
    np.testing.assert_array_equal(collection.covariates(1), EXPECTED)


def test_with_no_horizon_no_future_is_needed():
    np.testing.assert_array_equal(read(horizon=None, **NAMED)[0].covariates(1)[:, :2], EXPECTED[:10, :2])


def test_a_future_without_ids_or_with_some_of_them_holds_for_many_series():
    plan = PLAN[PLAN.sku == "b"]
    assert read(future=plan[["day", "price"]], covariates="price")[0].covariates(0)[10:, 0].tolist() == [
        23.5,
        24.5,
        25.5,
    ]
    stores = pd.concat([PAST.assign(store="x"), PAST.assign(store="y")])
    collection, _, _ = read(stores, future=PLAN, covariates="price", id_col="store,sku", static="store,sku")
    assert [collection.covariates(index)[-1, 0] for index in range(4)] == [12.5, 25.5, 12.5, 25.5]
    assert collection.attributes(2) == ("y", "007")


@pytest.mark.parametrize("turned", [False, True])
def test_one_covariates_future_may_be_wide(turned):
    wide = PLAN.pivot(index="day", columns="sku", values="price")
    assert read(future=wide.T if turned else wide, covariates="price")[0].covariates(1)[10:, 0].tolist() == [
        23.5,
        24.5,
        25.5,
    ]


def test_a_later_future_is_forecast_across_and_keeps_the_covariates_of_empty_rows():
    past = PAST.assign(units=PAST.units.mask((PAST.sku == "b") & PAST.day.isin(DAYS[[0, 4, 8, 9]])))
    collection, _, _ = read(past, future=PLAN, **NAMED)
    assert [collection.skip(0), collection.skip(1)] == [0, 2]
    assert first_days(collection) == ["2024-02-04"] * 2
    np.testing.assert_array_equal(collection.covariates(1), EXPECTED[1:])
    bare = read(past, future=PLAN[["sku", "day"]])[0]
    assert bare.skip(1) == 2 and bare.covariates(1).shape == (12, 0)


def test_each_scenario_has_its_own_future():
    plans = pd.concat([PLAN.assign(scenario="dear", price=99.0), PLAN.assign(scenario="base")])
    collection, info, _ = read(future=plans, covariates="price")
    assert info.scenarios == ("base", "dear")
    assert [collection.covariates(0, scenario)[-4:, 0].tolist() for scenario in (0, 1)] == [
        [9.5, 10.5, 11.5, 12.5],
        [9.5, 99, 99, 99],
    ]


def test_a_series_with_only_a_future_is_a_newcomer():
    plan = pd.concat([PLAN, PLAN[PLAN.sku == "b"].assign(sku="new", brand="Acme")])
    collection, info, (new,) = read(future=plan, **NAMED)
    assert collection.ids == ["007", "b"] and info.newcomers == 1 and info.problems == (("new", NEWCOMER),)
    assert (new.ids, len(new.values), new.attributes(0), first_days(new)) == (["new"], 0, ("Acme",), ["2024-02-04"])
    np.testing.assert_array_equal(new.covariates(0), EXPECTED[10:])
    _, _, (same,) = read(pd.concat([PAST, plan]), **NAMED)
    assert same.to_bytes() == new.to_bytes()


def test_an_origin_gives_every_series_the_same_periods():
    ragged = PAST[(PAST.sku == "b") | (PAST.day < DAYS[7])]
    assert any("--origin latest" in note for note in read(ragged)[1].notes)
    assert first_days(read(ragged, origin="latest")[0]) == ["2024-02-04"] * 2
    cut, _, _ = read(WHOLE, origin="2024-01", covariates="price")
    assert cut.lengths.tolist() == [7, 7] and first_days(cut) == ["2024-02-01"] * 2
    assert cut.covariates(0)[:, 0].tolist() == (np.arange(10) + 0.5).tolist()


def test_hourly_futures_follow_the_inputs_clock_through_a_repeated_hour():
    times = pd.date_range("2024-10-26 12:00", periods=18, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"ds": times, "y": 1.0, "heat": np.arange(18) + 0.5})
    for later in (times[12:].tz_convert("UTC"), times[12:].tz_localize(None)):
        collection, _, _ = read(table[:12], 6, future=table[12:].assign(ds=later), covariates="heat")
        assert collection.covariates(0)[:, 0].tolist() == table.heat.tolist()


def test_merged_rows_average_numbers_and_keep_any_yes():
    collection, info, _ = read(horizon=None, freq="weekly", aggregate="sum", **NAMED)
    np.testing.assert_array_equal(collection.covariates(0), [[2, 1, 0], [7, 1, np.nan]])
    assert any("their mean" in note for note in info.notes)


def test_many_small_buckets_give_the_same_drivers(monkeypatch):
    plan = pd.concat([PLAN, PLAN.assign(sku=PLAN.sku + "new")])
    whole = read(future=plan, **NAMED)
    monkeypatch.setattr("chordcast.data.series.sorting.BUCKET_ROWS", 2)
    pieces = read(future=plan, **NAMED)
    assert pieces[0].to_bytes() == whole[0].to_bytes()
    assert Collection.concat(pieces[2]).to_bytes() == whole[2][0].to_bytes()


def test_unnamed_columns_that_look_useful_are_suggested():
    table = pd.concat([PAST, PAST.assign(sku=PAST.sku + "2")]).assign(takings=lambda rows: rows.units * 3)
    assert "--covariates price,promo,event (those that are known ahead) and --static brand" in read(table)[1].notes[-1]


def test_na_values_are_missing_in_values_and_covariates(saved):
    text = "ds,y,heat\n1,4,-99.990\n2,-99.99,3\n3,6,broken\n"
    collection, info, _ = read(saved(text), None, covariates="heat", na_values="-99.99,Broken")
    assert collection.values.tolist() == [4, 5, 6]
    np.testing.assert_array_equal(collection.covariates(0)[:, 0], [np.nan, 3, np.nan])
    assert "Read 1 cell of '-99.99' as missing." in info.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "need values over the horizon.*from 2024-02-04 to 2024-02-06.*--future"),
        ({"future": PLAN[PLAN.sku == "b"]}, r"no future rows for 1 series \('007'\)"),
        ({"future": PLAN.drop(index=24)}, r"lacks periods for 1 series \('b'\).*none for 2024-02-05"),
        ({"future": PLAN.drop(index=[11, 24])}, "only every 2 periods"),
        (
            {"future": PLAN.assign(day=list(pd.date_range(DAYS[10], periods=3, freq="h")) * 2)},
            "off the input's calendar",
        ),
        ({"future": PLAN.drop(columns="promo")}, "no column 'promo'"),
        ({"future": PLAN.assign(price=np.nan)}, "no future value of 'price'"),
        ({"future": PLAN.assign(price="dear")}, "row 1, column 'price': 'dear' is not a number"),
        ({"future": PLAN.assign(promo="maybe")}, "neither yes nor no"),
        ({"future": PLAN.assign(day=[1, 2, 3] * 2)}, "has period numbers, but the input has dates"),
        ({"future": PLAN.drop(columns="sku")}, "varies|two values of 'price'"),
        ({"future": pd.concat([PLAN, PLAN.assign(price=1.0)])}, "two values of 'price'.*scenario"),
        ({"future": pd.concat([PLAN.assign(scenario="a"), PLAN[1:].assign(scenario="z")])}, "in scenario 'z'"),
        ({"covariates": None, "static": "promo"}, "'promo' varies within series '007'.*--covariates"),
        ({"covariates": "prize"}, "Did you mean 'price'"),
        ({"covariates": "brand"}, "two jobs"),
        ({"origin": "2019"}, "no value up to --origin 2019"),
        ({"origin": "soon"}, "--origin: 'soon' isn't a date"),
    ],
)
def test_bad_drivers_are_named_with_a_remedy(options, message):
    with pytest.raises(InputError, match=message):
        read(**NAMED | options)


def test_a_plans_category_is_the_historys_however_it_is_typed(tmp_path):
    plan = PLAN.replace({"event": {"-sale": "-Sale."}}).astype(str)
    path = write_workbook(
        tmp_path / "plan.xlsx", {"Cover": [["Our plan"]], "Plan": [list(plan), *plan.values.tolist()]}
    )
    past = PAST.replace({"event": {"fair": "-sale"}})
    (collection, info, _), (right, *_) = read(past, future=path, **NAMED), read(past, future=PLAN, **NAMED)
    assert info.covariates[2].categories == ("-sale",)
    np.testing.assert_array_equal(collection.covariates(0), right.covariates(0))


@pytest.mark.parametrize("slip", [" Zürich ", "Zu\u0308rich"])
def test_a_slip_in_one_of_several_id_columns_splits_no_series(slip):
    table = pd.DataFrame({"town": ["Zürich"] * 3 + [slip, "Zürich"], "shop": list("aaaab"), "ds": [1, 2, 4, 3, 1]})
    table.loc[5] = [slip, "c", 1]
    collection, *_ = read(table.assign(y=1.0), id_col="town,shop", static="town,shop")
    assert collection.ids[:2] == ["Zürich/a", "Zürich/b"] and collection.observed is None
    assert [collection.attributes(index)[0] for index in range(3)] == ["Zürich"] * 3
