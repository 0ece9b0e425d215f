"""The private server is private, and nothing of it is left however its client ends."""

import os
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from queue_support import PATIENCE, sales
from troublesome_members import HANGS

import chordcast
from chordcast.errors import BrokerError
from scripts.benchmarks.fleet import CHORDCAST, wait_for


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        yield Path(name)


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_when_the_command_is_interrupted_or_killed(folder, tmp_path, ending):
    sales(4, marks={1: HANGS}).to_csv(tmp_path / "sales.csv", index=False)
    arguments = ["forecast", "sales.csv", "--horizon", "2", "--method", "troublesome", "--workers", "1"]
    command = subprocess.Popen(
        [*CHORDCAST, *arguments, "--output", "out.csv"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        family = psutil.Process(command.pid).children
        wait_for(lambda: len(family(recursive=True)) == 4, "the keeper, the server, the worker and its child")
        started = family(recursive=True)
        [private] = folder.glob("chordcast-*")
        assert stat.S_IMODE(private.stat().st_mode) == 0o700
        assert not any(process.net_connections("inet") for process in started)
        command.send_signal(ending)
        assert "Traceback" not in command.communicate(timeout=PATIENCE)[1]
    finally:
        command.kill()
    wait_for(lambda: not any(map(is_running, started)) and not any(folder.iterdir()), "everything to go", 20)
    assert not (tmp_path / "out.csv").exists()


def test_a_client_that_is_never_closed_cleans_up_and_loads_no_model_library(folder):
    code = """
import sys, chordcast
from queue_support import sales
client = chordcast.Client(workers=1)
client.forecast(sales(), 3, method="fforma").cancel()
print([name for name in ("numba", "xgboost", "statsforecast", "sklearn", "scipy") if name in sys.modules])
"""
    ended = subprocess.run([sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(folder)}, capture_output=True)
    assert ended.stdout.strip() == b"[]", ended.stderr.decode()
    assert not any(folder.iterdir())


def test_a_private_server_that_dies_is_reported_and_not_awaited():
    before = set(psutil.Process().children(recursive=True))
    with chordcast.Client(workers=1) as client:
        job = client.forecast(sales(2, marks={0: HANGS}), 2, method="troublesome")
        [server] = [p for p in set(psutil.Process().children(recursive=True)) - before if "-server" in p.name()]
        server.kill()
        with pytest.raises(BrokerError, match="private server or its workers stopped"):
            job.result(PATIENCE)
    with pytest.raises(BrokerError, match="closed"):
        job.status()
