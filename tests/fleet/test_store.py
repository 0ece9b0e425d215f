"""Jobs whose data lies in a shared folder or a bucket, while Redis keeps only the ledger and the messages."""

import os
import shutil
from pathlib import Path

import pytest
import s3fs
from private_stores import PASSWORD, closed_port, object_store
from queue_support import PATIENCE, QUICK, assert_same_result, sales

import chordcast
from chordcast.errors import JobFailedError, OptionError
from chordcast.workers.backlog import Backlog
from scripts.benchmarks.fleet import wait_for

DATA, OPTIONS = sales(40, 200), {"horizon": 3, "method": "mean", "pool": ["naive", "theta"], "chunk_size": 10}


@pytest.fixture(scope="module")
def calm():
    return chordcast.forecast(DATA, **OPTIONS)


@pytest.fixture
def store(tmp_path):
    (folder := tmp_path / "store").mkdir()
    (folder / "chordcast-job-notes.txt").write_text("someone else's")
    return folder


@pytest.fixture
def storing(working, store):
    with chordcast.Client(working[0].url, store=store) as client:
        yield client


def objects(store, inputs):
    return sorted(path for path in store.glob("*/*.*") if (path.name.count(".") == 1) == inputs)


def is_clean(store):
    return [path.name for path in store.iterdir()] == ["chordcast-job-notes.txt"]


def held_by_redis(fleet):
    return b"".join(fleet.redis.dump(key) or b"" for key in fleet.redis.scan_iter())


def test_the_answer_is_the_same_redis_holds_no_data_and_deleting_leaves_only_what_was_there(
    working, storing, store, calm
):
    job = storing.forecast(DATA, **OPTIONS)
    assert_same_result(job.result(PATIENCE), calm)
    assert len(held_by_redis(working[0])) < DATA["y"].nbytes / 4
    job.delete()
    assert is_clean(store)


def test_a_model_is_trained_and_used_through_a_store(storing):
    settings = {"horizon": 3, "method": "fforms", "pool": ["naive", "rw_drift"], "settings": {"trees": 10}}
    model = storing.train(data := sales(60), **settings).result(PATIENCE)
    expected = chordcast.forecast(data, 3, model=chordcast.train(data, **settings))
    assert_same_result(storing.forecast(data, 3, model=model).result(PATIENCE), expected)


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 20)], ids=["lost", "cut off"])
def test_a_damaged_result_is_made_again_and_a_damaged_input_fails_by_name(storing, store, calm, damage):
    (job := storing.forecast(DATA, **OPTIONS)).result(PATIENCE)
    damage(objects(store, inputs=False)[0])
    assert_same_result(job.result(PATIENCE), calm)
    damage(victim := objects(store, inputs=True)[0])
    with pytest.raises(JobFailedError, match=victim.name):
        job.result(PATIENCE)
    wait_for(lambda: is_clean(store), "the failed job's folder to go")


def test_an_expired_jobs_folder_is_removed_by_the_workers(working, storing, store):
    (job := storing.forecast(sales(2), **QUICK)).result(PATIENCE)
    working[0].redis.delete(*working[0].redis.keys(f"chordcast:job:*{job.id}*"))
    wait_for(lambda: is_clean(store), "the folder to go")
    wait_for(lambda: not working[0].redis.hexists("chordcast:stored", job.id), "the job to be forgotten")


def test_a_worker_that_cant_see_the_store_says_so_and_one_that_mounts_it_elsewhere_does_the_job(fleet, store, calm):
    with chordcast.Client(fleet.url, store=store) as client:
        job = client.forecast(DATA, **OPTIONS)
    [backlog] = Backlog(client._link.prompt()).collect()
    assert backlog.samples[0].value == 4 * 2.0

    shutil.move(store, elsewhere := store.with_name("mounted"))
    fleet.start_worker()
    wait_for(lambda: "can't see the job's input in the store" in fleet.run("jobs", "status", job.id).stdout, "word")
    fleet.start_worker("--store", str(elsewhere), HOME=str(fleet.folder))
    with chordcast.Client(fleet.url, store=elsewhere) as client:
        assert_same_result(client.job(job.id).result(PATIENCE), calm)
    assert next(Backlog(client._link.prompt()).collect()).samples[0].value == 0
    assert fleet.run("jobs", "delete", job.id, "--store", elsewhere).returncode == 0 and is_clean(elsewhere)


def test_a_job_whose_whole_folder_is_lost_fails_by_name(fleet, store):
    with chordcast.Client(fleet.url, store=store) as client:
        job = client.forecast(DATA, **QUICK)
        shutil.rmtree(store / f"chordcast-job-{job.id}")
        fleet.start_worker()
        with pytest.raises(JobFailedError, match=f"The store {store} lost its input"):
            job.result(PATIENCE)


def test_a_store_that_cant_be_written_is_refused_before_anything_is_submitted(fleet, store):
    with chordcast.Client(fleet.url, store=store / "chordcast-job-notes.txt" / "jobs") as client:
        with pytest.raises(OptionError, match="Can't write to the store .*notes.txt/jobs: Not a directory"):
            client.forecast(DATA, **QUICK)
        assert not client.jobs()
    with pytest.raises(OptionError, match="can't hold credentials") as refusal:
        chordcast.Client(fleet.url, store=f"s3://planner:{PASSWORD}@jobs/tonight")
    assert PASSWORD not in str(refusal.value)


def test_a_bucket_serves_a_job_which_waits_out_an_outage_and_says_why(fleet, calm, monkeypatch):
    monkeypatch.setenv("CHORDCAST_STALL_SECONDS", "1")
    with object_store() as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        (bucket := s3fs.S3FileSystem()).mkdir("jobs")
        with chordcast.Client(fleet.url, store="s3://jobs/tonight") as client:
            job = client.forecast(DATA, **OPTIONS)
            with closed_port() as port:
                cut_off = fleet.start_worker(**environment | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}"})
                wait_for(lambda: "the store s3://jobs/tonight" in str(job.status().described()), "the reason")
                cut_off.kill()
            worker = fleet.start_worker(**environment)
            assert_same_result(job.result(PATIENCE), calm)
            assert PASSWORD not in worker.log + cut_off.log and PASSWORD.encode() not in held_by_redis(fleet)
            job.delete()
        bucket.invalidate_cache()
        assert not bucket.find("jobs")
    s3fs.S3FileSystem.clear_instance_cache()


def test_the_private_server_keeps_a_large_job_in_its_folder(monkeypatch, calm):
    monkeypatch.setattr("chordcast.client._LARGEST_IN_MEMORY", 1000)
    with chordcast.Client(workers=1) as client:
        assert_same_result(client.forecast(DATA, **OPTIONS).result(PATIENCE), calm)
        assert any((folder := Path(client._link.private.store)).iterdir())
    wait_for(lambda: not folder.exists(), "the folder to go")
