"""The three Celery tasks: map a chunk, reduce a stage, advance a job. Running any of them twice does no harm."""

import logging
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from celery import Task, shared_task
from celery.exceptions import Ignore
from kombu.exceptions import OperationalError
from redis import RedisError

from chordcast.data.collection import Collection
from chordcast.errors import BrokerError, InputError, JobExpiredError, JobFailedError, UnknownJobError
from chordcast.tables import table_to_bytes
from chordcast.tasks import keys
from chordcast.tasks.app import ADVANCE_TASK, MAP_TASK, REDUCE_TASK, App
from chordcast.tasks.attempt import CONVICTING_BLAME, Attempt, Stopped, holder_name
from chordcast.tasks.chords import advance
from chordcast.tasks.connection import BrokerFullError
from chordcast.tasks.context import working_on
from chordcast.tasks.isolation import map_chunk
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.loading import CannotRun, LoadedJob, check_version, decline, load_job
from chordcast.tasks.record import Unit
from chordcast.tasks.requests import UnitRequest
from chordcast.tasks.workspace import WHAT_HAPPENED, LedgerWorkspace

logger = logging.getLogger(__name__)

# A unit whose attempts die with no series to blame fails its job: after three crashes, or fifteen kills.
FATAL_BLAME = 3 * CONVICTING_BLAME
LOADING_SECONDS = 600.0
LARGEST_VALUE_BYTES = 500_000_000


@cache
def ledger_of(app: App) -> Ledger:
    """A task waits out any outage."""
    return Ledger(app.broker, patience=math.inf)


@shared_task(name=MAP_TASK, bind=True, Request=UnitRequest)
def map_task(task: Task, job_id: str, stage_number: int, name: str) -> None:
    with _outcome_to_ledger(task, job_id, keys.SERIES_QUEUE) as ledger:
        job, unit, started = load_job(ledger, job_id), Unit(job_id, stage_number, name), time.monotonic()
        if (attempt := _begin(task, job, unit)) is None:
            return
        stage = job.stages[stage_number]
        with attempt.leased():
            stored = ledger.read(job_id, "chunks", name)
            if stored is None:
                raise JobFailedError("Redis lost some of its series. `chordcast doctor` checks Redis's settings.")
            chunk = Collection.from_bytes(stored)
            attempt.allow(LOADING_SECONDS)
            tables = map_chunk(job, stage, chunk, attempt)
            attempt.allow(0)
            values = {keys.output_field(stage.name, name, key): table_to_bytes(table) for key, table in tables.items()}
            _commit(attempt, values, len(chunk), len(tables.get("problems", ())))
        logger.info("%s: chunk %s, %d series, %.2f s", stage.name, name, len(chunk), time.monotonic() - started)


@shared_task(name=REDUCE_TASK, bind=True, Request=UnitRequest)
def reduce_task(task: Task, job_id: str, stage_number: int, name: str) -> None:
    with _outcome_to_ledger(task, job_id, keys.TRAINING_QUEUE) as ledger:
        job, started = load_job(ledger, job_id), time.monotonic()
        reduce = job.stages[stage_number].reduce
        if reduce and (attempt := _begin(task, job, Unit(job_id, stage_number, name))):
            logger.info("Training.")
            with attempt.leased():
                attempt.allow(float(job.record.text("training_limit")))
                artifacts = reduce(LedgerWorkspace(job, attempt))
                attempt.allow(0)
                _commit(attempt, artifacts)
            logger.info("Trained in %.2f s.", time.monotonic() - started)
        advance(task.app, ledger, job.record)


@shared_task(name=ADVANCE_TASK, bind=True)
def advance_task(task: Task, job_id: str) -> None:
    with _outcome_to_ledger(task, job_id, keys.SERIES_QUEUE) as ledger:
        check_version(record := ledger.record(job_id))
        advance(task.app, ledger, record)


def _begin(task: Task, job: LoadedJob, unit: Unit) -> Attempt | None:
    holder = holder_name(task.request.hostname, os.getpid(), task.request.id)
    attempt = Attempt(ledger_of(task.app), unit, holder, task.app.settings)
    outcome = attempt.begin()
    if outcome == "stale":
        raise Stopped
    if attempt.blame >= FATAL_BLAME:
        work = f"Chunk {unit.name} of {job.stages[unit.stage].name}" if unit.name.isdigit() else "Training"
        happened = WHAT_HAPPENED[attempt.last_cause]
        happened = happened if unit.name.isdigit() else happened.replace("SERIES_LIMIT", "TRAINING_LIMIT")
        raise JobFailedError(f"{work} {happened} in {attempt.count - 1} attempts. See the workers' logs.")
    return attempt if outcome == "begun" else None


def _commit(attempt: Attempt, values: dict[str, bytes], series: int = 0, problems: int = 0) -> None:
    if sum(map(len, values.values())) > LARGEST_VALUE_BYTES:
        raise JobFailedError("One result is larger than the 500 MB that Redis can take. Use a smaller pool or input.")
    if attempt.ledger.commit(attempt.unit, values, series, problems) == "stale":
        raise Stopped


@contextmanager
def _outcome_to_ledger(task: Task, job_id: str, queue: str) -> Iterator[Ledger]:
    """A task that gives up is ignored, not failed, so that Celery keeps no count of a chord that nobody awaits."""
    ledger = ledger_of(task.app)
    with working_on(job_id):
        try:
            yield ledger
            return
        except (Stopped, UnknownJobError, JobExpiredError):
            pass
        except CannotRun as reason:
            decline(ledger, job_id, task.request.hostname, queue, reason)
        except (InputError, JobFailedError, BrokerFullError) as error:
            logger.error("The job failed: %s", error)
            ledger.fail(job_id, str(error), type(error).__name__)
        except (BrokerError, RedisError, OperationalError) as error:
            logger.warning("The reconciler will take this task up again: %s", error)
        except Exception as error:
            logger.exception("The job failed.")
            ledger.fail(
                job_id, task.app.broker.hide_password(f"{type(error).__name__}: {error}. See the workers' logs.")
            )
    raise Ignore
