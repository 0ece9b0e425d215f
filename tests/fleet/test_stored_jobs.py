"""Jobs that release 0.1.0 left in a Redis. The file is never rewritten: a new format gets a new one beside it."""

import base64
import json
from pathlib import Path

import pytest
from queue_support import PATIENCE

from chordcast.errors import InputError
from chordcast.tasks import keys

STORED = json.loads(Path(__file__).with_name("ledger_format_1.json").read_text())


@pytest.fixture(autouse=True)
def restored(fleet):
    fleet.redis.zadd("chordcast:jobs", STORED["index"])
    for key, fields in STORED["hashes"].items():
        for name, value in fields.items():
            fleet.redis.hset(key, name, value if isinstance(value, str) else base64.b64decode(value["base64"]))


def test_a_finished_job_of_format_1_still_opens(client):
    job = client.job(STORED["finished"])
    result = job.result(0)
    assert result.forecasts["forecast"].tolist() == [3, 3, 40, 40]
    assert result.forecasts["ds"].dt.month.tolist() == [5, 6, 5, 6]
    assert result.history["y"].sum() == 110
    assert (job.status().state, job.status().series_done) == ("finished", 2)


def test_a_waiting_job_of_format_1_still_runs(fleet, client):
    fleet.start_worker()
    assert client.job(STORED["waiting"]).result(PATIENCE).forecasts["forecast"].tolist() == [3, 3, 40, 40]


def test_a_job_of_a_later_format_asks_for_an_upgrade(fleet, client):
    fleet.redis.hset(keys.JobKeys.of(STORED["finished"]).record, mapping={"format": 2, "version": "7.0.0"})
    with pytest.raises(InputError, match="Upgrade to 7.0.0"):
        client.job(STORED["finished"]).result(0)
