import shlex

import pandas as pd
import pytest
from click.testing import CliRunner
from sales import sales_table

import chordcast
from chordcast.cli import chordcast as commands
from chordcast.cli.ranking import print_ranking, verdict


def test_inspect_shows_how_a_table_is_read_and_a_command_that_reads_it_so(tmp_path):
    table = sales_table(3).drop([5, 143]).rename(columns={"unique_id": "my sku"})
    table.assign(promo=table.index % 5 == 0).to_csv(path := tmp_path / "my sales.csv", index=False)
    found = chordcast.inspect(path, id_col="my sku", na_values=[-1], season_length=12)
    assert (found.freq, found.first, found.last) == ("monthly", "2019-01-01", "2022-12-01")
    assert (found.series, found.shortest, found.longest, found.filled, found.ending_early) == (3, 47, 48, 1, 1)
    assert found.columns["possible drivers"] == ["promo"] and found.head.y.tolist() == table.y[:5].tolist()
    words = shlex.split(found.command)
    assert words[:2] == ["chordcast", "forecast"] and words[-4:] == ["--horizon", "12", "--output", "forecasts.csv"]
    assert CliRunner().invoke(commands, ["inspect", *words[2:-4]]).output == f"{found}\n"


def test_inspect_gives_a_frame_a_line_of_python():
    assert chordcast.inspect([1, 2, 3, 4], freq="daily").command == "chordcast.forecast(data, horizon=2, freq='daily')"
    assert chordcast.inspect("dataset:m1-yearly").series == 181
    with pytest.raises(chordcast.InputError, match="inspect has no option 'horizon'"):
        chordcast.inspect([1, 2], horizon=1)


def test_the_ranking_fits_a_terminal_and_says_who_won(capsys):
    summary = chordcast.backtest(sales_table(20), 3, method="naive,theta").summary
    print_ranking(summary, (80, 95))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert f"theta won, with {summary.skill_mase[0]:.0f}% less error than snaive" in printed


@pytest.mark.parametrize(
    ("methods", "worse", "sentence"),
    [
        (["auto", "snaive"], [False, True], "auto won, with 20% less error than snaive, and its lead is beyond chance"),
        (["auto", "ets", "snaive"], [False, False, True], "though its lead over ets could be chance"),
        (["auto", "ets", "snaive"], [True, False, True], "but only on average: ets does better on most series"),
        (["snaive", "auto"], [False, True], "snaive won: no method beat"),
    ],
)
def test_the_verdict_claims_no_more_than_the_ranks_show(methods, worse, sentence):
    summary = pd.DataFrame(
        {"method": methods, "mase": range(len(methods)), "skill_mase": 20.0, "worse_than_best": worse}
    )
    assert sentence in verdict(summary.to_dict("records"))
