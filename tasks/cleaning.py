"""Removing a job's folder from its store, once the job is deleted, cancelled, failed or expired."""

import logging
from contextlib import suppress

from chordcast.errors import InputError
from chordcast.tasks import keys
from chordcast.tasks.ledger import JOB_ID, Ledger
from chordcast.tasks.store import JobFolder, StoreError, store_address

logger = logging.getLogger(__name__)


def is_over(ledger: Ledger, job_id: str) -> bool:
    return (record := ledger.find(job_id)) is None or record.state in ("failed", "cancelled")


def clean(ledger: Ledger, job_id: str, store: str | None = None, forget: bool = False) -> None:
    """A client can only try. A worker does it again after any straggler has written, and may then `forget` the job."""
    address = ledger.redis.hget(keys.STORED, job_id)
    if not address or not JOB_ID.fullmatch(job_id) or not is_over(ledger, job_id):
        return
    with suppress(InputError):
        try:
            folder = JobFolder.found([store_address(store), address.decode()], job_id) or JobFolder(
                address.decode(), job_id
            )
            if folder.remove() and forget:
                ledger.redis.hdel(keys.STORED, job_id)
        except StoreError as error:
            logger.warning("%s", error)
