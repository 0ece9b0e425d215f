"""Jobs whose data lies in a shared folder or a bucket, while Redis keeps only the ledger and the messages."""

import os
import resource
import shutil
import threading
from pathlib import Path

import pytest
import s3fs
from private_stores import PASSWORD, closed_port, object_store
from queue_support import PATIENCE, QUICK, assert_same_result, sales

import chordcast
from chordcast.errors import DataError, JobFailedError, OptionError
from chordcast.tasks import keys
from chordcast.tasks.cleaning import MOST_SEARCHES, clean
from chordcast.workers.backlog import Backlog
from scripts.benchmarks.fleet import CHORDCAST, wait_for
from scripts.benchmarks.workload import COVARIATES, daily_series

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


def wait_for_warning(job, words):
    wait_for(lambda: words in " ".join(job.status().warnings), f"a warning of {words!r}", PATIENCE)


def start_machine(fleet, home, store, *flags):
    """A worker with a host name, folders, an installation with its caches, and a mount of the store of its own."""
    home.mkdir()
    (home / "mount").symlink_to(store)
    own = {"TMPDIR": str(home), "PYTHONPATH": str(home), "CHORDCAST_BROKER": fleet.url}
    if any(Path(chordcast.__file__).parent.rglob("*.nbi")):  # Elsewhere, a new cache would take a minute to fill.
        own |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        for package in (chordcast, chordcast.tasks, chordcast.workers):
            copy = home.joinpath(*package.__name__.split("."))
            shutil.copytree(Path(package.__file__).parent, copy, dirs_exist_ok=True)
    moved = f"import os, socket; os.chdir({str(home)!r}); socket.gethostname = lambda: {home.name!r}; {CHORDCAST[-1]}"
    return fleet.start([*CHORDCAST[:-1], moved, "worker", "--concurrency", "1", "--store", "mount", *flags], **own)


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
def test_a_damaged_result_alone_is_made_again_and_a_damaged_input_fails_by_name(
    working, storing, store, calm, damage, monkeypatch
):
    (job := storing.forecast(DATA, **OPTIONS)).result(PATIENCE)
    monkeypatch.setenv("CHORDCAST_LEASE_SECONDS", "0.1")  # how long this client awaits a late object
    damage(objects(store, inputs=False)[0])
    assert_same_result(job.result(PATIENCE), calm)
    working[0].wait_until_idle()
    assert working[0].workers[0].log.count(f"job={job.id} forecast: chunk") == 4 + 1
    assert working[0].redis.hmget(keys.JobKeys.of(job.id).record, "series_done", "done:forecast") == [b"40", b"4"]
    damage(victim := objects(store, inputs=True)[0])
    with pytest.raises(JobFailedError, match=victim.name):
        job.result(PATIENCE)
    wait_for(lambda: is_clean(store), "the failed job's folder to go")


def test_a_client_with_no_room_for_the_results_says_so_and_can_fetch_them_again(storing, calm, monkeypatch, tmp_path):
    job = storing.forecast(DATA, **OPTIONS)
    with monkeypatch.context() as patch:
        patch.setattr("chordcast.tasks.output.LARGEST_COPY_IN_MEMORY", 1)
        patch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
        with pytest.raises(DataError, match="Set TMPDIR"):
            job.result(PATIENCE)
    assert_same_result(job.result(PATIENCE), calm)


def test_a_late_input_is_awaited(storing, store, calm, monkeypatch):
    (job := storing.forecast(DATA, **OPTIONS)).result(PATIENCE)
    monkeypatch.setenv("CHORDCAST_LEASE_SECONDS", str(PATIENCE))
    aside = (late := objects(store, inputs=True)[0]).rename(store / "aside")
    threading.Timer(0.3, aside.rename, [late]).start()
    assert_same_result(job.result(PATIENCE), calm)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Only Linux limits another process's files.")
def test_a_disk_that_takes_no_result_holds_the_job_up_and_no_chunk_is_blamed(working, storing, calm):
    [child] = working[0].workers[0].children()
    former = child.rlimit(resource.RLIMIT_FSIZE)
    child.rlimit(resource.RLIMIT_FSIZE, (100, former[1]))
    try:
        wait_for_warning(job := storing.forecast(DATA, **OPTIONS), "File too large")
    finally:
        child.rlimit(resource.RLIMIT_FSIZE, former)
    assert_same_result(job.result(PATIENCE), calm)
    assert job.status().retries == 0
    assert not [name for name in working[0].redis.hkeys(keys.JobKeys.of(job.id).record) if b"declined" in name]


def test_a_mount_that_goes_away_is_not_taken_for_a_lost_input(storing, store, gate):
    job = storing.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    away = store.rename(store.with_name("away"))
    gate.open()
    wait_for_warning(job, "can't see the job's input")
    away.rename(store)
    assert len(job.result(PATIENCE).forecasts) == 180


