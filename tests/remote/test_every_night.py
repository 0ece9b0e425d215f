"""The manual's page runs as written."""

import os
import re
import shlex
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest
from private_stores import PASSWORD, postgres_programs, sql

PAGE = (Path(__file__).resolve().parents[2] / "docs/every-night.md").read_text()
HOSTILE = "x'); DROP TABLE y;--"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def shell_in(tmp_path, url):
    folder, command = tmp_path / "forecasting", tmp_path / "chordcast"
    folder.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m chordcast "$@"\n')
    command.chmod(0o755)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("CHORDCAST_BROKER", "PG"))}
    path = os.pathsep.join(map(str, [tmp_path, postgres_programs(), os.environ["PATH"]]))
    environment |= {"PATH": path, "SHOP": url}

    def shell(code):
        done = subprocess.run(["bash", "-ec", code], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and PASSWORD not in done.stdout + done.stderr, done.stderr
        return done.stdout + done.stderr

    return shell


def test_the_page_and_then_its_cron_lines_leave_one_copy_of_each_night(postgres_url, tmp_path):
    shell, folder = shell_in(tmp_path, postgres_url), tmp_path / "forecasting"
    sample, *rest = blocks("sh")
    assert "daily, with seasons of 7" in shell(sample)
    sql(postgres_url, "create table y (kept int)")
    sql(postgres_url, "update sales set sku = %s where sku = 'sku-1'", HOSTILE)
    sql(postgres_url, "delete from sales where sku = 'sku-2' and day > current_date - 4")
    shell("\n".join(rest))
    first = sql(postgres_url, "select * from forecasts order by origin, unique_id, ds")
    again = shell("\n".join(re.findall(r"^0 .* cd ~/forecasting && (.*)", blocks("crontab")[0], re.MULTILINE)))
    assert "Replaced the 70 rows" in again and "Wrote review.html" in again and "Wrote weekly.model" in again
    assert sql(postgres_url, "select * from forecasts order by origin, unique_id, ds") == first
    nights = (
        "select count(*), count(distinct unique_id), min(ds) - origin, max(ds) - origin from forecasts group by origin"
    )
    assert sql(postgres_url, nights) == [(70, 5, 1, 14)] * 2
    assert HOSTILE in {row[0] for row in first} and sql(postgres_url, "select * from y") == []
    assert not [path for path in folder.iterdir() if PASSWORD.encode() in path.read_bytes()]


@pytest.mark.parametrize("url", ["sqlite", "mariadb", "duckdb"], indirect=True)
def test_the_pages_script_serves_other_databases_as_it_is(url, tmp_path):
    days = [date.today() - timedelta(ago) for ago in range(1, 61)]
    rows = [
        cell for sku in (HOSTILE, "Café") for day in days for cell in (sku, str(day), 20 + day.weekday() + day.day % 3)
    ]
    sql(url, "create table sales (sku text, day date, units int)")
    sql(url, "insert into sales values " + ",".join(["(%s,%s,%s)"] * (len(rows) // 3)), *rows)
    nights = f"./night.sh train; ./night.sh forecast {days[14]}; ./night.sh forecast; ./night.sh review"
    said = shell_in(tmp_path, url)(f"{blocks('sh')[1]}\n{nights}")
    assert "Wrote review.html" in said
    assert sql(url, "select count(*), count(distinct unique_id) from forecasts group by origin") == [(28, 2)] * 2
