"""A job that was accepted survives a failover, and workers and clients follow the primary."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import redis
from queue_support import PATIENCE, QUICK, assert_same_result, sales

import chordcast
from chordcast.data.collection import Collection
from chordcast.errors import JobFailedError
from chordcast.tasks import keys
from scripts.benchmarks.failovers import Replicated
from scripts.benchmarks.fleet import wait_for


@pytest.fixture(scope="module")
def managed():
    with Replicated() as servers, chordcast.Client(servers.fleet.url) as client:
        servers.fleet.start_worker()
        yield servers, client


def test_no_job_is_lost_in_a_planned_sentinel_failover():
    with Replicated() as servers:
        servers.start_sentinels(3)
        sentinel, former = list(servers.sentinels.values())[-1], servers.primary.redis

        def fail_over():
            with suppress(redis.ResponseError):
                return sentinel.execute_command("SENTINEL", "FAILOVER", "main")

        def is_demoted():
            with suppress(redis.ConnectionError):
                return former.info("replication")["role"] == "slave"

        servers.fleet.start_worker()
        with chordcast.Client(servers.fleet.url) as client:
            jobs = [client.forecast(sales(2), **QUICK)]
            wait_for(fail_over, "the failover to start")
            while not is_demoted():
                jobs.append(client.forecast(sales(2), **QUICK))
                assert jobs[-1].status().seconds_elapsed < PATIENCE
                time.sleep(0.5)
            assert all(servers.replica.redis.exists(keys.JobKeys.of(job.id).record) for job in jobs)
            assert [len(job.result(PATIENCE).forecasts) for job in jobs] == [6] * len(jobs)


def test_a_job_in_hand_and_new_ones_run_after_a_failover_behind_one_address(managed, gate):
    servers, client = managed
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    servers.promote()
    servers.follow()
    gate.open()
    assert_same_result(job.result(PATIENCE), chordcast.forecast(gate.data, **gate.options))
    servers.primary.wait_until_idle()
    servers.promote()  # With the worker idle, this time.
    servers.follow()
    assert len(client.forecast(sales(2), **QUICK).result(PATIENCE).forecasts) == 6


def test_jobs_follow_the_address_when_the_former_primary_is_never_told(managed):
    servers, client = managed
    client.forecast(sales(2), **QUICK).result(PATIENCE)
    servers.promote()
    try:
        job = client.forecast(sales(2), **QUICK)
        assert servers.primary.redis.exists(keys.JobKeys.of(job.id).record)
        assert len(job.result(PATIENCE).forecasts) == 6
    finally:
        servers.follow()


def test_an_id_is_returned_only_once_the_replica_has_the_job(managed):
    servers, _ = managed
    told = []
    with ThreadPoolExecutor() as threads, chordcast.Client(servers.fleet.url, announce=told.append) as client:
        servers.replica.server.popen.send_signal(signal.SIGSTOP)
        try:
            submitting = threads.submit(client.forecast, sales(2), **QUICK)
            wait_for(lambda: told or submitting.done(), "the client to say why it waits")
            assert "doesn't have the job yet" in "".join(told)
        finally:
            servers.replica.server.popen.send_signal(signal.SIGCONT)
        assert servers.replica.redis.exists(keys.JobKeys.of(submitting.result().id).chunks)


def during_the_upload(monkeypatch, strike):
    stored, to_bytes = [], Collection.to_bytes

    def strike_part_way(chunk):
        stored.append(chunk)
        if len(stored) == 3:
            strike()
        return to_bytes(chunk)

    monkeypatch.setattr(Collection, "to_bytes", strike_part_way)


@pytest.mark.parametrize("part", ["record", "chunks", "the server"])
def test_a_job_that_redis_loses_while_it_is_being_stored_is_stored_again(managed, monkeypatch, part):
    servers, client = managed

    def strike():
        [partial] = servers.primary.redis.hkeys(keys.ACTIVE)
        job_keys = keys.JobKeys.of(partial.decode())
        if part == "the server":
            servers.promote()
            servers.primary.redis.delete(*job_keys, keys.ACTIVE, keys.JOBS)
            servers.follow()
        else:
            servers.primary.redis.delete(getattr(job_keys, part))

    wait_for(lambda: not servers.primary.redis.exists(keys.ACTIVE), "earlier jobs to end")
    during_the_upload(monkeypatch, strike)
    job = client.forecast(sales(), chunk_size=5, **QUICK)
    assert_same_result(job.result(PATIENCE), chordcast.forecast(sales(), **QUICK))


@pytest.mark.parametrize("stop", ["cancel", "delete"])
def test_a_job_that_is_stopped_while_it_is_being_stored_is_not(client, monkeypatch, stop):
    during_the_upload(monkeypatch, lambda: getattr(client.jobs()[0], stop)())
    with pytest.raises(JobFailedError, match="while it was being stored"):
        client.forecast(sales(), chunk_size=5, **QUICK)
    assert not client.jobs()
