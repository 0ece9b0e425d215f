import csv
import os

import openpyxl
import pandas as pd
import pytest
from table_forms import assert_reads_as, clean_frame, read

from chordcast.data.collection import Collection
from chordcast.data.writing import check_output, write_tables
from chordcast.errors import OptionError

RISKY = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a;=1"]


def table_of(ids):
    return Collection.from_arrays(ids, [[1.0]] * len(ids)).to_table()


def first_column(path):
    with path.open(newline="") as stream:
        return [row[0] for row in csv.reader(stream)][1:]


@pytest.mark.parametrize("freq", ["MS", "h"])
@pytest.mark.parametrize("suffix", ["csv", "tsv", "csv.gz", "parquet", "xlsx", "jsonl"])
def test_what_is_written_reads_back_the_same(tmp_path, suffix, freq):
    table = read(clean_frame(freq))[0].to_table()
    assert write_tables([table[:40], table[40:40], table[40:]], tmp_path / f"out.{suffix}") == []
    assert_reads_as(tmp_path / f"out.{suffix}", clean_frame(freq), freq)


def test_without_a_path_csv_goes_to_standard_output(capsys):
    write_tables([Collection.from_arrays(["a"], [[0.1, 2]], freq="monthly").to_table()], None)
    assert capsys.readouterr().out == "unique_id,ds,y\na,2000-01-01,0.1\na,2000-02-01,2\n"


def test_csv_ids_never_start_a_formula_and_plain_numbers_are_left_alone(tmp_path):
    path, safe = tmp_path / "out.csv", ["-5", "+1.5e3", "0042", "a=b"]
    notes = write_tables([table_of(RISKY + safe)], path)
    assert first_column(path) == [f"'{name}" for name in RISKY[:-1]] + RISKY[-1:] + safe
    assert '"a;=1"' in path.read_text() and "--no-escape-formulas" in notes[0]
    assert write_tables([table_of(RISKY)], path, escape_formulas=False) == []
    assert first_column(path) == RISKY


def test_xlsx_ids_are_exact_and_are_text(tmp_path):
    ids = [*RISKY, "{=1+1}", "0042", "1e5", "http://example.com"]
    write_tables([table_of(ids)], tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in ids]


def test_rows_past_a_sheets_limit_continue_on_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("chordcast.data.writing.workbook.ROWS_PER_SHEET", 2)
    assert "3 sheets" in write_tables([table_of(list("abcde"))], tmp_path / "out.xlsx")[0]
    assert pd.concat(pd.read_excel(tmp_path / "out.xlsx", None).values()).unique_id.tolist() == list("abcde")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "jsonl", None])
def test_output_is_whole_or_not_at_all(tmp_path, capsys, suffix):
    def failing():
        yield table_of(["a"])
        raise KeyboardInterrupt

    path = tmp_path / f"out.{suffix}"
    path.write_text("yesterday")
    with pytest.raises(KeyboardInterrupt):
        write_tables(failing(), path if suffix else None)
    assert (list(tmp_path.iterdir()), path.read_text(), capsys.readouterr().out) == ([path], "yesterday", "")


def test_the_output_never_replaces_the_input_under_any_name(saved, tmp_path):
    source = saved("ds,y\n1,1\n")
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    for output, given in [
        (source, str(source)),
        (tmp_path / "soft.csv", source),
        (tmp_path / "hard.csv", source),
        (tmp_path / "new.parquet", tmp_path),
    ]:
        with pytest.raises(OptionError, match="would overwrite the input"):
            check_output(output, [given])


@pytest.mark.parametrize(
    ("name", "message"), [("out.txt", "extension"), ("out.xlsx.gz", "extension"), ("absent/out.csv", "doesn't exist")]
)
def test_an_output_that_cannot_be_written_is_refused_first(tmp_path, name, message):
    with pytest.raises(OptionError, match=message):
        check_output(tmp_path / name)
