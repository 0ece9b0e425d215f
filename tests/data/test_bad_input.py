import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest
from table_forms import Form, clean_frame, read, write_form

from chordcast.data.options import ReadOptions
from chordcast.errors import DataError, OptionError

MONTHLY = "unique_id,ds,y\n" + "".join(
    f"a,{day:%Y-%m-%d},{y}\n" for y, day in enumerate(pd.date_range("2019-01", periods=24, freq="MS"))
)
HOURLY = "ds,y\n" + "".join(f"{time},1\n" for time in pd.date_range("2019-01-01", periods=99, freq="h"))
QUARTERS = "".join(f"b,{day:%Y-%m-%d},1\n" for day in pd.date_range("2019-01", periods=8, freq="QS"))

CASES = {
    "text in y": (
        MONTHLY.replace(",3\n", ",three\n").replace(",9\n", ",TBD\n"),
        "row 5, column 'y': 'three' is not a number. 1 other row is like it",
    ),
    "rows counted past a title": (
        "Sales\n\n" + MONTHLY.replace(",3\n", ",3\n\n\nnote\n").replace(",4\n", ",x\n"),
        "row 11, column 'y': 'x'",
    ),
    "text in a wide table": ("ds,a,b\n1,1,1\n2,2,oops\n3,3,3\n", "row 3, column 'b': 'oops' is not a number"),
    "text under a date": ("id,2020-01,2020-02\na,1,2\nb,3,oops\n", "row 3, column '2020-02': 'oops'"),
    "infinity": (MONTHLY.replace(",3\n", ",inf\n"), "row 5, column 'y': 'inf' is infinite"),
    "overflow": (MONTHLY.replace(",3\n", ",1e999\n").replace(",4\n", ",n/a\n"), "row 5.*is infinite"),
    "two decimal marks": ("ds;y\n1;1.5\n2;2.5\n3;3,5\n", "row 4.*'3,5' doesn't fit the decimal point"),
    "no such day": (MONTHLY.replace("2019-02-01", "2019-02-30"), "row 3, column 'ds': '2019-02-30' is not a date"),
    "two date orders": (
        "ds,y\n13/01/2020,1\n14/01/2020,1\n01/15/2020,1\n",
        "row 4.*'01/15/2020' is not a date when read day-first",
    ),
    "no year": ("ds,y\n" + "".join(f"{day}-Jan,1\n" for day in range(1, 32)), "days without a year"),
    "bad heading": ("id,2020-01,2020-02,2020-33,2020-04\na,1,2,3,4\n", "header: '2020-33' is not a date"),
    "year far ahead": (MONTHLY.replace("2019-05", "2919-05"), "row 6, column 'ds': 2919-05-01 in series 'a'.*mistyped"),
    "year a little ahead": (MONTHLY.replace("2019-05", "2029-05"), "row 6.*2029-05-01"),
    "year far behind": (HOURLY.replace("2019-01-02 03", "0219-01-02 03"), "row 29.*0219-01-02 03:00:00"),
    "bare year": ("year,y\n" + "".join(f"{year},1\n" for year in [*range(2001, 2019), 2091]), "row 20.*2091"),
    "count far ahead": ("ds,y\n1,1\n2,1\n3,1\n99999999999,1\n", "row 5.*99999999999"),
    "fractional count": ("ds,y\n1,1\n2,1\n2.5,1\n3,1\n", "row 4.*'2.5'"),
    "a stray day": (
        "ds,y\n"
        + "".join(f"{day:%F},1\n" for day in pd.date_range("2020-01-06", periods=20, freq="7D"))
        + "2020-01-09,1\n",
        "row 22.*off the calendar",
    ),
    "mixed frequencies": (MONTHLY + QUARTERS, "series 'b' has a row only every 3 periods"),
    "empty id": (MONTHLY.replace("a,2019-03", ",2019-03"), "row 4, column 'unique_id': the id is empty"),
    "empty time": (MONTHLY.replace("2019-03-01", ""), "row 4, column 'ds': the time is empty"),
    "unquoted comma": (MONTHLY.replace(",3\n", ",3,000\n"), "row 5.*has 4 fields, but the header has 3"),
    "unclosed quote": (MONTHLY.replace("a,2019-03", '"a,2019-03'), "row 4: a quote is opened and never closed"),
    "cut in a row": (MONTHLY[:-7], "truncated.*row 25"),
    "cut in a quoted value": (MONTHLY[:-3] + '"2', "truncated.*row 25"),
    "cut gzip": (gzip.compress(MONTHLY.encode())[:-20], "truncated"),
    "cut UTF-16": (MONTHLY.encode("utf-16")[:-1], "cut off"),
    "cut JSON": ('{"ds": 1, "y": 1}\n{"ds": 2, "y', "row 2.*truncated"),
    "binary": (np.random.default_rng(0).bytes(5000), "binary"),
    "zeros after text": (MONTHLY.encode() * 20 + bytes(500), "binary"),
    "web page": ("<!DOCTYPE html><html>Sign in</html>", "web page"),
    "nothing": ("", "empty"),
    "blank lines": ("\n \n", "empty"),
    "only a header": ("unique_id,ds,y\n", "empty"),
    "no values": ("unique_id,ds,y\na,1,\na,2,NA\n", "no values"),
    "no time column": ("unique_id,y\na,1\na,2\na,3\n", "no column of dates.*--time-col"),
    "no value column": ("unique_id,ds\na,1\na,2\n", "no column of numbers.*--value-col"),
    "one name twice": ("ds,a,a\n2020-01-01,1,2\n2020-01-02,1,2\n", "2 columns named 'a'"),
}


