import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from table_forms import CHOICES, IDS, SPELLINGS, Form, as_frame, assert_reads_as, clean_frame, read, write_form

import chordcast

STARTS = {"YS": "1985-01-01", "W-MON": "2019-10-01", "W-FRI": "2020-10-01"}
SINGLE_CHANGES = [{name: choice} for name, choices in CHOICES.items() for choice in choices[1:]]
SHAPED_CHANGES = [
    change | {"shape": shape} for change in SINGLE_CHANGES for shape in CHOICES["shape"] if "shape" not in change
]


def frame_for(freq, seed=0):
    return clean_frame(freq, seed, STARTS.get(freq, "2019-01-01"))


def forecasts_of(data):
    frame = chordcast.forecast(data, horizon=4, method="snaive").forecasts
    return frame.assign(ds=frame.ds.dt.as_unit("ns"))


@pytest.fixture(scope="module")
def clean_forecasts(tmp_path_factory):
    return forecasts_of(write_form(tmp_path_factory.mktemp("clean"), frame_for("MS"), "MS", Form()))


@pytest.mark.parametrize("change", SHAPED_CHANGES, ids=lambda change: repr(list(change.values())))
def test_each_form_gives_the_clean_files_forecasts_and_dates(tmp_path, change, clean_forecasts):
    path = write_form(tmp_path, frame_for("MS"), "MS", Form(**change))
    pd.testing.assert_frame_equal(forecasts_of(path), clean_forecasts, check_exact=True)


@pytest.mark.parametrize(("freq", "date"), [(freq, date) for freq, dates in SPELLINGS.items() for date in dates])
def test_each_spelling_of_dates_gives_the_same_calendar(tmp_path, freq, date):
    path = write_form(tmp_path, frame_for(freq), freq, Form(date=date))
    assert_reads_as(path, frame_for(freq), freq)


@pytest.mark.parametrize("seed", range(200))
def test_any_combination_of_forms_reads_as_the_clean_file(tmp_path, seed):
    draw = random.Random(seed)
    freq = draw.choice(list(SPELLINGS))
    form = Form(
        date=draw.choice(list(SPELLINGS[freq])), **{name: draw.choice(choices) for name, choices in CHOICES.items()}
    )
    frame = frame_for(freq, seed)
    assert_reads_as(write_form(tmp_path, frame, freq, form), frame, freq)


def _wide(frame):
    return frame.pivot(index="ds", columns="unique_id", values="y")[list(IDS)]


FRAMES = {
    "pandas": lambda frame: frame,
    "categorical ids": lambda frame: frame.astype({"unique_id": "category"}),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "arrow-backed": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "text": lambda frame: frame.astype(str),
    "objects": lambda frame: frame.assign(ds=frame.ds.dt.date).astype(object),
    "periods": lambda frame: frame.assign(ds=frame.ds.dt.to_period("M")),
    "indexed by id and date": lambda frame: frame.set_index(["unique_id", "ds"]),
    "a Series by id and date": lambda frame: frame.set_index(["unique_id", "ds"]).y,
    "one column a series": _wide,
    "an unnamed period index": lambda frame: _wide(frame).to_period("M").rename_axis(None),
    "one row a series": lambda frame: _wide(frame).T.rename_axis(None),
    "polars": pl.from_pandas,
    "polars dates, lazily": lambda frame: pl.from_pandas(frame).with_columns(pl.col("ds").cast(pl.Date)).lazy(),
    "arrow": pa.Table.from_pandas,
    "dictionary": lambda frame: frame.to_dict("list"),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_each_kind_of_frame_gives_the_clean_files_forecasts_and_dates(kind, clean_forecasts):
    data = FRAMES[kind](frame_for("MS"))
    assert_reads_as(data, frame_for("MS"), "MS")
    forecasts = chordcast.forecast(data, horizon=4, method="snaive").forecasts
    days = pd.to_datetime(forecasts.ds.astype(str)).dt.as_unit("ns")
    forecasts = forecasts.assign(
        unique_id=forecasts.unique_id.astype(str).astype(clean_forecasts.unique_id.dtype), ds=days
    )
    pd.testing.assert_frame_equal(forecasts, clean_forecasts, check_exact=True)


@pytest.mark.parametrize("kind", ["pandas", "periods", "indexed by id and date", "one column a series"])
def test_parquet_reads_as_the_frame_that_was_saved(tmp_path, kind):
    FRAMES[kind](frame_for("MS")).to_parquet(tmp_path / "table.parquet")
    assert_reads_as(tmp_path / "table.parquet", frame_for("MS"), "MS")


def test_a_partitioned_folder_keeps_ids_as_written(tmp_path):
    pq.write_to_dataset(pa.Table.from_pandas(frame_for("MS")), tmp_path / "table", partition_cols=["unique_id"])
    (tmp_path / "table" / "_SUCCESS").touch()
    expected = frame_for("MS").sort_values(["unique_id", "ds"], ignore_index=True)
    assert_reads_as(tmp_path / "table", expected, "MS")


def test_pandas_own_exports_are_read(tmp_path):
    frame = frame_for("MS")
    frame.to_csv(tmp_path / "indexed.csv")
    frame.to_json(tmp_path / "epoch.jsonl", orient="records", lines=True)
    frame.to_json(tmp_path / "array.json", orient="records", date_format="iso")
    _wide(frame).rename_axis(None).to_csv(tmp_path / "corner.csv")
    for path in tmp_path.iterdir():
        assert_reads_as(path, frame, "MS")


def test_a_series_keeps_its_name_and_index():
    collection, _ = read(pd.Series([3.0, 4, 5], pd.date_range("2020-01-31", periods=3, freq="ME"), name="tea"))
    assert as_frame(collection.future_keys(1)).values.tolist() == [["tea", pd.Timestamp("2020-04-30")]]
    assert read(pd.Series([3, 4, 5]))[0].future_keys(1).to_pylist() == [{"unique_id": "y", "ds": 3}]


def test_a_frames_integer_ids_and_years_come_back_as_integers():
    frame = pd.DataFrame({"unique_id": [7, 7, 9, 9], "ds": [2019, 2020] * 2, "y": [1.0, 2, 3, 4]})
    collection, info = read(frame)
    assert collection.future_keys(1).to_pylist() == [{"unique_id": 7, "ds": 2021}, {"unique_id": 9, "ds": 2021}]
    assert (info.freq, info.seasons) == ("yearly", ())
