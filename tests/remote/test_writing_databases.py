import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pyarrow as pa
import pytest
from private_stores import PASSWORD, sql
from sales import sales_table

from chordcast.data.spool import unpacked
from chordcast.data.writing.database import check_table, write_database
from chordcast.errors import DataError

IDS = ["x'); DROP TABLE y;--", "", '\\.\n"a",b', "0042", "Café"]
MONDAY, TUESDAY = (pa.array([datetime(2024, 3, day)]) for day in (4, 5))


def rows(forecast=1.5, **columns):
    days = [datetime(2024, 3, 6)] * len(IDS)
    return pa.table({"unique_id": IDS, "ds": days, "forecast": [forecast] * len(IDS)} | columns)


def contents(url):
    return [
        (str(origin), forecast, count)
        for origin, forecast, count in sql(url, "select origin, forecast, count(*) from f group by 1, 2 order by 1, 2")
    ]


def test_a_write_replaces_only_its_own_origin(url):
    write_database([rows()], url, "f", MONDAY)
    write_database([rows(2.5)], url, "f", TUESDAY)
    assert write_database([rows(3.5)], url, "f", TUESDAY) == ["Replaced the 5 rows of origin 2024-03-05."]
    assert contents(url) == [("2024-03-04", 1.5, 5), ("2024-03-05", 3.5, 5)]


def test_names_and_ids_are_stored_as_written_and_never_run(url):
    sql(url, "create table y (kept int)")
    name = 'f"; drop table y; -- %s :x'
    for _ in range(2):
        write_database([rows(**{name: [float("nan")] * 5})], url, name, MONDAY)
    quoted = name.replace('"', '""')
    assert sql(url, f'select unique_id, "{quoted}" from "{quoted}"') == [(one, None) for one in IDS]
    assert sql(url, "select * from y") == []


@pytest.mark.parametrize(
    "time",
    [
        pa.array([7]),
        pa.array([datetime(2024, 3, 4, 5)]),
        pa.array([datetime(2024, 3, 4, tzinfo=UTC)]),
        pa.array([9], pa.duration("s")),
    ],
    ids=lambda time: str(time.type),
)
def test_each_kind_of_time_can_be_an_origin(url, time):
    for _ in range(2):
        write_database([rows(ds=time.take([0] * 5))], url, "f", time)
    assert sql(url, "select count(*) from f where ds = origin") == [(5,)]


def test_a_later_chunk_has_a_say_in_a_columns_type(url):
    write_database([rows(), rows(ds=[datetime(2024, 3, 6, 6, 0, 0, 500)] * 5)], url, "f", MONDAY)
    assert str(sql(url, "select max(ds) from f")[0][0]) == "2024-03-06 06:00:00.000500"


@pytest.mark.parametrize("url", ["postgres", "sqlite", "mariadb"], indirect=True)  # DuckDB lets in one process.
def test_two_runs_at_once_leave_one_copy(url):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: write_database([rows()] * 20, url, "f", MONDAY), range(4)))
    assert contents(url) == [("2024-03-04", 1.5, 100)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("unique_id text, ds date, origin date", "no column 'forecast'"),
        ("unique_id text, ds date, forecast float, origin date, note text", "the column 'note'"),
        ("unique_id int, ds date, forecast float, origin date", "'unique_id' as INTEGER"),
        ("unique_id text, ds date, forecast int, origin date", "'forecast' as INTEGER"),
        ("unique_id text, ds date, forecast float check (forecast < 0), origin date", "(?i)failed: .*constraint"),
    ],
)
def test_a_table_with_other_columns_is_refused_and_left_as_it_was(url, columns, message):
    sql(url, f"create table f ({columns})")
    sql(url, "insert into f (origin) values ('2024-03-04')")
    with pytest.raises(DataError, match=message):
        write_database([rows()], url, "f", MONDAY)
    assert sql(url, "select count(*) from f") == [(1,)]


def test_a_table_may_have_more_columns_that_it_fills_itself(url):
    sql(
        url,
        "create table f (origin date, ds date, forecast float, unique_id text, day date default current_date)",
    )
    check_table(url, "f")
    write_database([rows()], url, "f", MONDAY)
    assert contents(url) == [("2024-03-04", 1.5, 5)]


_HALF_A_WRITE = """
import datetime, sys, pyarrow as pa
from chordcast.data.writing import database
def unpacked(content, whole=database.unpacked, seen=[]):
    seen.append(content)
    if len(seen) == 3:
        print("half", flush=True)
        sys.stdin.read()
    return whole(content)
database.unpacked, origin = unpacked, pa.array([datetime.datetime(2024, 3, 4)])
rows = {"unique_id": "a" * 100, "ds": datetime.datetime(2024, 3, 6), "forecast": 9.0}
database.write_database([pa.Table.from_pylist([rows] * 3000)] * 3, *sys.argv[1:], origin)
"""


@pytest.mark.parametrize("table", ["f", "new"])
def test_killing_the_writer_half_way_leaves_the_database_unchanged(url, table):
    write_database([rows()], url, "f", MONDAY)
    command = [sys.executable, "-c", _HALF_A_WRITE, url, table]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as writer:
        assert writer.stdout.readline() == "half\n"
        writer.kill()
    assert contents(url) == [("2024-03-04", 1.5, 5)]
    if url.startswith("mariadb") and table == "new":  # It commits a new table at once.
        assert sql(url, "select * from new") == []
    else:
        sql(url, "create table new (a int)")


def test_a_connection_lost_half_way_leaves_the_table_as_it_was(postgres_url, monkeypatch):
    def cut_off(content):
        others = "datname = current_database() and pid <> pg_backend_pid()"
        sql(postgres_url, f"select pg_terminate_backend(pid, 5000) from pg_stat_activity where {others}")
        return unpacked(content)

    write_database([rows()], postgres_url, "f", MONDAY)
    monkeypatch.setattr("chordcast.data.writing.database.unpacked", cut_off)
    with pytest.raises(DataError, match="Writing to 'f' .* failed.*The table is as it was") as caught:
        write_database([rows(9.0)] * 2, postgres_url, "f", MONDAY)
    assert contents(postgres_url) == [("2024-03-04", 1.5, 5)] and PASSWORD not in str(caught.value)


def test_the_command_refuses_a_bad_destination_before_any_work(postgres_url, run, tmp_path):
    sales_table(2).to_csv(tmp_path / "sales.csv", index=False)
    sql(postgres_url, "create table sales (sku text)")
    for flags, message in (
        (["--output", postgres_url], "Name its table with --output-table"),
        (["--output", postgres_url, "--output-table", "sales"], "has other columns"),
        (["--output", "f.csv", "--output-table", "f"], "needs a database's URL"),
        (["--report", postgres_url], "only a job's --output may be a database"),
    ):
        assert message in run("forecast", "sales.csv", "--horizon", "2", *flags, code=2).stderr
