"""scripts/environment chooses an interpreter that the pinned packages support, or says at once what to install."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NEWEST, INTEL_MAC = "sys.version_info = (3, 15, 0)", "sys.platform = 'darwin'; platform.machine = lambda: 'x86_64'"
# It answers questions as the disguised interpreter would, and stops the script once it is chosen.
DISGUISED = """#!/bin/sh
[ "$1" = -c ] || {{ echo "chose ${{0##*/}}" >&2; exit 9; }}
exec {python} -c "import platform, sys, sysconfig; sysconfig.get_config_vars(); {disguise}
$2"
"""


@pytest.fixture
def set_up(tmp_path):
    def run(interpreters, machine="Linux x86_64", **environment):
        for folder in ("bin", "scripts"):
            (tmp_path / folder).mkdir()
        script = shutil.copy(ROOT / "scripts/environment", tmp_path / "scripts")
        for name in ("bash", "dirname"):
            (tmp_path / "bin" / name).symlink_to(shutil.which(name))
        python = shlex.quote(sys.executable)
        programs = {name: DISGUISED.format(python=python, disguise=code) for name, code in interpreters.items()}
        for name, text in (programs | {"uname": f"#!/bin/sh\necho {machine}"}).items():
            (tmp_path / "bin" / name).write_text(text)
            (tmp_path / "bin" / name).chmod(0o755)
        environment["PATH"] = str(tmp_path / "bin")
        return subprocess.run([script], env=environment, capture_output=True, text=True).stderr

    return run


@pytest.mark.parametrize(
    "fault", [NEWEST, "sys.version_info = (3, 10, 0)", INTEL_MAC, "sys.modules['ensurepip'] = None"]
)
def test_a_python3_that_does_not_suit_is_passed_over(set_up, fault):
    assert set_up({"python3": fault, "python3.13": "pass"}) == "chose python3.13\n"


def test_with_none_that_suits_it_says_what_to_install(set_up):
    assert "needs Python 3.11 to 3.14" in set_up({"python3": NEWEST})


def test_one_that_is_named_is_never_swapped_for_another(set_up):
    assert "PYTHON=mine isn't one" in set_up({"python3": "pass", "mine": NEWEST}, PYTHON="mine")


def test_an_intel_mac_is_told_why(set_up):
    assert "no build for Intel Macs" in set_up({"python3": INTEL_MAC}, "Darwin x86_64")


def test_debians_missing_package_is_named(set_up):
    assert "apt install python3-venv" in set_up({"python3": "sys.modules['ensurepip'] = None"})
