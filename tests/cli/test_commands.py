"""The commands, run as a user runs them, on the private server."""

import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from sales import sales_table

import chordcast
from chordcast.features.registry import FEATURE_NAMES


@pytest.fixture
def run(tmp_path):
    sales_table(22, 40).to_csv(tmp_path / "sales.csv", index=False)
    environment = {name: value for name, value in os.environ.items() if name != "CHORDCAST_BROKER"}

    def command(line, code=0, stdin=None):
        done = subprocess.run(
            [sys.executable, "-m", "chordcast", *line.split()],
            cwd=tmp_path,
            env=environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
        return done

    return command


def test_the_default_forecast_reads_standard_input_and_matches_the_library(run):
    table = sales_table(3)
    done = run("forecast - --horizon 4", stdin=table.to_csv(index=False))
    assert "monthly" in done.stderr and "pretrained" in done.stderr
    printed = pd.read_csv(io.StringIO(done.stdout), float_precision="round_trip")
    expected = chordcast.forecast(table, 4).forecasts
    pd.testing.assert_frame_equal(printed.drop(columns="ds"), expected.drop(columns="ds"), check_exact=True)


def test_a_reference_set_trains_a_model_that_answers_questions(run, tmp_path):
    run("reference sales.csv --horizon 3 --pool snaive,theta --output a.reference")
    assert "44 series" in run("reference a.reference a.reference --output both.reference").stderr
    run("train both.reference --method fforma --output sales.model")
    done = run(
        "forecast sales.csv --horizon 3 --model sales.model --service-level 95 --output f.parquet --weights w.csv"
    )
    assert list(pd.read_csv(io.StringIO(done.stdout))) == [
        "unique_id",
        "total",
        "expected-total",
        "stock-95",
        "safety-stock-95",
    ]
    assert len(pd.read_parquet(tmp_path / "f.parquet")) == 66
    assert list(pd.read_csv(tmp_path / "w.csv")) == ["unique_id", "snaive", "theta"]
    assert "horizon of 3" in run("forecast sales.csv --horizon 4 --model sales.model", code=2).stderr


def test_a_backtest_prints_a_ranking_and_saves_its_tables(run, tmp_path):
    done = run("backtest sales.csv --horizon 3 --windows 2 --method theta,naive --output f.csv --step-scores s.csv")
    ranked = chordcast.backtest(tmp_path / "sales.csv", 3, windows=2, method="theta,naive").summary["method"]
    assert [line.split()[0] for line in done.stdout.splitlines()[:4]] == ["method", *ranked]
    assert (len(pd.read_csv(tmp_path / "f.csv")), len(pd.read_csv(tmp_path / "s.csv"))) == (132, 396)


def test_a_series_without_a_row_is_named_and_the_exit_code_is_3(run):
    done = run("features -", code=3, stdin="unique_id,ds,y\na,1,1\na,2,4\na,3,2\nb,1,\nb,2,\n")
    assert list(pd.read_csv(io.StringIO(done.stdout))) == ["unique_id", *FEATURE_NAMES]
    assert "b:" in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast absent.csv --horizon 3", "absent.csv"),
        ("forecast sales.csv --horizon 0", "at least 1"),
        ("forecast sales.csv --horizon 3 --method prophet", "no method 'prophet'"),
        ("forecast sales.csv --horizon 3 --model sales.csv", "isn't a chordcast model"),
        ("forecast sales.csv --horizon 3 --output sales.csv", "overwrite the input"),
        ("forecast sales.csv --horizon 3 --detach", "--detach needs --broker"),
        ("train sales.csv --horizon 3", "--output"),
    ],
)
def test_bad_input_gives_one_message_and_exit_code_2(run, tmp_path, line, message):
    done = run(line, code=2)
    assert message in done.stderr and len(done.stderr.splitlines()) == 1 and not done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]


def test_help_and_preparing_a_job_load_no_model_library():
    code = """
import sys
from click.testing import CliRunner
from chordcast.cli import chordcast
from chordcast.pipeline.submission import prepare
assert CliRunner().invoke(chordcast, ["--help"]).exit_code == 0
with prepare("backtest", "dataset:m1-yearly", horizon=2, method="auto,fforma,fforms,fformpp,fuma") as job:
    list(job.chunks())
print(*{"numba", "sklearn", "xgboost", "statsforecast", "pygam", "matplotlib", "optuna"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_generated_and_simulated_series_are_tables_like_any_other(run, tmp_path):
    run("generate --count 3 --freq monthly --like sales.csv --seed 4 --output made.csv")
    made = pd.read_csv(tmp_path / "made.csv", float_precision="round_trip")
    assert made["y"].tolist() == chordcast.generate(3, "monthly", like=tmp_path / "sales.csv", seed=4)["y"].tolist()
    simulated = pd.read_csv(io.StringIO(run("simulate made.csv --copies 2 --pool ets").stdout))
    assert simulated.groupby("unique_id").size().tolist() == [40] * 6


def test_help_leads_with_the_options_that_most_people_need_and_lists_only_options(run):
    sections = run("forecast --help").stdout.split("\n\n")
    lists = [section.splitlines()[1:] for section in sections if section.splitlines()[0].endswith(":")]
    assert len(lists) > 3 and any("--horizon" in line for line in lists[0]) and len(lists[0]) < 20
    assert all(line.startswith(("  -", "   ")) for lines in lists for line in lines)
