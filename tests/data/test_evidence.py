"""Where a table ends, and guesses that the data must bear out."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from table_forms import read, write_workbook

from chordcast.errors import DataError

DAYS = pd.date_range("2024-01-13", periods=20)
LONG = ["date,units", *(f"{day:%F},{100 + n}" for n, day in enumerate(DAYS))]
WIDE = ["Product,2020,2021,2022", "a,100,101,102", "b,103,104,105"]
BELOW = {
    "a legend": ["", "Legend:", "e,estimated", "p,provisional"],
    "a legend with no gap": ["e,estimated", "p,provisional"],
    "numbered notes": ["", "Notes", "1,Includes the new shop", "2,Closed for works"],
    "a dated note": ["", "Updated,2024"],
    "a wider table": ["", "Returns", "date,damaged,late,other", *(f"{day:%F},1,2,3" for day in DAYS)],
    "a table as wide": ["", "date,returns", *(f"{day:%F},1" for day in DAYS)],
    "the same header again": ["", "Last year's plan", *LONG[:1], *(f"{day:%F},1" for day in DAYS)],
}


def notes(info):
    return " ".join(info.notes)


@pytest.mark.parametrize("options", [{}, {"time_col": "date", "value_col": "units", "aggregate": "sum"}])
@pytest.mark.parametrize("below", BELOW)
def test_what_stands_below_a_table_is_left_out_and_named(saved, tmp_path, below, options):
    lines = LONG + BELOW[below]
    for file in (saved("\n".join(lines)), write_workbook(tmp_path / "a.xlsx", {"a": [x.split(",") for x in lines]})):
        collection, info = read(file, **options)
        assert collection.values.tolist() == list(range(100, 120)) and "below the table" in notes(info)


@pytest.mark.parametrize("below", [["", "Revenue", WIDE[0], "a,1,1,1", "b,1,1,1"], ["", "Code,Meaning", "a,Apples"]])
def test_a_table_with_one_row_a_series_ends_too(saved, below):
    assert read(saved("\n".join(WIDE + below)))[0].values.tolist() == list(range(100, 106))


@pytest.mark.parametrize("between", [[""], ["", LONG[0]], ["", "Page 2", LONG[0]], ["", "Shop closed"]])
def test_a_gap_or_a_new_page_ends_nothing(saved, between):
    assert len(read(saved("\n".join(LONG[:15] + between + LONG[15:])))[0].values) == 20


@pytest.mark.parametrize(("last", "ids"), [("Total,203,205,207", "ab"), ("Total,9,300,8", ["a", "b", "Total"])])
def test_a_row_is_a_total_only_if_it_is_the_sum(saved, last, ids):
    assert read(saved("\n".join([*WIDE, last])))[0].ids == list(ids)


@pytest.mark.parametrize("cell", ["1.2 bn", "1.2 b", "3 dz", "9 pcs", "110 (kg)", "2 (m)"])
def test_letters_that_may_be_a_unit_are_never_dropped(saved, cell):
    with pytest.raises(DataError, match="Take out its unit"):
        read(saved("\n".join(LONG).replace(",110", f",{cell}")))


@pytest.mark.parametrize("cell", ["110 b", "110 bep", "110 (p)", "110#", "110*"])
def test_a_known_flag_is(saved, cell):
    assert read(saved("\n".join(LONG).replace(",110", f",{cell}")))[0].values[10] == 110


@pytest.mark.parametrize("value", ["amount", "volume"])
def test_opening_hours_are_no_prices(value):
    table = pd.DataFrame({"date": DAYS, "open": 8, "close": [20, 21] * 10, value: range(500, 520)})
    assert read(table)[0].values.min() == 500


@pytest.mark.parametrize(
    ("lines", "first", "freq"),
    [
        (
            ["# Start date: 20240301", "Nth week,Users", *(f"{n:04},{50 + n % 3}" for n in range(9))],
            "2024-03-01",
            "weekly",
        ),
        (["Start date: 2024-03-01", "day,visits", *(f"{n},{50 + n % 3}" for n in range(1, 9))], "2024-03-01", "daily"),
        (["time (days since 1900-01-01),t2m", *(f"{45350 + n},{n % 3}" for n in range(9))], "2024-03-01", "daily"),
        (["slot,mw", *(f"20240301{n * 7 % 24:02},{n % 5}.5" for n in range(24))], "2024-03-01", "hourly"),
    ],
)
def test_times_may_be_counted_from_a_stated_start_or_packed_in_any_order(saved, lines, first, freq):
    collection, info = read(saved("\n".join(lines)))
    assert (collection.to_table()["ds"][0].as_py(), info.freq) == (pd.Timestamp(first), freq)


@pytest.mark.parametrize(
    ("freq", "stray", "name"),
    [("B", "2020-02-01", "business"), ("B", "2020-11-28", "business"), ("W-MON", "2020-02-06", "weekly"),
     ("MS", "2020-03-17", "monthly"), ("h", "2020-01-02 03:30", "hourly")],
)  # fmt: skip
def test_a_stray_row_does_not_change_the_calendar(freq, stray, name):
    times = pd.date_range("2020", periods=260, freq=freq).union([pd.Timestamp(stray)])
    collection, info = read(pd.Series(1.0, times))
    assert (info.freq, len(collection.values)) == (name, 260) and "1 stray row" in notes(info)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_local_midnights_in_utc_go_on_at_midnight(zone):
    times = pd.date_range("2022-01-01", periods=36, freq="MS", tz=zone)
    ahead = read(pd.Series(1.0, times[:24].tz_convert("UTC")))[0].future_keys(12)["ds"].to_pandas()
    assert (pd.DatetimeIndex(ahead) == times[24:]).all()


def test_an_index_of_years_in_parquet_is_the_time(tmp_path):
    pd.DataFrame({"a": np.arange(20.0)}, pd.RangeIndex(2000, 2020)).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")[0].future_keys(1)["ds"].to_pylist() == [2020]


def test_binary_ids_stay_apart():
    table = pd.DataFrame([(key, n, 1) for key in (b"\x80\xff", b"\x81\xfe", b"ab") for n in range(3)])
    assert read(table.set_axis(["id", "ds", "y"], axis=1))[0].ids == ["0x80ff", "0x81fe", "ab"]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_no_value(tmp_path, engine):
    table = pd.DataFrame({"ds": DAYS, "y": [*range(19), "=B20+1"], "z": 1})
    table.to_excel(tmp_path / "a.xlsx", index=False, engine=engine)
    with pytest.raises(DataError, match="cell B21: its formula has no stored value"):
        read(tmp_path / "a.xlsx")
    assert "formula" in notes(read(tmp_path / "a.xlsx", value_col="z")[1])


FAULTY = {
    "two decimal marks": "ds;y\n1;1.5\n2;2.5\n3;3,5\n",
    "two words for missing": "ds,y\n" + "".join(f"{n},{ {3: 'tbd', 6: 'later'}.get(n, n) }\n" for n in range(1, 40)),
    "two possible values": "id,ds,a,b\n" + "".join(f"{k},{n},{n},{n}\n" for k in "xy" for n in range(1, 9)),
    "two possible ids": "colour,size,ds,y\n"
    + "".join(f"{c},{s},{n},{n}\n" for c in "rg" for s in "SL" for n in (1, 2)),
    "cut times": "Time;Value\n" + "".join(f"2020-05-04T15:00:{n // 5:02};{n}\n" for n in range(100)),
}


@pytest.mark.parametrize("case", FAULTY)
def test_an_option_is_offered_only_if_the_file_then_reads(saved, case):
    with pytest.raises(DataError) as caught:
        read(path := saved(FAULTY[case]))
    offers = re.findall(r"--([a-z-]+)[ =]('[^']*'|[^\s.]+)", str(caught.value).rpartition("besides.")[2])
    assert bool(offers) == (case != "two decimal marks"), caught.value
    for flag, value in offers:
        assert len(read(path, **{flag.replace("-", "_"): shlex.split(value.rstrip(","))[0]})[0])
