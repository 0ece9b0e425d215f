"""What holds a job up is waited out, and is told to whoever asks or waits. What fails shows in Flower."""

import logging
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pandas as pd
import pytest
import redis
from queue_support import PATIENCE, QUICK, Flower, assert_same_result, sales

import chordcast
from chordcast.errors import DataError
from chordcast.tasks import keys
from chordcast.tasks.broker import REPLY_SECONDS
from scripts.benchmarks.fleet import CHORDCAST, Fleet, wait_for


@pytest.fixture
def watcher(working, monkeypatch):
    """A client that takes a second without progress for a stall."""
    monkeypatch.setenv("CHORDCAST_STALL_SECONDS", "1")
    with chordcast.Client(working[0].url) as client:
        yield client


def wait_for_warning(job, words):
    return wait_for(lambda: words in " ".join(job.status().warnings), f"a warning of {words!r}", PATIENCE)


@contextmanager
def configured(fleet, name, value):
    former = fleet.redis.config_get(name)[name]
    fleet.redis.config_set(name, value)
    try:
        yield
    finally:
        fleet.redis.config_set(name, former)


@pytest.mark.parametrize(
    ("setting", "value", "words"), [("maxmemory", 1, "out of memory"), ("min-replicas-to-write", 1, "too few replicas")]
)
def test_a_redis_that_takes_no_writes_fails_no_job(working, gate, setting, value, words):
    fleet, client = working
    running = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    waiting = [client.forecast(sales(2), **QUICK) for _ in range(3)]
    with configured(fleet, setting, value):
        gate.open()
        time.sleep(3)  # Longer than a lease.
        assert {job.status().state for job in (running, *waiting)} == {"running"}
        wait_for_warning(waiting[0], words)
    assert_same_result(running.result(PATIENCE), chordcast.forecast(gate.data, **gate.options))
    assert [len(job.result(PATIENCE).forecasts) for job in waiting] == [6, 6, 6]


def test_deleting_a_job_on_a_full_redis_lets_the_others_go_on(working, gate):
    fleet, client = working
    large = client.forecast(sales(300, 2000), **QUICK)
    large.result(PATIENCE)
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    with configured(fleet, "maxmemory", fleet.redis.info()["used_memory"] - 2_000_000):
        gate.open()
        wait_for_warning(job, "Delete finished jobs")
        large.delete()
        assert len(job.result(PATIENCE).forecasts) == 180


def test_a_long_script_is_waited_out_by_old_and_new_clients(working, gate):
    fleet, client = working
    job, told = client.forecast(gate.data, **gate.options), []
    gate.wait_for_process()

    def is_busy():
        with pytest.raises(redis.ResponseError, match="BUSY"):
            while fleet.redis.ping():
                time.sleep(0.02)

    with configured(fleet, "lua-time-limit", 100), ThreadPoolExecutor() as threads:
        threads.submit(fleet.redis.eval, "while true do end", 0)
        try:
            is_busy()
            gate.open()
            old = threads.submit(job.result, PATIENCE)
            new = threads.submit(lambda: chordcast.Client(fleet.url, announce=told.append).job(job.id).result(PATIENCE))
            wait_for(lambda: told or new.done(), "the new client to say why it waits")
        finally:
            fleet.redis.script_kill()
    assert_same_result(old.result(), new.result())
    assert "busy with a long script" in told[0]


def test_a_new_client_waits_for_redis_to_load():
    slow_loading = ["--key-load-delay", "1000", "--loading-process-events-interval-bytes", "1024"]
    with Fleet("--appendonly", "no", *slow_loading) as fleet, ThreadPoolExecutor() as threads:
        job, told = chordcast.Client(fleet.url).forecast(sales(), **QUICK), []
        fleet.redis.mset({f"another app's {number}": os.urandom(200) for number in range(60_000)})
        fleet.redis.save()
        fleet.server.kill()
        threads.submit(fleet.start_server)

        def is_loading():
            with suppress(redis.ConnectionError):
                return fleet.redis.info("persistence")["loading"]

        wait_for(is_loading, "Redis to start loading")
        try:
            asking = threads.submit(lambda: chordcast.Client(fleet.url, announce=told.append).job(job.id).status())
            wait_for(lambda: told or asking.done(), "the client to say why it waits")
        finally:
            fleet.redis.config_set("key-load-delay", 0)
        assert asking.result().state == "running"
        assert "is loading its data" in told[0]


