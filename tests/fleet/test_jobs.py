"""A job's life in the ledger. Most of it needs no worker."""

import json
import time

import pytest
from queue_support import PATIENCE, QUICK, sales

import chordcast
from chordcast.errors import (
    BrokerError,
    JobCancelledError,
    JobExpiredError,
    JobFailedError,
    JobRefusedError,
    JobTimeoutError,
    OptionError,
    UnknownJobError,
)
from chordcast.tasks import admission, keys
from chordcast.tasks.app import App
from chordcast.tasks.chords import advance
from chordcast.tasks.roster import WorkerEntry
from chordcast.tasks.settings import Settings
from chordcast.version import VERSION
from scripts.benchmarks.fleet import free_port


def test_a_job_with_no_worker_waits_and_says_why(client):
    job = client.forecast(sales(), **QUICK)
    status = client.job(job.id).status()
    assert (status.state, status.series_done, status.series_total, status.workers) == ("running", 0, 24, 0)
    with pytest.raises(JobTimeoutError, match="no live worker"):
        job.result(timeout=0.1)


def test_a_notebook_shows_a_jobs_status_with_its_text_escaped(client, tmp_path):
    sales().to_csv(tmp_path / "<b>.csv", index=False)
    job = client.forecast(tmp_path / "<b>.csv", **QUICK)
    assert all(text in job._repr_html_() for text in (job.id, "&lt;b&gt;.csv", "0/24 series"))
    job.delete()
    assert "unknown" in job._repr_html_()


def test_unknown_cancelled_and_expired_jobs_are_told_apart(fleet, client, monkeypatch):
    for unknown in ("0123456789abcdef", "*", ""):
        with pytest.raises(UnknownJobError, match="unknown"):
            client.job(unknown)
    cancelled = client.forecast(sales(), **QUICK)
    cancelled.cancel()
    with pytest.raises(JobCancelledError, match="cancelled"):
        client.job(cancelled.id).result()
    monkeypatch.setenv("CHORDCAST_RETENTION_SECONDS", "0.05")
    brief = chordcast.Client(fleet.url).forecast(sales(), idempotency_key="brief", **QUICK)
    brief.cancel()
    time.sleep(0.1)
    with pytest.raises(JobExpiredError, match="expired"):
        client.job(brief.id)
    assert [job.id for job in client.jobs()] == [cancelled.id]
    cancelled.delete()
    assert fleet.run("jobs", "delete", brief.id).returncode == 0
    assert not fleet.job_keys()


def test_every_key_of_a_finished_job_expires(working):
    fleet, client = working
    job = client.forecast(sales(), **QUICK)
    job.result(PATIENCE)
    names = [name for name in fleet.job_keys() if job.id in name]
    assert names
    assert all(0 < fleet.redis.ttl(name) <= 7 * 24 * 3600 for name in names)


def test_deleting_a_waiting_job_leaves_no_key(fleet, client):
    job = client.forecast(sales(), idempotency_key="once", **QUICK)
    job.delete()
    assert not fleet.job_keys()
    with pytest.raises(UnknownJobError):
        job.status()


def test_listing_meets_an_expired_id_only_once(fleet, client):
    kept = client.forecast(sales(), **QUICK)
    fleet.redis.zadd(keys.JOBS, {f"{number:016x}": 1e9 + number for number in range(2500)})
    for most_scripts, most_commands in ((10, 6000), (10, 30)):
        fleet.redis.config_resetstat()
        assert [job.id for job in client.jobs()] == [kept.id]
        calls = {name: counts["calls"] for name, counts in fleet.redis.info("commandstats").items()}
        assert calls["cmdstat_evalsha"] < most_scripts and sum(calls.values()) < most_commands
    with pytest.raises(JobExpiredError):
        client.job(f"{7:016x}")


@pytest.mark.parametrize("may_read_info", [True, False])
def test_a_job_that_will_not_fit_is_refused_and_leaves_nothing(fleet, client, may_read_info):
    fleet.redis.config_set("maxmemory", fleet.redis.info()["used_memory"] + 1_500_000)
    if not may_read_info:
        fleet.redis.execute_command("ACL", "SETUSER", "default", "-info")
    with pytest.raises(JobRefusedError, match="won't fit in Redis"):
        client.forecast(sales(3000, 200), chunk_size=50, **QUICK)
    assert not fleet.job_keys()


@pytest.mark.parametrize(("limit", "advice"), [("MOST_SERIES", "several jobs"), ("LONGEST_SERIES", "latest part")])
def test_a_job_past_a_limit_is_refused_and_leaves_nothing(fleet, client, monkeypatch, limit, advice):
    monkeypatch.setattr(admission, limit, 10)
    with pytest.raises(JobRefusedError, match=advice):
        client.forecast(sales(), **QUICK)
    assert not fleet.job_keys()


