"""Real collections and R's output, which lie beside a maintainer's checkout and not in a user's clone."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_path(relative):
    path = SHARED / relative
    if not path.exists():
        reason = f"needs {relative} from the reference material in ../shared, which a clone doesn't include"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path