@pytest.mark.parametrize("case", CASES)
def test_bad_input_is_named(saved, case):
    content, message = CASES[case]
    with pytest.raises(DataError, match=message):
        read(saved(content))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_a_truncated_binary_format_is_named(saved, suffix):
    whole = io.BytesIO()
    clean_frame().to_excel(whole) if suffix == "xlsx" else clean_frame().to_parquet(whole)
    with pytest.raises(DataError, match="truncated"):
        read(saved(whole.getvalue()[:-200], f"table.{suffix}"))


def test_a_missing_file_or_column_suggests_a_near_one(saved):
    path = saved(MONTHLY, "sales.csv")
    with pytest.raises(DataError, match="doesn't exist. Did you mean .*sales.csv"):
        read(path.with_name("sale.csv"))
    with pytest.raises(DataError, match="no column 'uniqe_id' for --id-col.*Did you mean 'unique_id'"):
        read(path, id_col="uniqe_id")
    with pytest.raises(DataError, match="Choose from: m1-yearly"):
        read("dataset:m9-yearly")


@pytest.mark.parametrize("data", [None, 5, [], {}, ["a", "b"], np.ones((2, 2, 2)), pd.DataFrame()])
def test_what_is_no_table_is_refused(data):
    with pytest.raises(DataError, match="isn't a table|is empty"):
        read(data)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("freq", "sometimes"),
        ("season_length", 0),
        ("season_length", "twelve"),
        ("missing", "drop"),
        ("encoding", "rot13"),
        ("timezone", "Mars/Olympus"),
        ("date_format", "dmy"),
        ("separator", "::"),
        ("sheet", "Data"),
    ],
)
def test_a_bad_option_is_named(saved, name, value):
    with pytest.raises(OptionError, match=f"--{name.replace('_', '-')}"):
        read(saved(MONTHLY), **{name: value})


def test_seasons_are_taken_from_a_flags_text():
    assert ReadOptions(season_length="168, 24").season_length == (24, 168)
    assert ReadOptions(season_length=1).season_length == ()


@pytest.mark.parametrize(
    "form", [Form(), Form(shape="rows", separator=";", date="day-first"), Form("jsonl"), Form("xlsx")], ids=repr
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, form):
    path = write_form(tmp_path, clean_frame(periods=8), "MS", form)
    whole, draw, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(100):
        start = draw.randrange(len(whole))
        path.write_bytes(
            whole[:start]
            + bytes(draw.choices(b'09,;"\n-/ e\xe9', k=draw.randrange(3)))
            + whole[start + draw.choice([0, 1, 9, 9999]) :]
        )
        try:
            assert np.isfinite(read(path)[0].values).all()
        except DataError:
            refused += 1
    assert refused > 10