def test_no_value_is_too_large_for_the_most_cautious_redis(working):
    fleet, client = working
    unusable = pd.DataFrame({"unique_id": [f"{number:0300}" for number in range(4000)], "ds": pd.Timestamp("2020-01")})
    data = pd.concat([sales(70, 2400), unusable])
    options = QUICK | {"horizon": 12, "paths": 300, "keep_paths": True, "chunk_size": 70}
    with configured(fleet, "proto-max-bulk-len", "1mb"), configured(fleet, "client-query-buffer-limit", "1mb"):
        job = client.forecast(data, **options)
        result, calm = job.result(PATIENCE), chordcast.forecast(data, **options)
    assert_same_result(result, calm)
    pd.testing.assert_frame_equal(result.paths, calm.paths, check_exact=True)
    for key in keys.JobKeys.of(job.id)[:3]:  # The options, the series and the result.
        sizes = list(map(len, fleet.redis.hvals(key)))
        assert max(sizes) < 300_000 and sum(sizes) > 2**20


def test_a_job_without_progress_says_why_in_its_status_and_to_its_waiting_client(watcher, gate, caplog):
    stuck = watcher.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    behind = watcher.forecast(sales(2), **QUICK)
    wait_for_warning(stuck, "Chunk 2 is still running on chordcast-")
    wait_for_warning(behind, "Every worker is busy with other jobs")
    with caplog.at_level(logging.WARNING), ThreadPoolExecutor() as threads:
        waiting = threads.submit(behind.result, PATIENCE)
        try:
            wait_for(lambda: "No progress since" in caplog.text, "the waiting client to be told")
        finally:
            gate.open()
    assert len(waiting.result().forecasts) == 6
    stuck.result(PATIENCE)
    assert stuck.status().warnings == ()


@contextmanager
def denied(fleet, command):
    fleet.redis.execute_command("ACL", "SETUSER", "default", f"-{command}")
    try:
        yield
    finally:
        fleet.redis.execute_command("ACL", "SETUSER", "default", f"+{command}")


def test_a_job_whose_tasks_cannot_be_published_says_so(working, watcher):
    with denied(working[0], "lpush"):
        job = watcher.forecast(sales(2), **QUICK)
        wait_for_warning(job, "'lpush' command")
    assert len(job.result(PATIENCE).forecasts) == 6


def test_a_worker_that_cannot_read_its_queues_says_so_and_fails_its_health_check(working, watcher):
    fleet, _ = working
    with denied(fleet, "brpop"):
        time.sleep(1.5)  # For the request that it had already made.
        job = watcher.forecast(sales(2), **QUICK)
        wait_for_warning(job, "isn't reading its queues")
        assert "isn't reading its queues" in fleet.run("worker", "--check").stderr
    assert len(job.result(PATIENCE).forecasts) == 6


def test_a_worker_goes_on_reading_when_a_new_child_holds_a_copy_of_its_old_connection(fleet, client):
    renewing_often = f"import chordcast.tasks.sockets as s; s.LIFETIME_SECONDS = 0.5; {CHORDCAST[-1]}"
    worker = fleet.start([*CHORDCAST[:-1], renewing_often, "worker", "--concurrency", "2", "--broker", fleet.url])
    fleet.wait_until_ready(worker)
    for _ in range(3):
        worker.children()[0].kill()
        time.sleep(2.5)
        assert len(client.forecast(sales(2), **QUICK).result(REPLY_SECONDS - 5).forecasts) == 6


def test_flower_shows_a_failure_a_dead_process_and_the_end_of_a_cancelled_task(working, gate):
    fleet, client = working
    flower = Flower(fleet)
    flower.wait_for_a_worker()
    failing = client.build_reference(sales(5).assign(y=1.0), 3, pool="naive")
    with pytest.raises(DataError):
        failing.result(PATIENCE)
    assert "No series can be held out" in flower.wait_for_task(failing, "train", "FAILURE")["exception"]
    assert 'type="task-failed"' in flower.page("/metrics")
    job = client.forecast(gate.data, **gate.options | {"chunk_size": 60})
    os.kill(gate.wait_for_process(), signal.SIGKILL)
    gate.wait_for_process()
    wait_for(lambda: 'type="task-retried"' in flower.page("/metrics"), "the death to show")
    assert "chordcast_backlog_seconds 2.0" in flower.page("/metrics")
    job.cancel()
    gate.open()
    flower.wait_for_task(job, "forecast", "SUCCESS")
    flower.process.kill()
