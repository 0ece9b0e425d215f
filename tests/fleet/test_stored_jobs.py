"""Jobs that each release left in a Redis. The files are never rewritten: a new format gets new ones beside them."""

import base64
import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from queue_support import PATIENCE, QUICK, sales

import chordcast
from chordcast.errors import InputError, JobFailedError
from chordcast.tables import table_from_bytes
from chordcast.tasks import keys
from scripts.benchmarks.fleet import Fleet

STORED = json.loads(Path(__file__).with_name("ledger_format_1.json").read_text())
FORMAT_2 = json.loads(Path(__file__).with_name("ledger_format_2.json").read_text())
HALF_DONE = json.loads(gzip.decompress(Path(__file__).with_name("ledger_format_1_half_done.json.gz").read_bytes()))
AUTO_2 = json.loads(gzip.decompress(Path(__file__).with_name("ledger_format_2_auto.json.gz").read_bytes()))
FORMAT_3 = json.loads(gzip.decompress(Path(__file__).with_name("ledger_format_3.json.gz").read_bytes()))


def restore(fleet, stored, job_id, without=""):
    """At one moment, as a server that starts from its log has it."""
    with fleet.redis.pipeline() as writes:
        writes.delete(*keys.JobKeys.of(job_id))
        writes.zadd(keys.JOBS, {job_id: stored["index"][job_id]})
        if job_id in stored["hashes"][keys.ACTIVE]:
            writes.hset(keys.ACTIVE, job_id, 0)
        for key in (key for key in keys.JobKeys.of(job_id) if not key.endswith(f":{without}")):
            for name, value in stored["hashes"].get(key, {}).items():
                writes.hset(key, name, value if isinstance(value, str) else base64.b64decode(value["base64"]))
            for unit in stored.get("leases", {}).get(key, {}):
                writes.zadd(key, {unit: 0})
        writes.execute()
    return job_id


@pytest.mark.parametrize("stored", [STORED, FORMAT_2], ids=["format 1", "format 2"])
def test_a_finished_job_still_opens(fleet, client, stored):
    job = client.job(restore(fleet, stored, stored["finished"]))
    result = job.result(0)
    assert result.forecasts["forecast"].tolist() == [3, 3, 40, 40]
    assert result.forecasts["ds"].dt.month.tolist() == [5, 6, 5, 6]
    assert result.history["y"].sum() == 110
    assert (job.status().state, job.status().series_done) == ("finished", 2)


def test_a_waiting_job_of_format_2_still_runs(working):
    fleet, client = working
    job = client.job(restore(fleet, FORMAT_2, FORMAT_2["waiting"]))
    assert job.result(PATIENCE).forecasts["forecast"].tolist() == [3, 3, 40, 40]


def test_a_waiting_job_of_format_1_still_runs_and_is_stored_as_its_client_reads_it(working):
    fleet, client = working
    job = client.job(restore(fleet, STORED, STORED["waiting"]))
    assert job.result(PATIENCE).forecasts["forecast"].tolist() == [3, 3, 40, 40]
    stored = fleet.redis.hget(keys.JobKeys.of(job.id).outputs, "forecast/1/forecasts")
    assert table_from_bytes(stored)["forecast"].to_pylist() == [40, 40]


def test_a_large_result_of_format_1_is_stored_whole_past_the_limit_of_one_command(working):
    fleet, client = working
    stored = json.loads(json.dumps(STORED).replace(STORED["waiting"], "0123456789abcdef"))
    record = stored["hashes"][(job_keys := keys.JobKeys.of(stored["waiting"])).record]
    spec = json.loads(record["spec"])
    record["spec"] = json.dumps(spec | {"options": spec["options"] | {"keep_paths": True, "paths": 100_000}})
    fleet.redis.config_set("proto-max-bulk-len", "1mb")
    assert len(client.job(restore(fleet, stored, stored["waiting"])).result(PATIENCE).paths) == 400_000
    assert len(paths := fleet.redis.hget(job_keys.outputs, "forecast/0/paths")) > 2**20
    assert len(table_from_bytes(paths)) == 200_000


