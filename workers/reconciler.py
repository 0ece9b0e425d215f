"""Mends what chords can't: it republishes units whose lease has lapsed, and stands in for callbacks that were lost."""

import logging
from functools import cache

from chordcast.tasks import keys
from chordcast.tasks.app import App
from chordcast.tasks.chords import advance, publish
from chordcast.tasks.context import working_on
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.messages import waiting_units
from chordcast.tasks.record import JobRecord

logger = logging.getLogger(__name__)

TICKS_OF_SILENCE = 2
TICKS_IN_OFFICE = 3

_TAKE_OFFICE = """
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""


def reconcile(app: App, ledger: Ledger, worker: str) -> None:
    """Every worker calls this at every tick, and one of them does the work."""
    term = max(round(1000 * TICKS_IN_OFFICE * app.settings.tick_seconds), 1)
    if not ledger.redis.eval(_TAKE_OFFICE, 1, keys.RECONCILER, worker, term):
        return
    ledger.roster.forget_the_dead()
    waiting = cache(lambda: waiting_units(ledger.redis))
    for job_id in ledger.unfinished():
        with working_on(job_id):
            record = ledger.find(job_id)  # Reading it is what fails a job whose submitter is gone.
            if record is None:
                ledger.delete(job_id)
            elif record.is_readable and record.state == "running":
                overdue = ledger.reclaim(job_id, app.settings.lease_seconds)
                if lost := [unit for unit, holder in overdue.items() if holder or unit not in waiting()]:
                    logger.warning("Publishing again what was lost: %s.", ", ".join(unit.name for unit in lost))
                    publish(app, ledger, record, lost)
                _replace_lost_callback(app, ledger, record)


def _replace_lost_callback(app: App, ledger: Ledger, record: JobRecord) -> None:
    silence = record.now - (record.time("touched") or 0.0)
    if silence > TICKS_OF_SILENCE * app.settings.tick_seconds and advance(app, ledger, record):
        logger.info("Advanced the job in place of a callback that hasn't run.")


def make_room(ledger: Ledger) -> None:
    """A full Redis takes no message, lease or heartbeat, so no job could end by itself. Fail the largest."""
    sizes = {
        job_id: sum(ledger.redis.memory_usage(key) or 0 for key in keys.JobKeys.of(job_id))
        for job_id in ledger.unfinished()
    }
    if sizes:
        largest = max(sizes, key=sizes.__getitem__)
        with working_on(largest):
            logger.error("Failing the largest job, since Redis is out of memory.")
        ledger.fail(largest, "Redis ran out of memory. Delete finished jobs or raise its maxmemory, and submit again.")
