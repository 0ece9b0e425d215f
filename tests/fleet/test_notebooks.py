"""The top-level functions on several cores, and their progress for a person who is watching."""

import os
import pty
import subprocess
import sys

import pandas as pd
import pytest
from jupyter_client.manager import run_kernel
from queue_support import PATIENCE, QUICK, sales

import chordcast
from chordcast.errors import OptionError

SCRIPT = """
import chordcast, pandas as pd
print("started")
result = chordcast.forecast(pd.read_parquet("sales.parquet"), 3, workers=2, service_level=95)
result.forecasts.to_parquet("forecasts.parquet")
result.answers.to_parquet("answers.parquet")
"""
CALL = "import chordcast; result = chordcast.forecast('dataset:m1-yearly', 3, method='theta'{})"


def test_two_workers_give_the_same_numbers_from_a_script_with_no_main_guard(tmp_path):
    sales(8, 30).to_parquet(tmp_path / "sales.parquet")
    (tmp_path / "script.py").write_text(SCRIPT)
    elsewhere = os.environ | {"CHORDCAST_BROKER": f"redis+socket://{tmp_path}/absent.sock"}
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=elsewhere, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "started\n"), done.stderr
    assert "series" not in done.stderr
    alone = chordcast.forecast(sales(8, 30), 3, service_level=95)
    for name in ("forecasts", "answers"):
        found = pd.read_parquet(tmp_path / f"{name}.parquet")
        pd.testing.assert_frame_equal(found, getattr(alone, name), check_exact=True)


def test_a_sibling_takes_workers_and_shows_their_progress_on_request(capsys):
    shared = chordcast.compute_features(sales(6), workers=2, progress=True)
    assert "features: " in capsys.readouterr().err
    pd.testing.assert_frame_equal(shared, chordcast.compute_features(sales(6)), check_exact=True)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("given", [{"workers": 0}, {"workers": 1.5}, {"workers": True}, {"progress": "yes"}])
def test_a_wrong_number_of_workers_or_kind_of_progress_is_named(given):
    with pytest.raises(OptionError, match=f"{next(iter(given))} must be"):
        chordcast.forecast(sales(2), **QUICK, **given)


@pytest.mark.parametrize(("more", "is_shown"), [("", True), (", progress=False", False)])
def test_a_terminal_gets_a_bar(more, is_shown):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([sys.executable, "-c", CALL.format(more)], stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError):  # It is how a terminal ends.
            while part := os.read(screen, 1 << 16):
                shown += part
            raise OSError
    os.close(screen)
    assert (process.returncode, b"/181 series" in shown) == (0, is_shown)


def test_a_notebook_gets_a_bar_that_goes_and_then_a_short_summary(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    messages = []
    with run_kernel() as kernel:
        kernel.execute_interactive(f"{CALL.format('')}\nresult", output_hook=messages.append, timeout=PATIENCE)

    def pages(kind):
        return [message["content"]["data"]["text/html"] for message in messages if message["msg_type"] == kind]

    *bars, last = pages("update_display_data")
    assert "<progress" in bars[-1] and "/181 series" in bars[-1] and last == ""
    [summary] = pages("execute_result")
    assert "181 series, horizon 3, theta" in summary and summary.count("<tr") == 7
    assert not [message for message in messages if message["msg_type"] in ("stream", "error")]
