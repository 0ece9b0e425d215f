"""Whichever key Redis loses, and whenever, a job gives the whole right answer unless its input is what was lost."""

import contextlib
import re
import time

import pandas as pd
import pytest
import redis
from queue_support import PATIENCE, QUICK, assert_same_result, sales
from troublesome_members import WAITS, Troublesome

import chordcast
from chordcast.errors import JobFailedError
from chordcast.tasks import keys
from scripts.benchmarks.fleet import wait_for
from scripts.benchmarks.workload import COVARIATES, daily_series

LENGTH, HORIZON = 14, 3
DATA = sales(50, LENGTH, marks={30: WAITS})
# Half of them climb, so that the learner picks the member that waits for those.
DATA.loc[DATA.index >= 25 * LENGTH, "y"] += 500 * (DATA.index[25 * LENGTH :] % LENGTH)
OPTIONS = {"horizon": HORIZON, "method": "fforms", "settings": {"trees": 10}, "chunk_size": 13}


def options(gate_folder="", length=0):
    return OPTIONS | {"pool": ["naive", Troublesome(str(gate_folder), length=length)]}


@pytest.fixture(scope="module")
def calm():
    return chordcast.forecast(DATA, **options())


def kind_of(key):
    return re.sub(r"[0-9a-f]{16,}(\.[0-9a-f]{8})?|(?<=binding)[._].*", "", key.decode())


@contextlib.contextmanager
def while_it_waits(fleet, client, gate):
    ahead = client.forecast(sales(1, marks={0: WAITS}), **gate.options)
    gate.wait_for_process()
    yield client.forecast(DATA, idempotency_key="tonight", **options())
    ahead.delete()


@contextlib.contextmanager
def while_it_gathers_its_sample(fleet, client, gate):
    job = client.forecast(DATA, **options(gate.folder, LENGTH - HORIZON))
    gate.wait_for_process()
    yield job


@contextlib.contextmanager
def while_it_trains(fleet, client, gate):
    job, [child] = client.forecast(DATA, **options()), fleet.workers[0].children()
    while f"job={job.id} Training." not in fleet.workers[0].log:
        assert job.status().seconds_elapsed < PATIENCE
        time.sleep(0.002)
    child.suspend()
    try:
        yield job
    finally:
        child.resume()


@contextlib.contextmanager
def while_it_forecasts(fleet, client, gate):
    job = client.forecast(DATA, **options(gate.folder, LENGTH))
    gate.wait_for_process()
    yield job


@contextlib.contextmanager
def before_it_is_fetched(fleet, client, gate):
    job = client.forecast(DATA, **options())
    assert list(job.watch(PATIENCE))[-1].state == "finished"
    yield job


def check_outcome(job, calm, lost):
    if lost.endswith(":chunks"):
        with pytest.raises(JobFailedError, match="Redis lost its input"):
            job.result(PATIENCE)
    else:
        assert_same_result(result := job.result(PATIENCE), calm)
        pd.testing.assert_frame_equal(result.history, calm.history)
        assert result.model.series_count == calm.model.series_count
        assert job.status().problems == len(calm.problems)
    job.delete()


