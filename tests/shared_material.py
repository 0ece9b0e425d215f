"""What some tests need and a user's clone may lack: programs, and the real collections and R's output in ../shared."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def lacking(reason):
    """Skip the test, or fail it under .ci/run, which provides everything."""
    (pytest.fail if os.environ.get("TESTS_LACK_NOTHING") else pytest.skip)(reason)


def program(name):
    return shutil.which(name) or lacking(f"needs {name} on PATH")


def shared_path(relative):
    path = SHARED / relative
    if not path.exists():
        lacking(f"needs {relative} from the reference material in ../shared, which a clone doesn't include")
    return path
