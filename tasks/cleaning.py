"""Removing a job's folder from its store, once the job is deleted, cancelled, failed or expired."""

import logging

from chordcast.errors import InputError
from chordcast.tasks import keys, scripts
from chordcast.tasks.connection import Patience
from chordcast.tasks.ledger import JOB_ID, Ledger
from chordcast.tasks.store import JobFolder, StoreError, is_there, store_address

logger = logging.getLogger(__name__)

_REMOVED = "removed from "
# A worker that lacks the mount sees no folder either, so one that nobody has removed is looked for this often.
MOST_SEARCHES = 20
_SECONDS_FOR_LAST_WRITES = 2.0


def is_over(ledger: Ledger, job_id: str) -> bool:
    return (record := ledger.find(job_id)) is None or record.state in ("failed", "cancelled")


def clean(ledger: Ledger, job_id: str, store: str | None = None, earlier_tries: int = 0) -> None:
    """A client can only try. Workers try again after any straggler has written, and then forget the job."""
    entry = (ledger.redis.hget(keys.STORED, job_id) or b"").decode()
    if not entry or not JOB_ID.fullmatch(job_id) or not is_over(ledger, job_id):
        return
    address, was_removed = entry.removeprefix(_REMOVED), entry.startswith(_REMOVED)
    try:
        if folder := JobFolder.found(places := [store_address(store), address], job_id):
            folder.remove()
            ledger.redis.run_script(scripts.RENEW_ENTRY, [keys.STORED], job_id, _REMOVED + address)
            return
        is_hopeless = earlier_tries >= MOST_SEARCHES and any(map(is_there, filter(None, places)))
        if is_hopeless or (was_removed and earlier_tries):
            ledger.redis.hdel(keys.STORED, job_id)
    except (StoreError, InputError) as error:
        logger.warning("%s", error)


def clean_all(ledger: Ledger) -> None:
    """For a server that is about to go, and its jobs with it."""
    for job_id, entry in ledger.redis.hgetall(keys.STORED).items():
        JobFolder(entry.decode().removeprefix(_REMOVED), job_id.decode(), Patience(_SECONDS_FOR_LAST_WRITES)).remove()
