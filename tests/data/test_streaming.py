"""A large input's path, with every size limit turned down so that a small one takes it."""

import tempfile

import numpy as np
import pandas as pd
import pytest
from table_forms import Form, assert_reads_as, clean_frame, read, write_form

from chordcast.data.reading import read_source
from chordcast.errors import DataError


@pytest.fixture
def spill(monkeypatch, tmp_path):
    for name, size in {
        "spool.MEMORY_BYTES": 0,
        "series.sorting.BUCKET_ROWS": 100,
        "cells.text.CHUNK_BYTES": 1001,
    }.items():
        monkeypatch.setattr(f"chordcast.data.{name}", size)
    (tmp_path / "spill").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spill"))
    return tmp_path / "spill"


@pytest.mark.parametrize(
    "form",
    [
        Form(),
        Form(line_end="\r\n", encoding="utf-16", compression=".gz", title=True, totals=True),
        Form(shape="columns", number="continental", date="day-first", separator=";", encoding="cp1252"),
        Form("jsonl"),
    ],
    ids=repr,
)
def test_a_file_read_in_pieces_is_the_same_file(spill, tmp_path, form):
    frame = clean_frame(periods=120)
    assert_reads_as(write_form(tmp_path, frame, "MS", form), frame, "MS")


def test_shuffled_rows_come_out_as_whole_series_in_bounded_repeatable_batches(spill, saved):
    frame = pd.DataFrame({"unique_id": np.repeat(np.arange(60), 20), "ds": np.tile(np.arange(20), 60)})
    shuffled = frame.assign(y=frame.unique_id * 100 + frame.ds).sample(frac=1, random_state=0)
    with read_source(saved(shuffled.to_csv(index=False))) as source:
        assert max(len(batch.values) for batch in source.batches()) == 100
        collection = source.collect()
        assert any(spill.iterdir())
    assert collection.ids == list(shuffled.unique_id.unique().astype(str))
    assert collection.values.tolist() == [int(name) * 100 + step for name in collection.ids for step in range(20)]
    assert not any(spill.iterdir())


def test_a_clue_in_the_last_piece_decides_the_first(spill, saved):
    text = "ds\ty\n" + "".join(f"{step}\t1.234\n" for step in range(900)) + "900\t2,5\n"
    assert read(saved(text))[0].values[[0, -1]].tolist() == [1234, 2.5]


def test_faults_are_counted_over_all_pieces_and_nothing_is_left_behind(spill, saved):
    text = "ds,y\n" + "".join(f"{step},{'x' if step % 300 == 299 else 1}\n" for step in range(1500))
    with pytest.raises(DataError, match="row 301, column 'y': 'x' is not a number. 4 other rows"):
        read(saved(text))
    assert not any(spill.iterdir())