@pytest.mark.parametrize(
    ("moment", "lost"),
    [
        *(("sampling", lost) for lost in ("nothing", "outputs", "leases")),
        *(("forecasting", lost) for lost in ("nothing", "outputs", "leases", "artifacts")),
        *(("backtesting", lost) for lost in ("nothing", "artifacts")),
    ],
)
def test_a_half_done_job_of_format_1_ends_with_that_releases_numbers(working, moment, lost):
    fleet, client = working
    expected = HALF_DONE["jobs"][moment]
    job = client.job(restore(fleet, HALF_DONE, expected["id"], without=lost))
    np.testing.assert_allclose(job.result(PATIENCE).forecasts[expected["column"]], expected["values"])
    fleet.wait_until_idle()


def test_a_waiting_auto_job_of_format_1_runs(working):
    fleet, client = working
    expected = HALF_DONE["jobs"]["auto"]
    result = client.job(restore(fleet, HALF_DONE, expected["id"])).result(PATIENCE)
    np.testing.assert_allclose(result.forecasts["forecast"], expected["values"], rtol=0.05)


@pytest.mark.parametrize("name", AUTO_2["jobs"])
def test_a_waiting_auto_job_of_format_2_runs_in_its_own_stages(working, name):
    fleet, client = working
    expected = AUTO_2["jobs"][name]
    found = client.job(restore(fleet, AUTO_2, expected["id"])).result(PATIENCE).forecasts[expected["column"]]
    assert np.mean(np.abs(found / expected["values"] - 1)) < 0.04


@pytest.fixture(scope="module")
def moved_store(tmp_path_factory):
    """A client and a worker that have the jobs' store somewhere else than their submitter had."""
    store = tmp_path_factory.mktemp("store")
    for name, content in FORMAT_3["objects"].items():
        (store / name).parent.mkdir(exist_ok=True)
        (store / name).write_bytes(base64.b64decode(content))
    with Fleet() as fleet, chordcast.Client(fleet.url, store=store) as client:
        fleet.start_worker("--store", str(store))
        yield fleet, client


@pytest.mark.parametrize("name", FORMAT_3["jobs"])
def test_a_job_of_format_3_is_served(moved_store, name):
    fleet, client = moved_store
    expected = FORMAT_3["jobs"][name]
    result = client.job(restore(fleet, FORMAT_3, expected["id"])).result(0 if "finished" in name else PATIENCE)
    found = getattr(result, expected["table"])[expected["column"]]
    # A job that has yet to train starts from the weights that are shipped now.
    np.testing.assert_allclose(found, expected["values"], rtol=0.15 if name == "auto" else 1e-6)


def test_what_a_finished_job_of_format_1_has_lost_is_computed_again_or_named(working):
    fleet, client = working
    job = client.job(restore(fleet, STORED, STORED["finished"]))
    outputs = keys.JobKeys.of(job.id).outputs
    fleet.redis.hdel(outputs, *fleet.redis.hscan(outputs, match="forecast/0/*")[1])
    assert job.result(PATIENCE).forecasts["forecast"].tolist() == [3, 3, 40, 40]
    for part in ("chunks", "record"):
        restore(fleet, STORED, job.id, without=part)
        with pytest.raises(JobFailedError, match="Redis lost its input"):
            job.result(PATIENCE)


def test_a_job_of_a_later_format_asks_for_an_upgrade(fleet, client):
    job = client.forecast(sales(2), **QUICK)
    assert fleet.redis.hget(record := keys.JobKeys.of(job.id).record, "format") == b"3"
    fleet.redis.hset(record, mapping={"format": 4, "version": "7.0.0"})
    with pytest.raises(InputError, match="Upgrade to 7.0.0"):
        job.result(0)
