"""kill -9 of each kind of process in the middle of a job ends with the numbers of a calm run."""

import json
import os
import re
import signal
import sys
import time

import pytest
from queue_support import PATIENCE, assert_same_result, sales

import chordcast
from chordcast.errors import JobCancelledError, JobFailedError
from chordcast.tasks import keys
from scripts.benchmarks.fleet import wait_for


def finish_and_compare(job, gate, fleet):
    gate.open()
    assert_same_result(job.result(PATIENCE), chordcast.forecast(gate.data, **gate.options))
    status = job.status()
    job.delete()
    fleet.wait_until_idle()
    assert not fleet.job_keys()
    return status


def test_a_killed_child_is_replaced_and_its_chunk_done_again(working, gate):
    fleet, client = working
    job = client.forecast(gate.data, **gate.options)
    os.kill(gate.wait_for_process(), signal.SIGKILL)
    gate.wait_for_process()
    assert finish_and_compare(job, gate, fleet).retries >= 1
    assert f"job={job.id} A process died" in fleet.workers[0].log


def test_a_killed_workers_chunk_goes_to_another(fleet, client, gate):
    first = fleet.start_worker()
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    second = fleet.start_worker()
    first.kill()
    assert gate.wait_for_process() in [child.pid for child in second.children()]
    finish_and_compare(job, gate, fleet)


def test_with_all_workers_killed_a_job_says_so_and_resumes_with_a_new_one(fleet, client, gate):
    worker = fleet.start_worker(concurrency=2)
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    worker.kill()
    assert "no live worker" in wait_for(lambda: job.status().warnings, "the warning")[0]
    fleet.start_worker()
    finish_and_compare(job, gate, fleet)


def test_training_is_done_again_when_its_worker_is_killed(fleet, client):
    data, options = sales(100, 30), {"horizon": 3, "method": "fforma", "pool": "naive,rw_drift,theta"}
    mapper, trainer = fleet.start_worker("--queues", "series", wait=False), fleet.start_worker("--queues", "training")
    job = client.forecast(data, **options)
    trainer.wait_for_line(f"job={job.id} Training.")
    trainer.kill()
    assert "no live worker for training" in wait_for(lambda: job.status().warnings, "the warning")[0]
    replacement = fleet.start_worker("--queues", "training")
    assert_same_result(job.result(PATIENCE), chordcast.forecast(data, **options))
    assert "Trained" in replacement.log
    assert "Training" not in mapper.log
    assert "chunk" not in replacement.log
    assert {field.split(b"/")[0] for field in fleet.redis.hkeys(keys.JobKeys.of(job.id).outputs)} == {b"forecast"}


def test_redis_killed_and_restarted_after_longer_than_a_lease(fleet, client, gate):
    fleet.start_worker(concurrency=2)
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    statuses = job.watch(PATIENCE)
    next(statuses)
    fleet.server.kill()
    gate.open()
    assert "Can't reach Redis" in next(statuses).warnings[0]
    time.sleep(2)
    fleet.start_server()
    assert list(statuses)[-1].state == "finished"
    finish_and_compare(job, gate, fleet)


def test_lost_messages_and_chord_counts_are_replaced(working, gate):
    fleet, client = working
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    assert fleet.redis.delete(*keys.QUEUE_LISTS, *fleet.redis.keys("*taskset*"))
    finish_and_compare(job, gate, fleet)


def test_a_slow_chunk_and_its_backlog_are_not_run_twice(fleet, client, gate):
    worker = fleet.start_worker(CHORDCAST_LEASE_SECONDS="1")
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    time.sleep(3.5)  # Past the lease, and past the broker's own visibility timeout.
    finish_and_compare(job, gate, fleet)
    assert sorted(map(int, re.findall(r"chunk (\d+),", worker.log))) == list(range(20))


