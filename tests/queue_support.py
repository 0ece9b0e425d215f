"""Small collections and comparisons for the queue's tests."""

import base64
import json
import re
import urllib.request

import numpy as np
import pandas as pd
from troublesome_members import WAITS, Troublesome

from scripts.benchmarks.fleet import CHORDCAST, wait_for

SHORT_LEASE = {"CHORDCAST_LEASE_SECONDS": "2"}
PATIENCE = 50
QUICK = {"horizon": 3, "method": "naive"}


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

    def forget_arrivals(self):
        for arrival in self.folder.glob("*.waiting"):
            arrival.unlink()

    def open(self):
        (self.folder / "shut").unlink(missing_ok=True)


class Flower:
    """`chordcast monitor` on a fleet's URL."""

    def __init__(self, fleet):
        settings = {"CHORDCAST_BROKER": fleet.url, "CHORDCAST_MONITOR_AUTH": "ops:letmein"}
        self.process = fleet.start([*CHORDCAST, "monitor", "--port", "0"], **settings)
        self._address = re.search(r"http://127\.0\.0\.1:\d+", self.process.wait_for_line("Flower is at"))[0]

    def page(self, path, login="ops:letmein"):
        headers = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return opener.open(urllib.request.Request(self._address + path, headers=headers), timeout=60).read().decode()

    def wait_for_a_worker(self):
        wait_for(lambda: "flower_worker_online{" in self.page("/metrics"), "Flower to hear the worker")

    def wait_for_task(self, job, name, state):
        def find():
            tasks = json.loads(self.page("/api/tasks")).values()
            found = (task for task in tasks if task["uuid"].startswith(job.id) and task["state"] == state)
            return next((task for task in found if task["name"] == f"chordcast.{name}"), None)

        return wait_for(find, f"a {name} task in the state {state}", PATIENCE)
