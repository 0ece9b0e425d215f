import pandas as pd
import pytest
from shared_material import shared_path
from table_forms import read

from chordcast.errors import DataError

GAPPED = "unique_id,ds,y\na,2020-01,1\na,2020-02,\na,2020-04,4\na,2020-05,5\nb,2020-01,\nb,2020-02,7\nb,2020-03,8\n"


def said(info):
    return " ".join(info.notes)


@pytest.mark.parametrize(
    ("missing", "a", "b"),
    [
        (None, [1, 2, 3, 4, 5], [7, 8]),
        ("zero", [1, 0, 0, 4, 5], [7, 8]),
        ("zero-to-end", [1, 0, 0, 4, 5], [7, 8, 0, 0]),
    ],
)
def test_missing_periods_are_filled_and_counted(saved, missing, a, b):
    collection, info = read(saved(GAPPED), missing=missing)
    assert (collection.series(0).tolist(), collection.series(1).tolist()) == (pytest.approx(a), b)
    assert f"Filled {len(a) + len(b) - 5} missing periods" in said(info)


def test_missing_periods_can_be_refused(saved):
    with pytest.raises(DataError, match="series 'a' has no value for 2020-02-01. 1 other period is like it"):
        read(saved(GAPPED), missing="error")


def test_rows_that_exist_only_for_sales_point_to_zero():
    parts = pd.read_parquet(shared_path("data/carparts.parquet"))
    assert "--missing zero" not in said(read(parts)[1])
    assert "--missing zero" in said(read(parts[parts.y > 0])[1])
    history = read(parts[parts.y > 0], missing="zero")[0].to_table().to_pandas()
    matched = history.merge(parts, on=["unique_id", "ds"])
    assert len(matched) == len(history) and (matched.y_x == matched.y_y).all()


def test_identical_rows_collapse_but_are_summed_as_transactions(saved):
    path = saved("ds,y\n1,5\n1,5\n2,6\n")
    collection, info = read(path)
    assert collection.series(0).tolist() == [5, 6] and "1 repeated row" in said(info)
    assert read(path, aggregate="sum")[0].series(0).tolist() == [10, 6]


def test_a_series_without_values_is_accounted_for(saved):
    collection, info = read(saved("Date,a,b,c\n2020-01-01,1,,3\n2020-01-02,1,NA,3\n"))
    assert (collection.ids, collection.positions.tolist()) == (["a", "c"], [0, 2])
    assert info.problems == (("b", "every value is missing"),)


DAYS = ["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04"]


def table(header, *templates):
    return "\n".join([header, *(row.format(day=day, n=n) for row in templates for n, day in enumerate(DAYS, 1))]) + "\n"


LAYOUTS = {
    "two named ids": (
        table("Store,SKU,Date,Sales", "N,a,{day},{n}", "N,b,{day},{n}", "S,a,{day},{n}"),
        ["N/a", "N/b", "S/a"],
    ),
    "a category": (table("Category,SKU,Date,Sales", "x,a,{day},{n}", "x,b,{day},{n}"), ["a", "b"]),
    "a row id": (table("id,date,store,sales", "1{n},{day},7,{n}", "2{n},{day},8,{n}"), ["7", "8"]),
    "unnamed numbers": (table("which,when,reading", "7,{day},{n}.0", "8,{day},{n}.00"), ["7", "8"]),
    "a price beside": (table("Date,Sales (EUR),Price", "{day},{n},9.5"), ["Sales (EUR)"]),
    "a weekday beside": (table("Date,Weekday,Visitors", "{day},d{n},{n}"), ["Visitors"]),
    "numbered series": (table("Date,1001,1002,1003", "{day},{n},{n},{n}"), ["1001", "1002", "1003"]),
    "a totals column": (
        "Date,North,South,Total\n" + "".join(f"2020-01-0{n},{n},{n},{2 * n}\n" for n in range(1, 5)),
        ["North", "South"],
    ),
    "a column named Total": (table("Date,North,South,Total", "{day},{n},{n},{n}"), ["North", "South", "Total"]),
    "a series named Total": (table("id,ds,y", "a,{day},{n}", "Total,{day},{n}"), ["a", "Total"]),
    "year, month and day": (table("Item,Year,Month,Day,Qty", "a,2020,Jan,{n},{n}"), ["a"]),
    "a row of units": (table("id,ds,y\n,month,EUR", "a,{day},{n}"), ["a"]),
    "a remark beside series": (table("Date,a,b,Status", "{day},{n},{n},checked"), ["a", "b"]),
    "no header": (table("", "a,{day},{n}", "b,{day},{n}"), ["a", "b"]),
    "padded fields": (table("id, ds, y", 'a, "{day}", {n}'), ["a"]),
    "aligned with spaces": (table("id   ds   y", "a    {day}  {n}"), ["a"]),
    "a declared separator": ("sep=;\n" + table("id;ds;y", "a,b;{day};{n}"), ["a,b"]),
    "trailing separators": (table("id,ds,y", "a,{day},{n},"), ["a"]),
    "ids with spaces kept apart": (table("id,ds,y", "a,{day},{n}", "a ,{day},{n}"), ["a", "a "]),
    "a careless space": (table("id,ds,y", "a,{day},{n}").replace("a,2020-01-02", "a ,2020-01-02"), ["a"]),
    "a line break in an id": (table("id,ds,y", '"a\nb",{day},{n}'), ["a\nb"]),
    "joined files": (table("id,ds,y", "a,{day},{n}") + table("id,ds,y", "b,{day},{n}"), ["a", "b"]),
    "facts above and a source below": (
        "Unit:,EUR\nExported:,2021-05-05\n\n" + table("Date,Sales", "{day},{n}") + ",10\n\nSource: ERP",
        ["Sales"],
    ),
    "a pivot table": (
        f"Row Labels,Name,{','.join(DAYS)},Grand Total\n"
        "01,Tea,1,2,3,4,10\n02,Jam,1,2,3,4,10\nGrand Total,,2,4,6,8,20\n",
        ["Tea", "Jam"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_columns_are_found_by_name_or_by_contents(saved, layout):
    text, ids = LAYOUTS[layout]
    collection, _ = read(saved(text))
    assert collection.ids == ids
    assert collection.values.tolist() == [1, 2, 3, 4] * len(ids)
    assert set(collection.future_keys(1)["ds"].to_pylist()) == {pd.Timestamp("2020-01-05")}


def test_the_notes_say_which_columns_were_used_and_ignored(saved):
    _, info = read(saved(table("SKU,Colour,Month,Sales", "a,red,{day},{n}")))
    assert "Ids from 'SKU', times from 'Month', values from 'Sales'. Ignored: 'Colour'." in info.notes
    assert "daily (inferred from the dates), with seasons of 7 and 365.25" in said(info)


def test_a_merged_cell_labels_every_row_that_it_spans(tmp_path):
    frame = pd.DataFrame({"SKU": ["a", "a", "b", "b"], "Date": pd.to_datetime(DAYS[:2] * 2), "Sales": [1, 2, 3, 4]})
    frame.set_index(["SKU", "Date"]).to_excel(tmp_path / "merged.xlsx")
    collection, _ = read(tmp_path / "merged.xlsx")
    assert (collection.ids, collection.lengths.tolist()) == (["a", "b"], [2, 2])
