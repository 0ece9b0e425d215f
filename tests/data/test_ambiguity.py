"""What can be read in two ways is refused, and the option that the message names settles it."""

import pandas as pd
import pytest
from table_forms import read, write_workbook

from chordcast.errors import DataError

MONTHS = ["2020-01-01", "2020-02-01", "2020-03-01"]


def lines(*rows):
    return "\n".join(rows) + "\n"


COMMAS = lines("ds,y", '2020-01-01,"1,234"', '2020-02-01,"2,345"')
POINTS = lines("ds;y", "2020-01-01;1.234", "2020-02-01;2.345")
ONE_YEAR = lines("ds,y", *(f"01/{month:02}/2020,{month}" for month in range(1, 13)))
TWO_VALUES = lines("SKU,Date,Sales,Units", "a,2020-01-01,10,1", "a,2020-02-01,20,2")
TWO_TIMES = lines("ordered,shipped,y", "2020-01-01,2020-01-05,1", "2020-01-02,2020-01-06,2")
TWO_LABELS = lines("colour,size,ds,y", *(f"{c},{s},{t},{t}" for c in ("red", "blue") for s in "SL" for t in (1, 2)))
IN_TURN = lines("phase,ds,y", "early,1,1", "early,2,2", "late,3,3", "late,4,4")
CONFLICT = lines("ds,y", "2020-01-01,1", "2020-01-01,3", "2020-02-01,5")
SALES = lines(
    "ds,y", "2020-01-01 09:13:05,1", "2020-01-01 09:41:52,2", "2020-01-01 17:02:11,3", "2020-01-03 08:00:30,4"
)
CLOCKS_BACK = lines("ds,y", *(f"2023-10-29 {hour:02}:00,{y}" for y, hour in enumerate([0, 1, 2, 2, 3])))

# The table, what its message must say, the option, the series that come of it, and their next period.
CASES = [
    (
        COMMAS,
        "'1,234' is ambiguous.*--decimal point if it means 1234",
        {"decimal": "point"},
        {"y": [1234, 2345]},
        MONTHS[2],
    ),
    (COMMAS, "--decimal comma if it means 1.234", {"decimal": "comma"}, {"y": [1.234, 2.345]}, MONTHS[2]),
    (POINTS, "row 2, column 'y'.*--decimal comma if it means 1234", {"decimal": ","}, {"y": [1234, 2345]}, MONTHS[2]),
    (POINTS, "--decimal point if it means 1.234", {"decimal": "point"}, {"y": [1.234, 2.345]}, MONTHS[2]),
    (ONE_YEAR, "'01/02/2020' could be.*--date-format day-first", {"date_format": "day-first"}, None, "2021-01-01"),
    (ONE_YEAR, "--date-format month-first", {"date_format": "month-first"}, None, "2020-01-13"),
    (ONE_YEAR, "ambiguous", {"freq": "monthly"}, None, "2021-01-01"),
    (ONE_YEAR, "ambiguous", {"date_format": "%d/%m/%Y"}, None, "2021-01-01"),
    (TWO_VALUES, "'Sales', 'Units'.*--value-col", {"value_col": "units"}, {"a": [1, 2]}, MONTHS[2]),
    (TWO_TIMES, "'ordered', 'shipped'.*--time-col", {"time_col": "shipped"}, {"y": [1, 2]}, "2020-01-07"),
    (
        TWO_LABELS,
        "--id-col 'colour,size'",
        {"id_col": "colour,size"},
        dict.fromkeys(["red/S", "red/L", "blue/S", "blue/L"], [1, 2]),
        3,
    ),
    (TWO_LABELS, "--id-col", {"id_col": ["size"], "aggregate": "sum"}, {"S": [2, 4], "L": [2, 4]}, 3),
    (IN_TURN, "'phase' names the series.*'none'", {"id_col": "none"}, {"y": [1, 2, 3, 4]}, 5),
    (CONFLICT, "rows 2 and 3.*1 and 3.*--aggregate", {"aggregate": "sum"}, {"y": [4, 5]}, MONTHS[2]),
    (CONFLICT, "--aggregate", {"aggregate": "mean"}, {"y": [2, 5]}, MONTHS[2]),
    (CONFLICT, "--aggregate", {"aggregate": "last"}, {"y": [3, 5]}, MONTHS[2]),
    (
        SALES,
        "irregular.*--freq daily --aggregate sum",
        {"freq": "daily", "aggregate": "sum"},
        {"y": [6, 0, 4]},
        "2020-01-04",
    ),
    (CLOCKS_BACK, "--timezone", {"timezone": "Europe/Berlin"}, {"y": [0, 1, 2, 3, 4]}, "2023-10-29 04:00+01:00"),
]


