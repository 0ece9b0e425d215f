import json
import sys
from datetime import date

import pandas as pd
import pytest
import sqlalchemy as sa
from private_stores import PASSWORD, closed_port, sql
from table_forms import read

import chordcast
from chordcast.data.cells.opening import open_table
from chordcast.data.options import ReadOptions
from chordcast.data.remote.addresses import shown
from chordcast.data.spool import Scratch
from chordcast.errors import InputError

IDS = ["0042", "x'); DROP TABLE y;--", '50% "off" :now \\.']


def stock(url, table="sales"):
    sql(url, f"create table {table} (sku text, day date, units numeric(9, 2))")
    rows = [cell for sku in IDS for day in range(1, 6) for cell in (sku, f"2024-03-0{day}", day + 0.25)]
    sql(url, f"insert into {table} values " + ",".join(["(%s,%s,%s)"] * 15), *rows)


@pytest.mark.parametrize(
    "what", [{"table": "sales"}, {"query": "select sku, day, units from sales where sku not like '%:none%';"}]
)
def test_a_table_or_a_query_is_read_in_batches_with_its_ids_as_written(url, what, monkeypatch):
    stock(url)
    monkeypatch.setattr("chordcast.data.cells.database.CELLS_A_BATCH", 1)
    collection, info = read(url, **what)
    assert collection.ids == IDS and collection.values.tolist() == [1.25, 2.25, 3.25, 4.25, 5.25] * 3
    assert info.freq == "daily" and PASSWORD not in json.dumps(info.to_json())


def test_a_tables_name_is_never_run(url):
    stock(url)
    sql(url, 'alter table sales rename to "a""; drop table y; --% :x"')
    sql(url, "create table y (kept int)")
    assert read(url, table='a"; drop table y; --% :x')[0].ids == IDS
    assert sql(url, "select * from y") == []


def test_a_schema_a_view_and_an_engine_can_be_named(postgres_url):
    sql(postgres_url, "create schema shop")
    stock(postgres_url, "shop.sales")
    sql(postgres_url, 'create view "Daily Sales" as select * from shop.sales')
    engine = sa.create_engine(postgres_url.replace("postgresql", "postgresql+psycopg"), poolclass=sa.NullPool)
    assert read(postgres_url, table="shop.sales")[0].ids == read(engine, table="Daily Sales")[0].ids == IDS
    assert PASSWORD not in repr(chordcast.inspect(engine, table="Daily Sales"))


@pytest.mark.parametrize(
    ("key", "time", "first_id", "next_time"),
    [
        ("7::numeric", "date '2024-01-01' + n", 7, pd.Timestamp("2024-01-05")),
        ("md5('a')::uuid", "n", "0cc175b9-c0f1-b6a8-31c3-99e269772661", 4),
        ("'a'", "timestamptz '2024-01-01Z' + n * interval '1 hour'", "a", pd.Timestamp("2024-01-01 04:00Z")),
        ("7::smallint", "n * interval '1 hour'", 7, pd.Timedelta(hours=4)),
    ],
)
def test_postgresqls_types_keep_their_meaning(postgres_url, key, time, first_id, next_time):
    query = f"select {key} as id, {time} as ds, nullif(n, 2)::real as y from generate_series(1, 3) n"
    collection, _ = read(postgres_url, query=query)
    assert collection.values.tolist() == [1, 2, 3]
    assert collection.future_keys(1).to_pylist() == [{"unique_id": first_id, "ds": next_time}]


def test_rows_without_a_value_at_a_querys_end_are_its_future(postgres_url):
    query = (
        "select date '2024-01-01' + n as day, n % 7 = 0 as promo, case when n < 60 then 5 + 5 * (n % 7 = 0)::int end "
        "as units from generate_series(0, 66) n"
    )
    forecasts = chordcast.forecast(postgres_url, 7, query=query, covariates="promo", method="mean").forecasts
    assert forecasts.ds[forecasts.forecast.idxmax()].date() == date(2024, 3, 4)


@pytest.mark.parametrize(
    ("what", "message"),
    [
        ({}, "is a database. Give --query, or --table with one of its tables: 'sales'"),
        ({"table": "sale"}, "has no table 'sale'.*'sales'"),
        ({"query": "select nothing_here from sales"}, "Reading .* failed: .*nothing_here.*Check --query"),
        ({"query": "select * from sales where 1 = 0"}, "is empty"),
        ({"query": "delete from sales"}, "Reading .* failed"),
        ({"query": "select * from sales; commit; delete from sales"}, "Reading .* failed"),
        ({"table": "sales", "query": "select 1"}, "Give one of them"),
    ],
)
def test_a_bad_request_is_named_and_changes_nothing(url, what, message):
    stock(url)
    with pytest.raises(InputError, match=message) as caught:
        read(url, **what)
    assert PASSWORD not in str(caught.value) and sql(url, "select count(*) from sales") == [(15,)]


def test_a_database_that_cannot_be_reached_is_named_without_its_password(server, tmp_path):
    with closed_port() as port:
        for address, message in {
            f"postgresql://planner:{PASSWORD}@127.0.0.1:{port}/shop": "Can't connect.*refused",
            f"postgres://planner@127.0.0.1:{port}/shop?password={PASSWORD}": "Can't connect",
            f"postgresql://planner:a@{PASSWORD}@127.0.0.1:{port}/shop": "Write it as %40",
            f"{server.replace(PASSWORD, PASSWORD + '-wrong')}/postgres": "authentication failed",
            f"{server}/none": 'database "none" does not exist',
            f"nosuch://planner:{PASSWORD}@127.0.0.1:{port}/shop": "no known kind",
            f"sqlite:///{tmp_path}/none.db": "doesn't exist",
        }.items():
            with pytest.raises(InputError, match=message) as caught:
                read(address, table="sales")
            assert PASSWORD not in str(caught.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("package", ["sqlalchemy", "psycopg"])
def test_a_missing_driver_names_the_extra(postgres_url, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=r"needs the extra 'postgres'.*pip install '.\[postgres\]'"):
        read(postgres_url, table="sales")


def test_a_connection_lost_half_way_is_an_error_and_not_a_short_table(postgres_url):
    options = ReadOptions(query="select n as ds, n as y from generate_series(1, 900000) n")
    blocks = open_table(postgres_url, shown(postgres_url), options, Scratch()).blocks
    assert len(next(blocks).rows) < 900_000
    others = "datname = current_database() and pid <> pg_backend_pid()"
    sql(postgres_url, f"select pg_terminate_backend(pid, 5000) from pg_stat_activity where {others}")
    with pytest.raises(InputError, match="was lost after [0-9,]+ rows"):
        list(blocks)


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        (
            "postgresql://me:p/a:s?s@host:5432/db?sslmode=require&password=x",
            "postgresql://me@host:5432/db?sslmode=require",
        ),
        ("postgresql://host:5432/db?user=me@corp", "postgresql://host:5432/db?user=me@corp"),
        ("mssql+pyodbc:///?odbc_connect=PWD%3Dx", "mssql+pyodbc:///"),
        ("https://me:123@host/sales.csv?sig=x", "https://me@host/sales.csv"),
        ("sqlite:////data/a@b.db", "sqlite:////data/a@b.db"),
    ],
)
def test_an_address_is_shown_without_its_secrets(address, expected):
    assert shown(address) == expected