SUBMITTER = """
import os, signal, sys
import chordcast
from chordcast.data.collection import Collection
from queue_support import sales

stored, to_bytes = [], Collection.to_bytes
def die_part_way(chunk):
    stored.append(chunk)
    if len(stored) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return to_bytes(chunk)
Collection.to_bytes = die_part_way
chordcast.Client(sys.argv[1]).forecast(sales(), 3, method="theta", chunk_size=2, idempotency_key="tonight")
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_submitter_killed_part_way_leaves_a_failed_job_and_one_killed_afterwards_a_whole_one(fleet, client):
    fleet.start([sys.executable, "-c", SUBMITTER, fleet.url, "5"]).popen.wait()
    [partial] = client.jobs()
    with pytest.raises(JobFailedError, match="submitter stopped"):
        partial.result(PATIENCE)
    assert not fleet.redis.exists(keys.JobKeys.of(partial.id).chunks)

    assert fleet.start([sys.executable, "-c", SUBMITTER, fleet.url, "0"]).popen.wait() == -signal.SIGKILL
    whole, _ = client.jobs()
    fleet.start_worker()
    assert_same_result(whole.result(PATIENCE), chordcast.forecast(sales(), 3, method="theta"))


def test_a_cancelled_job_stays_cancelled_when_its_workers_are_replaced(fleet, client, gate):
    worker = fleet.start_worker()
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    messages = {name: fleet.redis.lrange(name, 0, -1) for name in keys.QUEUE_LISTS}
    assert job.cancel()
    worker.kill()
    for name in filter(messages.get, messages):
        fleet.redis.rpush(name, *messages[name])
    replacement = fleet.start_worker()
    client.forecast(sales(2), 3, method="naive").result(PATIENCE)
    with pytest.raises(JobCancelledError, match="was cancelled"):
        job.result()
    assert job.id not in replacement.log
    assert not job.cancel()


def test_sigterm_lets_the_running_chunk_finish(fleet, client, gate):
    worker = fleet.start_worker()
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    os.killpg(worker.pid, signal.SIGTERM)
    worker.wait_for_line("Warm shutdown")
    gate.open()
    assert worker.popen.wait(PATIENCE) == 0
    assert "chunk 2," in worker.log
    assert job.status().workers == 0
    fleet.start_worker()
    assert finish_and_compare(job, gate, fleet).retries == 0


def envelope(task, body, **properties):
    delivery = {"delivery_tag": os.urandom(8).hex(), "delivery_info": {"exchange": "", "routing_key": "series"}}
    headers = {"task": task, "id": "1"} if task else {}
    content = {"content-type": properties.pop("content_type", "application/json"), "content-encoding": "utf-8"}
    return json.dumps({"body": body, "headers": headers, "properties": delivery | properties, **content})


def test_malformed_messages_do_not_stop_a_worker(fleet, client):
    worker = fleet.start_worker()
    rubbish = [b"\xff\x00", "not json", "", "null", "[]", "{}", '{"properties": 1}', '{"properties": {}}', "[" * 5000]
    rubbish += [
        json.dumps({"body": "", "properties": {"delivery_tag": "x"}}),
        envelope(None, "[]"),
        envelope("chordcast.map", "{"),
        envelope("chordcast.map", "7"),
        envelope("chordcast.map", "!", body_encoding="base64"),
        envelope("chordcast.map", "[[], {}, {}]"),
        envelope("chordcast.map", '[[["a"], null, {}], {}, {}]'),
        envelope("chordcast.map", '[["0123456789abcdef", 0, "0"], {}, {}]'),
        envelope("chordcast.map", "gASVAQ==", content_type="application/x-python-serialize"),
        envelope("no.such.task", "[[], {}, {}]"),
    ]
    fleet.redis.lpush(keys.QUEUE_LISTS[0], *rubbish)
    for message in rubbish:
        fleet.redis.publish("chordcast:/0.celery.pidbox", message)
    assert len(client.forecast(sales(2), 3, method="naive").result(PATIENCE).forecasts) == 6
    assert worker.is_alive