@pytest.mark.parametrize(
    ("moment", "parts"),
    [
        (while_it_waits, "record chunks"),
        (while_it_gathers_its_sample, "record chunks outputs leases attempts chords"),
        (while_it_trains, "record chunks"),
        (while_it_forecasts, "record chunks outputs artifacts leases attempts chords"),
        (before_it_is_fetched, "record chunks outputs artifacts chords"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_key_is_lost_in_turn(working, gate, calm, moment, parts):
    fleet, client = working
    tried, untried = set(), True
    while untried:
        (gate.folder / "shut").touch()
        with moment(fleet, client, gate) as job:
            present = [key for key in fleet.redis.keys("*") if job.id.encode() in key or b":job:" not in key]
            untried = sorted({kind_of(key) for key in present} - tried)
            tried.add(lost := untried.pop() if untried else "nothing")
            fleet.redis.delete("nothing", *(key for key in present if kind_of(key) == lost))
        gate.open()
        check_outcome(job, calm, lost)
        fleet.wait_until_idle()
        gate.forget_arrivals()
    assert tried >= {keys.JOBS, *(f"chordcast:job::{part}" for part in parts.split())}


@pytest.mark.parametrize("part", ["record", "chunks", "outputs", "artifacts"])
def test_a_key_is_lost_during_the_fetch(working, calm, monkeypatch, part):
    fleet, client = working
    execute, reads = redis.Redis.execute_command, []

    def lose_it_half_way(connection, *command, **flags):
        if command[:2] == ("HGET", job_keys.outputs) and len(reads) < 3:
            reads.append(command)
            fleet.redis.delete(getattr(job_keys, part) if len(reads) == 3 else "nothing")
        return execute(connection, *command, **flags)

    with before_it_is_fetched(fleet, client, None) as job:
        job_keys = keys.JobKeys.of(job.id)
        monkeypatch.setattr(redis.Redis, "execute_command", lose_it_half_way)
        check_outcome(job, calm, f":{part}")
    assert len(reads) == 3


def test_a_job_whose_indexes_and_messages_are_lost_is_found_with_no_client_asking(working, gate):
    fleet, client = working
    job = client.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    fleet.redis.delete(keys.JOBS, keys.ACTIVE, keys.UNACKED, *keys.QUEUE_LISTS)
    fleet.workers[0].children()[0].kill()
    gate.open()
    wait_for(lambda: fleet.redis.hget(keys.JobKeys.of(job.id).record, "state") == b"finished", "the job to finish")
    assert job.id in [listed.id for listed in client.jobs()]


def test_a_lost_model_is_not_taken_for_no_model(working, calm):
    fleet, client = working
    job = client.forecast(DATA, HORIZON, model=calm.model, pool=options()["pool"])
    assert_same_result(job.result(PATIENCE), calm)
    fleet.redis.hdel(keys.JobKeys.of(job.id).chunks, "given")
    fleet.redis.delete(keys.JobKeys.of(job.id).artifacts)
    with pytest.raises(JobFailedError, match="Redis lost its input"):
        job.result(PATIENCE)


def test_a_job_lost_whole_is_named_leaves_nothing_and_gives_up_its_key(fleet, client):
    job = client.forecast(sales(), idempotency_key="tonight", **QUICK)
    fleet.redis.delete(*keys.JobKeys.of(job.id))
    with pytest.raises(JobFailedError, match="Redis lost its input"):
        job.result(0)
    again = client.forecast(sales(), idempotency_key="tonight", **QUICK)
    assert again.id != job.id
    job.delete()
    again.delete()
    assert not fleet.job_keys()


def test_no_file_is_replaced_when_a_result_cannot_be_made_again(fleet, client):
    worker = fleet.start_worker()
    job = client.forecast(sales(), chunk_size=5, **QUICK)
    job.result(PATIENCE)
    worker.kill()
    wait_for(lambda: not job.status().workers, "the worker to be missed")
    fleet.redis.hdel(outputs := keys.JobKeys.of(job.id).outputs, *fleet.redis.hscan(outputs, match="forecast/3*")[1])
    (fleet.folder / "out.csv").write_text("last night's")
    fetched = fleet.run("jobs", "result", job.id, "--output", "out.csv")
    assert (fetched.returncode, (fleet.folder / "out.csv").read_text()) == (1, "last night's")
    assert "Redis lost results" in fetched.stderr and "Traceback" not in fetched.stderr


@pytest.mark.parametrize("part", ["nothing", "outputs", "artifacts", "record"])
def test_a_job_with_drivers_gives_the_same_tables_after_a_loss(working, part):
    fleet, client = working
    data, plan = (table.to_pandas() for table in daily_series(6, length=90, horizon=7))
    plans = pd.concat([plan.assign(scenario="as planned"), plan.assign(scenario="cheaper", price=plan.price - 0.5)])
    events = pd.DataFrame({"name": "fair", "start": ["2023-01-20", "2023-02-17", "2023-04-03"]})
    request = {"method": "theta", "covariates": COVARIATES, "future": plans, "holidays": "US", "events": events}
    job, calm = client.forecast(data, 7, chunk_size=2, **request), chordcast.forecast(data, 7, **request)
    assert list(job.watch(PATIENCE))[-1].state == "finished"
    fleet.redis.delete(getattr(keys.JobKeys.of(job.id), part, "nothing"))
    assert_same_result(result := job.result(PATIENCE), calm)
    pd.testing.assert_frame_equal(result.effects, calm.effects, check_exact=True)
    assert result.notes == calm.notes and result.effects["promo"].abs().sum() > 0


@pytest.mark.parametrize("part", ["outputs", "artifacts"])
@pytest.mark.parametrize("kind", ["forecast", "backtest"])
def test_a_hierarchy_is_reconciled_again_after_a_loss(working, kind, part):
    fleet, client = working
    data = sales(6, 30).rename(columns={"unique_id": "shop"}).assign(town=lambda table: table.index // 90)
    request = {"method": "theta", "hierarchy": "town/shop", "paths": 100}
    job, calm = getattr(client, kind)(data, 3, chunk_size=4, **request), getattr(chordcast, kind)(data, 3, **request)
    assert list(job.watch(PATIENCE))[-1].state == "finished"
    fleet.redis.delete(getattr(keys.JobKeys.of(job.id), part))
    pd.testing.assert_frame_equal((result := job.result(PATIENCE)).forecasts, calm.forecasts, check_exact=True)
    assert result.notes == calm.notes and job.status().retries
