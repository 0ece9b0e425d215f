"""The one reader and matcher of side tables."""

import numpy as np
import pandas as pd
import pytest
from table_forms import write_workbook

import chordcast
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.data.side.matching import Matcher
from chordcast.data.side.table import Field, TableKind, read_side_table
from chordcast.errors import DataError

DAYS = pd.date_range("2024-01-01", periods=8)
KEYS = [("north", "007", "Acme"), ("north", "=b", "Bolt"), ("south", "007", "Acme"), ("south", "c/d", "Bolt")]
WHOLE = pd.DataFrame([(*keys, day, 1.0) for keys in KEYS for day in DAYS], columns=["depot", "ref", "brand", "ds", "y"])
OPTIONS = ReadOptions(id_col="depot,ref", static="brand")
STOCK = TableKind(
    "the stock", (Field("on_hand", "number", "stock"), Field("level", "percent"), Field("ds", "time", "due"))
)
EVERY = ["north/007", "north/=b", "south/007", "south/c/d"]


def read(table, data=WHOLE, options=OPTIONS):
    with read_source(data, options) as source:
        return read_side_table(table, STOCK, Matcher(source.keys(), has_totals=True), source.info, options)


def selected(table):
    return [[table.ids[place] for place in each.series] for each in table.selections]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"depot": "north", "ref": "007"}, ["north/007"]),
        ({"Depot ": " north", "REF": 7}, ["north/007"]),
        ({"depot": "north", "ref": "'=b"}, ["north/=b"]),
        ({"unique_id": "south/c/d"}, ["south/c/d"]),
        ({"unique_id": "south/7"}, ["south/007"]),
        ({"unique_id": "north"}, EVERY[:2]),
        ({"unique_id": "ref=007"}, ["north/007", "south/007"]),
        ({"unique_id": "c/d"}, ["south/c/d"]),
        ({"unique_id": "total"}, EVERY),
        ({"depot": "south"}, EVERY[2:]),
        ({"depot": "south", "ref": None}, EVERY[2:]),
        ({"depot": "south", "ref": "Total"}, EVERY[2:]),
        ({"depot": "south", "SKU": "7"}, ["south/007"]),
        ({"what": "north/=b"}, ["north/=b"]),
        ({"brand": "Bolt"}, ["north/=b", "south/c/d"]),
        ({"brand": "renamed", "depot": "north", "ref": "007"}, ["north/007"]),
        ({"unique_id": None}, EVERY),
        ({}, EVERY),
    ],
)
def test_a_row_selects_series_by_any_of_their_names(keys, expected):
    table = read(pd.DataFrame([keys | {"stock": 5}]))
    assert selected(table) == [expected] and not table.notes


def test_a_table_is_the_same_however_it_is_saved(saved, tmp_path):
    rows = [["depot", "ref", "Stock (units)", "level", "due"], ["north", 7, 1234.5, "95%", "31.01.2024"]]
    text = "Stock list\n\ndepot;ref;Stock (units);level;due\nnorth;7;1.234,5;95 %;31.01.2024\n;;;;\n"
    for file in (saved(text.encode("utf-16")), write_workbook(tmp_path / "stock.xlsx", {"a": rows})):
        table = read(file)
        assert selected(table) == [["north/007"]]
        assert (table.numbers["on_hand"][0], table.numbers["level"][0]) == (1234.5, 95)
        assert np.datetime64(table.times["ds"][0].first, "us") == np.datetime64("2024-01-31")


def test_unused_rows_and_columns_are_counted():
    table = read(pd.DataFrame({"unique_id": ["north", "west", "west"], "stock": 1, "buyer": "Ann"}))
    assert len(table) == 1 and table.unmatched == ["west"]
    assert table.notes == [
        "2 rows of the stock match no series, and aren't used: 'west'.",
        "1 column of the stock isn't used: 'buyer'.",
    ]


