"""A message offers only options that would work, and following it gives the right series."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from table_forms import read

from chordcast.errors import DataError, OptionError

DAYS = pd.date_range("2024-03-01", periods=10).strftime("%F")


def refusal(data, **options):
    with pytest.raises(DataError) as caught:
        read(data, **options)
    return str(caught.value)


def first_advice(message):
    """The first run of flags in a message, as keywords."""
    words = shlex.split(re.search(r"(?:--[a-z-]+[ =](?:'[^']*'|[^\s.]+) ?)+", message)[0].replace("=", " ", 1))
    return {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def sums(data, **options):
    collection, _ = read(data, **options)
    return {name: collection.series(index).sum() for index, name in enumerate(collection.ids)}


def order_lines(clock):
    draw = np.random.default_rng(0)
    lines = [
        (f"A{order}", f"{DAYS[order // 4]}{f' {8 + order % 9}:{draw.integers(10, 60)}' * clock}", item, 1 + order % 3)
        for order in range(40)
        for item in ("Tea", "Jam")[: 1 + order % 2]
    ]
    return pd.DataFrame(lines, columns=["Order ID", "Order Date", "Product", "Quantity"])


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("options", [{}, {"freq": "daily", "aggregate": "sum", "value_col": "Quantity"}])
def test_order_lines_are_recognised_and_added_up(clock, options):
    lines = order_lines(clock)
    message = refusal(lines, **options)
    assert "transactions" in message and "--id-col Product" in message
    assert sums(lines, **first_advice(message)) == {"Quantity": lines.Quantity.sum()}


def test_an_orders_total_on_each_of_its_lines_is_not_advised():
    lines = order_lines(True).assign(Total=lambda lines: lines.groupby("Order ID").Quantity.transform("sum") * 2.5)
    assert first_advice(refusal(lines))["value_col"] == "Quantity"


def two_shifts(**columns):
    return pd.DataFrame({"sku": "a", "date": [*DAYS] * 2, "sales": range(20)} | columns)


def test_two_series_under_one_id_are_parted_and_never_merged():
    table = two_shifts(colour=["red"] * 10 + ["blue"] * 10, weather=["dry", "wet"] * 10)
    assert "--aggregate" not in (message := refusal(table))
    assert sums(table, **first_advice(message)) == {"a/red": 45, "a/blue": 145}
    assert "--aggregate" not in refusal(two_shifts())


def test_the_rest_of_a_time_is_named_as_that():
    hours = pd.DataFrame([(day, hour, 1 + hour) for day in DAYS for hour in range(24)], columns=["Date", "Hour", "MW"])
    assert len(read(hours, time_col="Date")[0].values) == 240
    assert first_advice(refusal(hours, time_col="Date", id_col="none", value_col="MW")) == {"time_col": "Date,Hour"}


def test_subtotals_are_not_added_to_their_parts():
    parts = two_shifts(colour=["red"] * 10 + ["blue"] * 10)
    totals = parts.groupby(["sku", "date"], as_index=False).sales.sum().assign(colour="Total")
    table = pd.concat([parts, totals], ignore_index=True)
    assert sums(table, aggregate="sum") == {"a": 190}
    collection, info = read(table, id_col="sku,colour", static="sku,colour")
    assert collection.ids == ["a/red", "a/blue"] and "Skipped 10 rows of totals" in " ".join(info.notes)
    assert len(read(table, id_col="sku,colour")[0]) == 3


def test_a_brand_called_total_is_no_subtotal():
    assert sums(two_shifts(brand=["Shell"] * 10 + ["Total"] * 10), aggregate="sum") == {"a": 190}


def test_a_sensors_outage_is_not_taken_for_days_without_sales():
    hours = pd.date_range("2024", periods=400, freq="h")
    readings = pd.Series(20 + np.sin(np.arange(400) / 4), hours)
    sales = pd.Series(np.random.default_rng(0).integers(1, 9, 400), hours)
    scattered, outage = np.random.default_rng(1).random(400) > 0.2, np.abs(np.arange(400) - 200) > 40
    for series, is_advised in (
        (readings[outage], False),
        (readings[scattered], False),
        (sales[outage], False),
        (sales[scattered], True),
    ):
        assert any("--missing zero" in note for note in read(series)[1].notes) == is_advised


def test_a_history_that_would_be_mostly_invented_is_refused():
    days = pd.date_range("2024", periods=300)
    sales = pd.Series(2, days)[np.random.default_rng(0).random(300) < 0.2]
    assert "most of the history would be invented" in (message := refusal(sales))
    assert sums(sales, **first_advice(message)) == {"y": sales.sum()}
    assert read(sales, missing="interpolate")[0].values.min() == 2


def test_series_named_for_the_months_are_asked_about():
    names = pd.date_range("2024", periods=12, freq="MS").month_name()
    table = pd.DataFrame([(name, n, 5 * n) for name in names for n in range(1, 9)], columns=["Name", "ds", "y"])
    assert "If those are the months of one series" in (message := refusal(table))
    assert len(sums(table, **first_advice(message))) == 12


def test_a_number_with_its_unit_is_not_offered_as_a_code_for_missing(saved):
    message = refusal(saved("ds,y\n1,5\n2,6 kWh\n3,7\n"))
    assert "Take out its unit" in message and "--na-values" not in message


def test_orders_of_occasional_customers_are_not_interpolated():
    days = pd.date_range("2024", periods=100)
    orders = pd.DataFrame({"Order ID": [f"A{n}" for n in range(100)], "Date": days, "Customer": [*"abcdeeadbc"] * 10})
    orders["Amount"] = np.random.default_rng(0).integers(5, 90, 100)
    assert sums(orders, **first_advice(refusal(orders))) == {"Amount": orders.Amount.sum()}


def test_an_unknown_word_for_missing_does_not_drop_its_column(saved):
    path = saved("Month,Gas,Solar\n" + "".join(f"2020-{n:02},{n},{n if n > 7 else 'to come'}\n" for n in range(1, 13)))
    assert sums(path, **first_advice(refusal(path))) == {"Gas": 78, "Solar": 50}


def test_a_code_is_kept_on_request_and_a_refund_always(saved):
    text = "ds,y\n" + "".join(f"{n},{-99.99 if n in (3, 6) else n}\n" for n in range(1, 11))
    assert [
        read(saved(text), **options)[0].values.min() for options in ({}, {"na_values": "none"}, {"aggregate": "sum"})
    ] == [1, -99.99, -99.99]


def test_a_date_format_that_repeats_a_field_is_refused(saved):
    with pytest.raises(OptionError, match="has a field twice. Leave the option out"):
        read(saved("ds,y\n2005 [YR2005],1\n"), date_format="%Y [YR%Y]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ",".join(map("c{}".format, range(100_000))) + "\n" + "1," * 100_000,
            "100,001 columns, and the limit is 50,000",
        ),
        ("a" * (9 << 20), "a line of 9 MB, and the limit is 8 MB"),
        ("ds,y\n" + "1,1\n" * 5000 + "2," + "1" * (20 << 20), "a line of 20 MB"),
        ('{"ds": 1, "y": 1}\n{"ds": "' + "a" * (20 << 20) + '"}', "a line of 20 MB"),
    ],
    ids=["wide", "long", "long and late", "long JSON"],
)
def test_a_file_past_a_limit_is_refused(saved, text, message):
    assert message in refusal(saved(text))