def test_an_expired_jobs_folder_is_removed_by_the_workers(working, storing, store):
    (job := storing.forecast(sales(2), **QUICK)).result(PATIENCE)
    working[0].redis.delete(*working[0].redis.keys(f"chordcast:job:*{job.id}*"))
    assert wait_for(lambda: is_clean(store), "the folder to go")


def test_a_folder_is_forgotten_once_it_is_removed_and_not_by_a_machine_that_lacks_the_mount(fleet, store):
    with chordcast.Client(fleet.url, store=store) as client:
        seen, hidden = (client.forecast(sales(2), **QUICK).id for _ in range(2))
        ledger = client._link.prompt()
        elsewhere = str(store.rename(store.with_name("mounted")))
        store.mkdir()  # a mount point with nothing on it
        for job_id in (seen, hidden):
            ledger.delete(job_id)
            clean(ledger, job_id, earlier_tries=1)
        assert fleet.redis.hlen(keys.STORED) == 2
        clean(ledger, seen, elsewhere)
        clean(ledger, seen, earlier_tries=1)
        assert fleet.redis.hkeys(keys.STORED) == [hidden.encode()] and not list(Path(elsewhere).glob(f"*{seen}"))
        clean(ledger, hidden, earlier_tries=MOST_SEARCHES)
        assert not fleet.redis.exists(keys.STORED)


def test_objects_have_the_stores_permissions_whatever_the_writers_umask(fleet, store):
    store.chmod(0o770)
    former = os.umask(0o077)
    try:
        with chordcast.Client(fleet.url, store=store) as client:
            client.forecast(sales(2), **QUICK)
    finally:
        os.umask(former)
    assert {path.stat().st_mode & 0o777 for path in store.glob("*/*")} == {0o660}


def test_machines_that_share_only_redis_and_the_store_do_a_job_that_a_third_cant_see(fleet, store, tmp_path):
    data, future = daily_series(6, length=90, horizon=7)
    options = {"horizon": 7, "method": "theta", "covariates": COVARIATES, "future": future, "chunk_size": 2}
    (submitters := tmp_path / "submitter's mount").symlink_to(store)
    with chordcast.Client(fleet.url, store=submitters) as client:
        job_id = client.forecast(data, **options).id
    submitters.unlink()
    with chordcast.Client(fleet.url, store=store) as client:
        job, backlog = client.job(job_id), Backlog(client._link.prompt())
        assert next(backlog.collect()).samples[0].value == 2 * 3 * 2.0  # stages, chunks and seconds
        fleet.start_worker("--queues", "series", wait=False)
        trainer = start_machine(fleet, tmp_path / "north", store, "--queues", "training")
        wait_for_warning(job, "can't see the job's input in the store")
        mapper = start_machine(fleet, tmp_path / "south", store, "--queues", "series")
        assert_same_result(job.result(PATIENCE), chordcast.forecast(data, **options))
        assert next(backlog.collect()).samples[0].value == 0
    assert "@north ready" in trainer.log and "Trained in" in trainer.log
    assert "@south ready" in mapper.log and "forecast: chunk" in mapper.log
    assert fleet.run("jobs", "delete", job_id, "--store", store).returncode == 0 and is_clean(store)


def test_a_job_whose_whole_folder_is_lost_fails_by_name(storing, store, gate):
    job = storing.forecast(gate.data, **gate.options)
    gate.wait_for_process()
    shutil.rmtree(store / f"chordcast-job-{job.id}")
    gate.open()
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
    with pytest.raises(OptionError, match=r"can't have \*"):
        chordcast.Client(fleet.url, store="s3://jobs/to*")


def test_a_bucket_serves_a_job_which_waits_out_an_outage_and_says_why(fleet, calm, monkeypatch):
    with object_store() as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        (bucket := s3fs.S3FileSystem()).mkdir("jobs")
        with chordcast.Client(fleet.url, store="s3://jobs/tonight") as client:
            job = client.forecast(DATA, **OPTIONS)
            with closed_port() as port:
                unreachable = {"AWS_ENDPOINT_URL": f"http://planner:{PASSWORD}@127.0.0.1:{port}"}
                cut_off = fleet.start_worker(**environment | unreachable)
                wait_for_warning(job, "can't run this job yet: Can't read the store s3://jobs/tonight")
                assert PASSWORD not in str(job.status())
                cut_off.kill()
            worker = fleet.start_worker("--log-level", "debug", **environment, AWS_SESSION_TOKEN=f"token-{PASSWORD}")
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


def test_the_private_server_takes_its_jobs_out_of_a_store_of_the_users(store):
    with chordcast.Client(workers=1, store=store) as client:
        client.forecast(DATA, **OPTIONS)
        assert not is_clean(store)
    assert is_clean(store)
