"""Mends what chords can't: it republishes units whose lease has lapsed, and stands in for callbacks that were lost."""

import logging
import time
from collections.abc import Callable
from functools import cache

from kombu.exceptions import OperationalError
from redis import RedisError

from chordcast.tasks import keys, scripts
from chordcast.tasks.app import CLEAN_TASK, App
from chordcast.tasks.chords import advance, publish
from chordcast.tasks.cleaning import is_over
from chordcast.tasks.context import working_on
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.messages import waiting_units
from chordcast.tasks.outcomes import report_trouble
from chordcast.tasks.record import JobRecord, Unit
from chordcast.tasks.refusals import BrokerFullError, BrokerUnreachableError

logger = logging.getLogger(__name__)

TICKS_OF_SILENCE = 2
TICKS_IN_OFFICE = 3
JOBS_CHECKED_A_TICK, LEASES_BETWEEN_CLEANINGS = 20, 3


class Reconciler:
    """Every worker has one, and one of them at a time does the work."""

    def __init__(self, app: App, ledger: Ledger, worker: str) -> None:
        self._app, self._ledger, self._worker = app, ledger, worker
        self._cursor, self._stored_cursor = "0", 0
        self._cleanings: dict[str, tuple[float, int]] = {}  # when each job's is next due, and how many there were

    def tick(self) -> None:
        app, ledger = self._app, self._ledger
        term = max(round(1000 * TICKS_IN_OFFICE * app.settings.tick_seconds), 1)
        if not ledger.redis.run_script(scripts.TAKE_OFFICE, [keys.RECONCILER], self._worker, term):
            return
        ledger.roster.forget_the_dead()
        self._cursor = ledger.sweep(self._cursor)
        self._clean_stores()
        waiting = cache(lambda: waiting_units(ledger.redis))
        for job_id in ledger.unfinished():
            with working_on(job_id):
                try:
                    _reconcile(app, ledger, job_id, waiting)
                except (BrokerUnreachableError, BrokerFullError):
                    raise
                except Exception as error:  # One job's trouble must not hold up those after it.
                    report_trouble(app, f"The reconciler can't move the job on: {error}")
                    if isinstance(error, OperationalError | RedisError):
                        raise

    def _clean_stores(self) -> None:
        """A task does it, since a store may be slow to answer. The second time, any straggler has written."""
        ledger, now = self._ledger, time.monotonic()
        self._stored_cursor, jobs = ledger.redis.hscan(keys.STORED, self._stored_cursor, count=JOBS_CHECKED_A_TICK)
        self._cleanings = {job: due for job, due in self._cleanings.items() if ledger.redis.hexists(keys.STORED, job)}
        for job_id in (name.decode() for name in jobs):
            due, tries = self._cleanings.get(job_id, (now, 0))
            if now >= due and is_over(ledger, job_id):
                self._app.send_task(CLEAN_TASK, (job_id, tries), queue=keys.SERIES_QUEUE, priority=0)
                self._cleanings[job_id] = now + LEASES_BETWEEN_CLEANINGS * self._app.settings.lease_seconds, tries + 1


def _reconcile(app: App, ledger: Ledger, job_id: str, waiting: Callable[[], set[Unit]]) -> None:
    record = ledger.find(job_id)  # Reading it is what fails a job whose submitter or input is gone.
    if record and record.is_readable and record.state == "running":
        overdue = ledger.reclaim(job_id, app.settings.lease_seconds)
        if lost := [unit for unit, holder in overdue.items() if holder or unit not in waiting()]:
            logger.warning("Publishing again what was lost: %s.", ", ".join(unit.name for unit in lost))
            publish(app, ledger, record, lost)
        _replace_lost_callback(app, ledger, record)


def _replace_lost_callback(app: App, ledger: Ledger, record: JobRecord) -> None:
    silence = record.now - (record.time("touched") or 0.0)
    if silence > TICKS_OF_SILENCE * app.settings.tick_seconds and advance(app, ledger, record):
        logger.info("Advanced the job in place of a callback that hasn't run.")
