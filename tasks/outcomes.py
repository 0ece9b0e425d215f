"""Telling the ledger, and Flower, how a task ended."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial

from celery import Task
from kombu.exceptions import OperationalError
from redis import RedisError

from chordcast.errors import BrokerError, ChordcastError, InputError, JobExpiredError, JobFailedError, UnknownJobError
from chordcast.tasks.app import App
from chordcast.tasks.attempt import Stopped
from chordcast.tasks.connection import GREETING_SECONDS, endless
from chordcast.tasks.context import current_job, working_on
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.loading import CannotRun, decline

logger = logging.getLogger(__name__)

BROKER_TROUBLE = (BrokerError, RedisError, OperationalError)
# A worker keeps a message that it can't use this long, so that the others get to the queue.
HANDING_ON_SECONDS = 0.25


@cache
def ledger_of(app: App) -> Ledger:
    """A task waits out any outage, and a full memory."""
    return Ledger(app.broker, endless(partial(report_trouble, app)))


def report_trouble(app: App, trouble: str) -> None:
    """In the log, and in the status of the job in hand if Redis takes that much."""
    logger.warning("%s", trouble := app.broker.hide_password(trouble))
    if job_id := current_job.get():
        ledger = Ledger(app.broker, patience=0, socket_timeout=GREETING_SECONDS)
        with suppress(BrokerError), closing(ledger.redis):
            ledger.note_trouble(job_id, trouble)


@contextmanager
def outcome_to_ledger(task: Task, job_id: str, queue: str) -> Iterator[Ledger]:
    """A task that isn't wanted succeeds. One that can't be done fails, with an error that is safe to show."""
    ledger = ledger_of(task.app)
    with working_on(job_id):
        try:
            yield ledger
        except (Exception, Stopped) as error:
            if isinstance(error, CannotRun) and decline(ledger, job_id, task.request.hostname, queue, error):
                # Left to the reconciler, each message that this worker takes would cost the job a lease.
                time.sleep(HANDING_ON_SECONDS)
                raise task.retry(countdown=0) from None
            task.request.chord = None  # Celery is to keep no count of a chord that nobody awaits.
            cause = error.__cause__ if isinstance(error, Stopped) else error
            if cause and not isinstance(cause, UnknownJobError | JobExpiredError):
                raise _record_failure(task, job_id, cause) from None


def _record_failure(task: Task, job_id: str, error: BaseException) -> ChordcastError:
    ledger, message = ledger_of(task.app), task.app.broker.hide_password(str(error))
    if isinstance(error, CannotRun):
        return ChordcastError(f"This worker can't run the job: {message}")
    if isinstance(error, BROKER_TROUBLE):
        report_trouble(task.app, f"A task was given up, to be tried again: {message}")
        return BrokerError(message)
    if isinstance(error, InputError | JobFailedError):
        logger.error("The job failed: %s", message)
        ledger.fail(job_id, message, type(error).__name__)
    else:
        logger.error("The job failed.", exc_info=error)
        ledger.fail(job_id, message := f"{type(error).__name__}: {message}. See the workers' logs.")
    return JobFailedError(message)
