"""The Celery tasks: map a chunk, reduce a stage, advance a job, clean its store. Running one twice does no harm."""

import logging
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from celery import Task, shared_task

from chordcast.data.collection import Collection
from chordcast.errors import ChordcastError, JobFailedError, OptionError
from chordcast.pipeline.local import RESULT_ARTIFACTS
from chordcast.tables import table_to_bytes
from chordcast.tasks import keys, scripts
from chordcast.tasks.app import ADVANCE_TASK, CLEAN_TASK, MAP_TASK, REDUCE_TASK
from chordcast.tasks.attempt import CONVICTING_BLAME, Attempt, Stopped, holder_name
from chordcast.tasks.blobs import Lost
from chordcast.tasks.chords import advance
from chordcast.tasks.cleaning import clean
from chordcast.tasks.connection import Patience
from chordcast.tasks.contents import Contents, contents_of
from chordcast.tasks.context import working_on
from chordcast.tasks.isolation import map_chunk
from chordcast.tasks.loading import JOBS_KEPT_LOADED, CannotRunYet, LoadedJob, check_version, load_job
from chordcast.tasks.outcomes import ledger_of, outcome_to_ledger
from chordcast.tasks.record import REDUCE, Unit
from chordcast.tasks.requests import UnitRequest
from chordcast.tasks.store import JobFolder, StoreError, folder_of, store_address
from chordcast.tasks.workspace import WHAT_HAPPENED, LedgerWorkspace

logger = logging.getLogger(__name__)

# A unit whose attempts die with no series to blame fails its job: after three crashes, or fifteen kills.
FATAL_BLAME = 3 * CONVICTING_BLAME
LOADING_SECONDS = 600.0


@shared_task(name=MAP_TASK, bind=True, max_retries=None, Request=UnitRequest, throws=(ChordcastError,))
def map_task(task: Task, job_id: str, stage_number: int, name: str) -> None:
    with outcome_to_ledger(task, job_id, keys.SERIES_QUEUE), _begun(task, Unit(job_id, stage_number, name)) as work:
        if work is None:
            return
        job, attempt, contents = work
        stage, started = job.stages[stage_number], time.monotonic()
        chunk = Collection.from_bytes(contents.unpacked(contents.stored_series(name)))
        attempt.allow(LOADING_SECONDS)
        tables = map_chunk(job, stage, chunk, attempt, contents)
        attempt.allow(0)
        values = contents.pieces(stage.name, name, {key: table_to_bytes(table) for key, table in tables.items()})
        attempt.commit(values, len(chunk), len(tables.get("problems", ())))
        logger.info("%s: chunk %s, %d series, %.2f s", stage.name, name, len(chunk), time.monotonic() - started)


@shared_task(name=REDUCE_TASK, bind=True, max_retries=None, Request=UnitRequest, throws=(ChordcastError,))
def reduce_task(task: Task, job_id: str, stage_number: int, name: str) -> None:
    with outcome_to_ledger(task, job_id, keys.TRAINING_QUEUE) as ledger:
        with _begun(task, Unit(job_id, stage_number, name)) as work:
            if work:
                _reduce(*work)
        advance(task.app, ledger, ledger.record(job_id))


@shared_task(name=ADVANCE_TASK, bind=True, max_retries=None, throws=(ChordcastError,))
def advance_task(task: Task, job_id: str) -> None:
    with outcome_to_ledger(task, job_id, keys.SERIES_QUEUE) as ledger:
        check_version(record := ledger.record(job_id))
        advance(task.app, ledger, record)


@shared_task(name=CLEAN_TASK, bind=True, throws=(ChordcastError,))
def clean_task(task: Task, job_id: str, earlier_tries: int) -> None:
    with working_on(job_id):
        clean(ledger_of(task.app), job_id, earlier_tries=earlier_tries)


def _reduce(job: LoadedJob, attempt: Attempt, contents: Contents) -> None:
    stage, started = job.stages[attempt.unit.stage], time.monotonic()
    logger.info("Training.")
    attempt.allow(float(job.record.text("training_limit")))
    artifacts = stage.reduce(LedgerWorkspace(job, attempt, contents)) if stage.reduce else {}
    attempt.allow(0)
    has_result = any(name in artifacts for name in RESULT_ARTIFACTS)
    attempt.commit(contents.pieces(stage.name, attempt.unit.name, artifacts), has_result=has_result)
    logger.info("Trained in %.2f s.", time.monotonic() - started)


@contextmanager
def _begun(task: Task, unit: Unit) -> Iterator[tuple[LoadedJob, Attempt, Contents] | None]:
    """Holds the unit's lease during the block. None if the unit is done, not due or in other hands."""
    ledger = ledger_of(task.app)
    record = ledger.record(unit.job_id)
    if record.state != "running":
        raise Stopped
    job = load_job(ledger, unit.job_id, record.generation)
    # Another worker may reach a store that this one can't. Only a trained model is worth holding through any outage.
    patience = replace(ledger.redis.patience, away=math.inf if unit.name == REDUCE else task.app.settings.lease_seconds)
    folder = _usable_folder(record.id, record.text("store"), patience) if record.text("store") else None
    contents = contents_of(ledger, record, job.spec.given, folder)
    if task.request.hostname in record.declined:
        ledger.run(scripts.DECLINE, record.id, task.request.hostname)
    holder = holder_name(task.request.hostname, os.getpid(), task.request.id)
    attempt = Attempt(ledger, unit, holder, task.app.settings, record.generation)
    outcome = attempt.begin()
    if outcome == "stale":
        raise Stopped
    if outcome != "begun":
        yield None
        return
    _check_blame(job, attempt)
    try:
        with attempt.leased():
            yield job, attempt, contents
    except Lost as lost:
        ledger.mend(record, lost)
        if (mended := ledger.record(unit.job_id)).state == "failed":
            raise JobFailedError(mended.text("error")) from None
        if mended.generation != record.generation:
            logger.warning("Some of the job's %s were lost, and will be computed again.", lost.part)
        advance(task.app, ledger, mended)
        raise Stopped from None
    except (StoreError, Stopped) as error:
        if not isinstance(cause := error.__cause__ if isinstance(error, Stopped) else error, StoreError):
            raise
        attempt.release()
        _usable_folder.cache_clear()
        raise CannotRunYet(str(cause)) from None


@lru_cache(maxsize=2 * JOBS_KEPT_LOADED)
def _usable_folder(job_id: str, address: str, patience: Patience) -> JobFolder:
    """Found and tried without waiting, so that a worker which can't use the store stays free for other jobs."""
    try:
        (folder := folder_of(job_id, address, store_address())).check_writable()
    except (StoreError, OptionError) as error:
        raise CannotRunYet(str(error)) from None
    folder.patience = patience
    return folder


def _check_blame(job: LoadedJob, attempt: Attempt) -> None:
    if attempt.blame >= FATAL_BLAME:
        unit = attempt.unit
        work = f"Chunk {unit.name} of {job.stages[unit.stage].name}" if unit.name.isdigit() else "Training"
        happened = WHAT_HAPPENED[attempt.last_cause]
        happened = happened if unit.name.isdigit() else happened.replace("SERIES_LIMIT", "TRAINING_LIMIT")
        raise JobFailedError(f"{work} {happened} in {attempt.count - 1} attempts. See the workers' logs.")