def test_tasks_in_flight_are_bounded_and_a_small_job_overtakes_them(working, gate):
    fleet, client = working
    large = client.forecast(sales(400, 60, marks={0: 888.0}), **gate.options | {"chunk_size": 4})
    gate.wait_for_process()
    assert fleet.redis.zcard(keys.JobKeys.of(large.id).leases) == 16
    small = client.forecast(sales(10), **QUICK)
    gate.open()
    small.result(PATIENCE)
    large.result(PATIENCE)
    chunks = [line for line in fleet.workers[0].log.splitlines() if large.id in line or small.id in line]
    assert small.id in [line for line in chunks if ": chunk" in line][1]


def test_a_large_fleet_is_supplied_by_many_small_chords(fleet, client):
    job, ledger = client.forecast(sales(200, 6), chunk_size=1, **QUICK), client._link.prompt()
    ledger.roster.renew(WorkerEntry("large@there", VERSION, 32, ["series"], "Linux x86_64"), 60)
    with App(client._link.broker, Settings()) as app:
        assert advance(app, ledger, ledger.record(job.id)) == 4 * 32 + 16
    assert fleet.redis.scard(keys.JobKeys.of(job.id).chords) == 9


def test_cancelling_stops_a_running_chunk_between_series(working, gate):
    fleet, client = working
    job = client.forecast(gate.data, **gate.options | {"chunk_size": 60})
    gate.wait_for_process()
    job.cancel()
    time.sleep(1)
    gate.open()
    client.forecast(sales(2), **QUICK).result(PATIENCE)
    assert f"job={job.id} forecast: chunk" not in fleet.workers[0].log
    assert not fleet.redis.exists(keys.JobKeys.of(job.id).outputs)


def test_a_worker_too_old_for_a_job_says_so(working, monkeypatch):
    fleet, client = working
    monkeypatch.setattr("chordcast.tasks.submitting.VERSION", "99.1.0")
    job = client.forecast(sales(), **QUICK)
    with pytest.raises(JobFailedError, match="the job needs 99.1.0.*Upgrade the worker"):
        job.result(PATIENCE)
    assert f"job={job.id} Worker" in fleet.workers[0].log


def test_a_worker_without_the_jobs_member_leaves_it_to_one_that_has_it(fleet, client):
    lacking = fleet.start_worker(PYTHONPATH="")
    with pytest.raises(JobFailedError, match="no pool member 'troublesome'"):
        client.forecast(sales(), 3, method="mean", pool="troublesome").result(PATIENCE)
    fleet.start_worker()
    result = client.forecast(sales(), 3, method="mean", pool="troublesome", chunk_size=8).result(PATIENCE)
    assert (len(result.forecasts), len(result.problems)) == (72, 0)
    assert ": chunk" not in lacking.log
    # What it takes is handed on, and doesn't wait for a lease to lapse.
    assert "Publishing again" not in "".join(worker.log for worker in fleet.workers)


def test_the_jobs_commands_follow_a_detached_job(working):
    fleet, _ = working
    sales().to_csv(fleet.folder / "sales.csv", index=False)
    job_id = fleet.run("forecast", "sales.csv", "--horizon", 3, "--method", "theta", "--detach").stdout.strip()
    assert len(fleet.run("jobs", "result", job_id).stdout.splitlines()) == 1 + 72
    status = json.loads(fleet.run("jobs", "status", job_id, "--json").stdout)
    assert (status["state"], status["series_done"], status["retries"], status["problems"]) == ("finished", 24, 0, 0)
    assert status["series_per_second"] > 0
    assert "24/24 series" in fleet.run("jobs", "--broker", fleet.url, "status", job_id, CHORDCAST_BROKER="").stdout
    assert job_id in fleet.run("jobs", "list").stdout
    assert "already ended" in fleet.run("jobs", "cancel", job_id).stderr
    assert fleet.run("jobs", "delete", job_id).returncode == 0
    gone = fleet.run("jobs", "status", job_id)
    assert (gone.returncode, "unknown" in gone.stderr, "Traceback" in gone.stderr) == (2, True, False)


def test_an_unreachable_broker_says_so():
    with pytest.raises(BrokerError, match="Can't reach Redis at redis://:\\*\\*\\*@127.0.0.1"):
        chordcast.Client(f"redis://:hunter2@127.0.0.1:{free_port()}/0")


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("CHORDCAST_RETENTION_SECONDS", "a week")
    with pytest.raises(OptionError, match="CHORDCAST_RETENTION_SECONDS"):
        chordcast.Client()