@pytest.mark.parametrize("column", ["unique_id", "ref", "SKU"])
def test_a_table_that_matches_nothing_shows_an_id_from_each_side(column):
    with pytest.raises(DataError, match="matches no series.*'x9'.*'north/007'"):
        read(pd.DataFrame({column: ["x9"], "stock": 1}))


def test_a_table_with_no_rows_is_empty(saved):
    table = read(saved("depot,ref,stock\n"))
    assert len(table) == 0 and np.isnan(table.by_series("on_hand")[0]).all()


def test_an_id_that_fits_two_keys_is_refused():
    data = pd.DataFrame([(a, b, day, 1.0) for a in "12" for b in "12" for day in DAYS], columns=["a", "b", "ds", "y"])
    with pytest.raises(DataError, match="row 1: '1' could mean a=1 or b=1"):
        read(pd.DataFrame({"unique_id": ["1"], "stock": 1}), data, ReadOptions(id_col="a,b"))


def test_the_narrowest_row_holds_and_equals_must_agree():
    table = read(pd.DataFrame({"unique_id": ["north/007", None, "north", "south"], "stock": [1, 2, 3, None]}))
    assert table.by_series("on_hand")[0].tolist() == [1, 3, 2, 2]
    with pytest.raises(DataError, match="rows 1 and 2: series 'north/007' has two values of on_hand, 1 and 2"):
        read(pd.DataFrame({"unique_id": "north", "stock": [1, 2]})).by_series("on_hand")


def test_a_bad_cell_is_named(saved):
    with pytest.raises(DataError, match="row 3, column 'stock': 'lots' is not a number"):
        read(saved("depot,stock\nnorth,1\nsouth,lots\n"))


def planned_prices(plan):
    options = ReadOptions(id_col="depot,ref", static="depot,ref", covariates="price", future=plan)
    with read_source(WHOLE.assign(price=9.5), options, horizon=2) as source:
        series = source.collect()
        return [series.covariates(index)[-2:, 0].tolist() for index in range(4)], source.info.notes


def test_a_futures_narrowest_row_holds_in_each_period():
    rows = [("total", 9, 1.5), ("total", 10, 1.5), ("south", 10, 2.5), ("south/7", 10, 3.5), ("west", 9, 0.5)]
    plan = pd.DataFrame([(name, f"2024-01-{day:02}", price, "x") for name, day, price in rows])
    prices, notes = planned_prices(plan.set_axis(["unique_id", "ds", "price", "buyer"], axis=1))
    assert prices == [[1.5, 1.5], [1.5, 1.5], [1.5, 3.5], [1.5, 2.5]]
    assert "1 row of the future table matches no series, and isn't used: 'west'." in notes
    assert "1 column of the future table isn't used: 'buyer'." in notes


def test_a_future_that_matches_nothing_shows_an_id_from_each_side():
    with pytest.raises(DataError, match="matches no series.*'west/1'.*'north/007'"):
        planned_prices(pd.DataFrame({"depot": "west", "ref": 1, "ds": ["2024-01-09"], "price": 1.5}))


@pytest.mark.parametrize("keys", [{"unique_id": "north"}, {"depot": "north"}])
def test_a_totals_event_reaches_its_parts_and_no_others(keys):
    days = pd.date_range("2024-01-01", periods=120)
    fairs = pd.date_range("2024-01-05", periods=8, freq="17D")
    table = pd.DataFrame([(*key[:2], day) for key in KEYS for day in days], columns=["depot", "ref", "ds"])
    lift = np.where(table.ds.isin(fairs) & (table.depot == "north"), 3, 1)
    table["y"] = lift * np.random.default_rng(0).normal(50, 1, len(table))
    events = pd.DataFrame({"name": "fair", "start": fairs, **keys})
    rows = chordcast.forecast(table, 5, method="naive", hierarchy="depot*ref", events=events).forecasts
    on_the_day = rows[rows.ds == fairs[-1]].set_index("unique_id").forecast
    assert on_the_day[["north", "north/007", "south/007"]].tolist() == pytest.approx([300, 150, 50], rel=0.15)