def by_id(collection):
    return {name: collection.series(index).tolist() for index, name in enumerate(collection.ids)}


@pytest.mark.parametrize(
    ("text", "message", "option", "series", "following"), CASES, ids=[str(case[2]) for case in CASES]
)
def test_an_ambiguous_table_is_refused_until_an_option_settles_it(saved, text, message, option, series, following):
    with pytest.raises(DataError, match=message):
        read(saved(text))
    collection, _ = read(saved(text), **option)
    assert by_id(collection) == (series or {"y": list(range(1, 13))})
    expected = following if isinstance(following, int) else pd.Timestamp(following)
    assert collection.future_keys(1)["ds"][0].as_py() == expected


def test_a_workbook_of_two_tables_needs_a_sheet(tmp_path):
    sheets = {name: [["ds", "y"], [1, y], [2, y]] for name, y in (("North", 1), ("South", 2))}
    path = write_workbook(tmp_path / "book.xlsx", {"Read me": [["Sales by region"]]} | sheets)
    with pytest.raises(DataError, match="'North', 'South'. Choose one with --sheet"):
        read(path)
    with pytest.raises(DataError, match="no sheet 'East'"):
        read(path, sheet="East")
    assert by_id(read(path, sheet="south")[0]) == by_id(read(path, sheet=3)[0]) == {"y": [2, 2]}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,230", "987"], [1230, 987]),
        (["1.230", "987"], [1230, 987]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["12,34,567", "(5)", "−2", "$ -", "5%"], [1234567, -5, -2, 0, 0.05]),
    ],
)
def test_another_value_can_show_the_decimal_mark(saved, cells, values):
    text = lines("ds;y", *(f"{time};{cell}" for time, cell in enumerate(cells)))
    assert by_id(read(saved(text))[0]) == {"y": values}


def test_three_decimals_in_a_plain_csv_are_decimals(saved):
    assert by_id(read(saved("ds,y\n1,1.230\n2,987\n"))[0]) == {"y": [1.23, 987]}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Crème brûlée", "Müsli"]),
        ("cp1250", ["Żółć", "Masło świeże"]),
        ("cp1251", ["Молоко цельное", "Хлеб пшеничный"]),
        ("cp932", ["東京の売り上げ", "りんごジュース"]),
    ],
)
def test_a_code_page_is_guessed_aloud(saved, encoding, names):
    text = lines("id,ds,y", *(f"{name},{time},1" for name in names for time in (1, 2)))
    collection, info = read(saved(text.encode(encoding)))
    assert collection.ids == names
    assert any(encoding in note and "--encoding" in note for note in info.notes)


def test_the_encoding_can_be_given(saved):
    assert read(saved("id,ds,y\nÇay şeker,1,1\n".encode("cp1254")), encoding="cp1254")[0].ids == ["Çay şeker"]


def test_numbers_that_could_be_years_or_serials_can_be_declared_a_count(saved):
    for first, kind in ((2001, "yearly"), (43466, "daily")):
        path = saved(lines("ds,y", *(f"{first + step},1" for step in range(9))))
        assert read(path)[1].freq == kind
        assert read(path, date_format="integer")[0].future_keys(1)["ds"].to_pylist() == [first + 9]
