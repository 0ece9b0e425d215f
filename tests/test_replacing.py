"""Replacing an output file changes its content and nothing else."""

import os
import stat
import subprocess
import sys

import pytest

from chordcast.archive import atomic_path
from chordcast.errors import OptionError


def write(path, text="new"):
    with atomic_path(path) as temporary:
        temporary.write_text(text)
        return stat.S_IMODE(temporary.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o444])
def test_a_file_keeps_its_permissions_and_is_private_meanwhile(tmp_path, mode):
    path = tmp_path / "out.csv"
    path.write_text("old")
    path.chmod(mode)
    assert write(path) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_file_keeps_its_owner(tmp_path):
    path = tmp_path / "out.csv"
    path.touch()
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), [os.getegid(), *os.getgroups()][-1])
    os.chown(path, *owner)
    write(path)
    assert (path.stat().st_uid, path.stat().st_gid) == owner


def test_a_new_file_has_the_usual_permissions_whatever_its_names_length(tmp_path):
    (tmp_path / "usual").touch()
    write(path := tmp_path / f"{'x' * 251}.csv")
    assert path.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_and_its_target_is_written(tmp_path, exists):
    (tmp_path / "nights").mkdir()
    if exists:
        (tmp_path / "nights/monday").write_text("old")
    (link := tmp_path / "latest.csv").symlink_to("nights/monday")
    with atomic_path(link) as temporary:
        assert temporary.suffix == ".csv"
        temporary.write_text("new")
    assert link.is_symlink()
    assert [path.read_text() for path in (tmp_path / "nights").iterdir()] == ["new"]


def test_a_named_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "out.csv")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write(pipe)
    assert (os.read(reader, 10), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    write(path := tmp_path / "out.csv", "old")
    with pytest.raises(ZeroDivisionError), atomic_path(path) as temporary:
        temporary.write_text(str(1 / 0))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_into_a_missing_folder_is_refused(tmp_path):
    (link := tmp_path / "latest.csv").symlink_to("nights/monday.csv")
    with pytest.raises(OptionError, match="nights doesn't exist"):
        write(link)


FULL_DISK = """
import resource, sys, pyarrow as pa
from chordcast.data.writing import write_tables
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
for name in sys.argv[1:]:
    for rows in (2, 20_000):
        try:
            write_tables([pa.table({"y": [number ** 0.5 for number in range(rows)]})], f"{rows}.{name}")
        except OSError as error:
            print(error)
"""


def test_a_write_that_runs_out_of_room_is_named_and_replaces_nothing(tmp_path):
    suffixes = ["xlsx", "csv", "csv.gz", "parquet", "jsonl"]
    names = ["2.xlsx", *(f"20000.{suffix}" for suffix in suffixes)]
    for name in names:
        (tmp_path / name).write_text("yesterday")
    done = subprocess.run(
        [sys.executable, "-B", "-c", FULL_DISK, *suffixes], cwd=tmp_path, capture_output=True, text=True
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert all(f"Can't write {name}: File too large. Free some space" in done.stdout for name in names), done.stdout
    assert {(tmp_path / name).read_text() for name in names} == {"yesterday"}
    assert not list(tmp_path.glob(".*"))
