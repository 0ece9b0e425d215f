"""Small collections and comparisons for the queue's tests."""

import numpy as np
import pandas as pd
from troublesome_members import WAITS, Troublesome

from scripts.benchmarks.fleet import wait_for

SHORT_LEASE = {"CHORDCAST_LEASE_SECONDS": "2"}
PATIENCE = 180


def sales(count=24, length=24, marks=None):
    """A long table of monthly series. `marks` sets the first values of some, by their number."""
    random = np.random.default_rng(count)
    values = 100 + (random.normal(size=(count, length)) + random.normal(size=(count, 1))).cumsum(axis=1)
    for number, mark in (marks or {}).items():
        values[number, 0] = mark
    ids, months = [f"s{number}" for number in range(count)], pd.date_range("2020-01", periods=length, freq="MS")
    return pd.DataFrame({"unique_id": np.repeat(ids, length), "ds": np.tile(months, count), "y": values.ravel()})


def assert_same_result(actual, expected):
    for table in ("forecasts", "weights", "problems"):
        pd.testing.assert_frame_equal(getattr(actual, table), getattr(expected, table), check_exact=True)


class Gate:
    """Holds a job in the middle of a chunk, so that a fault strikes at a known moment."""

    def __init__(self, folder):
        self.folder = folder
        self.data = sales(60, marks={7: WAITS})
        self.options = {"horizon": 3, "method": "mean", "pool": ["theta", Troublesome(str(folder))], "chunk_size": 3}
        (folder / "shut").touch()

    def wait_for_process(self):
        """The id of the process that has newly come to the gate."""
        arrival = wait_for(lambda: next(self.folder.glob("*.waiting"), None), "a process to reach the gate")
        arrival.unlink()
        return int(arrival.stem)

    def open(self):
        (self.folder / "shut").unlink(missing_ok=True)
