"""Outputs are all or nothing, never replace an input, and never show a password."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from click.testing import CliRunner

import chordcast
from chordcast.cli import chordcast as command
from chordcast.cli.delivery import Destinations, deliver
from chordcast.data.writing import Outputs, check_distinct, check_output
from chordcast.errors import DataError, InputError, OptionError, WriteError

ROWS = [pa.table({"y": [1]})]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def forecast(key="shop", **options):
    table = pd.DataFrame({key: ["a", "b"] * 20, "ds": pd.date_range("2024-01-01", periods=20).repeat(2), "y": 5.0})
    return chordcast.forecast(table, 2, method="naive", hierarchy=key, **options)


def test_a_report_that_fails_leaves_every_other_output_as_it_was(monkeypatch):
    def fail(*_):
        raise OSError(28, "full")

    Path("weights.csv").write_text("old")
    monkeypatch.setattr("chordcast.explain.write_report", fail)
    with pytest.raises(WriteError, match=r"r\.html.*No file was replaced"):
        deliver(forecast().output, output="sqlite:///f.db", output_table="f", weights="weights.csv", report="r.html")
    assert Path("weights.csv").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"weights.csv", "f.db"}
    with closing(sqlite3.connect("f.db")) as database:
        assert not database.execute("select name from sqlite_master").fetchall()


def test_a_database_that_refuses_leaves_the_files_as_they_were():
    def refuse():
        raise DataError("No.")

    with pytest.raises(DataError), Outputs() as outputs:
        outputs.tables(ROWS, "f.csv", True)
        outputs.transaction("the table", refuse)
    assert not list(Path().iterdir())


def test_a_failure_while_putting_in_place_names_what_was_written():
    with pytest.raises(WriteError, match=r"b\.csv.*Already written: a\.csv\. The rest"), Outputs() as outputs:
        for name in ("a.csv", "b.csv", "c.csv"):
            outputs.tables(ROWS, name, True)
        Path("b.csv").mkdir()
    assert {path.name for path in Path().iterdir()} == {"a.csv", "b.csv"}


@pytest.mark.parametrize(
    ("output", "source"),
    [
        ("s3a://shop/in.csv", "s3://shop/in.csv"),
        ("S3://shop//in.csv", "s3://shop/in.csv"),
        ("gcs://shop/sales/f.parquet", "gs://shop/sales/"),
        ("./sub/../in.csv", "in.csv"),
        ("in.csv", "sqlite:///in.csv"),
        ("link.csv", "in.csv"),
    ],
)
def test_no_spelling_of_an_address_overwrites_an_input(output, source):
    Path("sub").mkdir()
    Path("in.csv").touch()
    Path("link.csv").hardlink_to("in.csv")
    with pytest.raises(OptionError, match="would overwrite the input"):
        check_output(output, [source])


def test_two_spellings_of_one_output_are_refused():
    with pytest.raises(OptionError, match="same output"):
        check_distinct(["s3://shop/f.csv", "s3a://shop/f.csv"])


@pytest.mark.parametrize("key", ["origin", "Forecast", "forecast-lo-80", "=1+1", "level", "expected-total"])
def test_a_key_may_have_any_name(key):
    result = forecast(key, service_level=90)
    assert result.forecasts.columns.is_unique and result.answers.columns.is_unique
    deliver(result.output, output="sqlite:///f.db", output_table="f", answers="a.csv")
    deliver(result.output, output="f.csv", answers="a.csv")
    with closing(sqlite3.connect("f.db")) as database:
        assert len(database.execute("select * from f").fetchone()) == len(result.forecasts.columns) + 1
    assert ",=" not in Path("f.csv").read_text()
    actuals = pd.DataFrame({key: ["a", "b"] * 2, "ds": pd.date_range("2024-01-21", periods=2).repeat(2), "y": 5.0})
    assert len(chordcast.review("f.csv", actuals, hierarchy=key).by_series) == 3


@pytest.mark.parametrize(
    "address",
    [
        "dbname=shop user=planner password=Zq9secret",
        "Server=db;Uid=planner;Pwd=Zq9secret;",
        "postgresql:/planner:Zq9secret@db/shop",
        "postgresql//planner:Zq9secret@db/shop",
        "postgresql:planner:Zq9secret@db/shop",
        "planner:Zq9secret@db/shop",
        " postgresql://planner:Zq9secret@db/shop",
    ],
)
def test_a_misspelt_address_shows_no_password(address):
    table = pd.DataFrame({"y": range(20)})
    for attempt in (
        lambda: chordcast.inspect(address, table="sales"),
        lambda: chordcast.inspect(address),
        lambda: chordcast.forecast(table, 2, future=address),
        lambda: chordcast.forecast(table, 2, model=address),
        lambda: chordcast.review(address, table),
        lambda: Destinations(address, output_table="f").check("forecast"),
        lambda: Destinations(report=address).check("forecast"),
    ):
        with pytest.raises(InputError) as caught:
            attempt()
        assert "Zq9secret" not in str(caught.value)


def test_an_address_that_the_shell_split_shows_no_password():
    done = CliRunner().invoke(command, ["inspect", "dbname=shop", "password=Zq9secret"])
    assert done.exit_code == 2 and "Zq9secret" not in done.output
