"""Writing a job into the ledger. Nothing is published until all of it is there."""

import hashlib
import json
import logging
import secrets
import time
from contextlib import suppress
from dataclasses import asdict
from itertools import chain

from kombu.exceptions import OperationalError
from redis import RedisError

from chordcast.arrays import Json
from chordcast.errors import BrokerError, JobFailedError, JobRefusedError, OptionError
from chordcast.pipeline.plans import plan
from chordcast.pipeline.submission import Submission
from chordcast.tasks import admission, keys, scripts
from chordcast.tasks.app import App
from chordcast.tasks.chords import advance_signature
from chordcast.tasks.connection import BrokerFullError
from chordcast.tasks.heartbeat import repeating
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.loading import outline
from chordcast.tasks.record import LEDGER_FORMAT
from chordcast.version import VERSION

logger = logging.getLogger(__name__)

JOB_IDS_REMEMBERED = 100_000


def submit(app: App, ledger: Ledger, submission: Submission, idempotency_key: str | None = None) -> str:
    """The new job's id, or that of the first job with this key. A submission that raises leaves nothing behind."""
    admission.check_limits(submission)
    stages = plan(submission.spec)
    needed = admission.bytes_needed(submission, stages)
    fields = _fixed_fields(app, submission) | {"stages": json.dumps([asdict(stage) for stage in outline(stages)])}
    job_id = secrets.token_hex(8)
    try:
        if first := _create(app, ledger, job_id, fields, needed, idempotency_key):
            return first
        _upload(app, ledger, job_id, submission)
    except BaseException as error:
        with suppress(BrokerError):  # With Redis away, the job is marked failed once its lease lapses.
            Ledger(app.broker, patience=0).delete(job_id)
        if isinstance(error, BrokerFullError):
            raise admission.too_large(needed) from None
        raise
    try:
        with app.connection_for_write() as connection:
            advance_signature(app, job_id).apply_async(connection=connection, retry=False)
    except (OperationalError, RedisError, OSError) as error:
        logger.info("A worker's reconciler will start job=%s: %s", job_id, error)
    return job_id


def _fixed_fields(app: App, submission: Submission) -> Json:
    spec, settings = submission.spec, app.settings
    stored = spec.to_json()
    request = [spec.kind, stored["options"] | {"chunk_size": None}, spec.info.series_count, spec.info.point_count]
    return {
        "format": LEDGER_FORMAT,
        "version": VERSION,
        "spec": json.dumps(stored),
        "fingerprint": hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest(),
        "kind": spec.kind,
        "input": spec.info.name.encode(errors="replace"),
        "series": spec.info.series_count,
        "problems": len(spec.info.problems),
        "priority": admission.priority_of(submission),
        "retention": settings.retention_seconds,
        "series_limit": settings.series_limit_seconds,
        "training_limit": settings.training_limit_seconds,
    }


def _create(app: App, ledger: Ledger, job_id: str, fields: Json, needed: int, key: str | None) -> str | None:
    """Returns the id of an earlier job with this key, if one was stored whole; one still being stored is awaited."""
    alias = "" if key is None else f"{keys.PREFIX}key:{hashlib.sha256(key.encode(errors='replace')).hexdigest()}"
    while True:
        terms = (alias, needed, admission.bytes_free(ledger.redis.facts()), app.settings.lease_seconds)
        outcome, detail = ledger.run(scripts.CREATE, job_id, *terms, JOB_IDS_REMEMBERED, *chain(*fields.items()))
        if outcome == "created":
            return None
        if outcome == "refused":
            raise admission.too_large(needed, float(detail))
        first = ledger.find(detail)
        if first is None or first.text("incomplete"):
            ledger.run(scripts.RELEASE_ALIAS, detail, alias)
        elif first.text("fingerprint") != fields["fingerprint"]:
            raise JobRefusedError(
                f"The idempotency key {key!r} belongs to job {first.id}, which has other options or another input. "
                "Use a new key, or delete that job."
            )
        elif first.state == "submitting":
            time.sleep(0.2)
        else:
            return first.id


def _upload(app: App, ledger: Ledger, job_id: str, submission: Submission) -> None:
    def store(*value: str | int | bytes) -> bool:
        return bool(ledger.run(scripts.UPLOAD, job_id, app.settings.lease_seconds, *value))

    count = 0
    with repeating(store, app.settings.tick_seconds):
        for name, artifact in submission.artifacts.items():
            store("artifacts", name, artifact)
        for count, chunk in enumerate(submission.chunks(), start=1):
            if not store("chunks", count - 1, chunk.to_bytes()):
                break
    if not ledger.run(scripts.SEAL, job_id, count):
        raise JobFailedError(
            "The job was stopped, or Redis lost part of it, while it was being stored. Submit it again."
        )


def check_key(idempotency_key: object) -> None:
    if idempotency_key is not None and not (isinstance(idempotency_key, str) and idempotency_key):
        raise OptionError(f"idempotency_key must be some text, such as 'sales-2027-01-31'; got {idempotency_key!r}.")
