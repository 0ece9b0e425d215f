"""Writing a job into the ledger. Nothing is published, and no id returned, until all of it is safely there."""

import hashlib
import json
import logging
import secrets
import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import asdict
from itertools import chain

from kombu.exceptions import OperationalError
from redis import RedisError

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.errors import BrokerError, ChordcastError, JobFailedError, JobRefusedError, OptionError
from chordcast.pipeline.plans import plan
from chordcast.pipeline.submission import Submission
from chordcast.tasks import admission, keys, scripts
from chordcast.tasks.app import App
from chordcast.tasks.blobs import PIECE_BYTES, Pieces, cut
from chordcast.tasks.chords import advance_signature
from chordcast.tasks.contents import GIVEN, wrap_input
from chordcast.tasks.durability import is_safe
from chordcast.tasks.fingerprint import fingerprint
from chordcast.tasks.heartbeat import repeating
from chordcast.tasks.ledger import Ledger, storable
from chordcast.tasks.loading import outline
from chordcast.tasks.overlap import overlapped
from chordcast.tasks.record import LEDGER_FORMAT
from chordcast.tasks.refusals import BrokerFullError
from chordcast.tasks.store import JobFolder
from chordcast.version import VERSION

logger = logging.getLogger(__name__)

JOB_IDS_REMEMBERED = 100_000
MOST_TRIES = 5


def submit(
    app: App, ledger: Ledger, submission: Submission, idempotency_key: str | None = None, store: str | None = None
) -> tuple[str, bool]:
    """The job's id, and whether it is an earlier job's with this key. If it raises, nothing is left behind."""
    admission.check_limits(submission)
    stages = plan(submission.spec)
    needed = admission.bytes_needed_beside_a_store(submission) if store else admission.bytes_needed(submission, stages)
    spec = cut("spec", json.dumps(submission.spec.to_json()).encode(), PIECE_BYTES)._replace(stem="spec:")
    fields = _fixed_fields(app, submission) | {
        "stages": json.dumps([asdict(stage) for stage in outline(stages)]),
        "spec": spec.first,
        "more_spec": len(spec.later),
        "fingerprint": fingerprint(submission) if idempotency_key else "",
    }
    fields |= {"store": store} if store else {}
    for _ in range(MOST_TRIES):
        job_id, server = secrets.token_hex(8), ledger.redis.facts().get("run_id")
        folder = JobFolder(store, job_id, ledger.redis.patience) if store else None
        try:
            first = _create(app, ledger, job_id, fields, needed, idempotency_key)
            is_stored = bool(first) or _upload(app, ledger, job_id, submission, spec, folder)
            if is_stored and is_safe(app.broker, first or job_id, ledger.redis.patience):
                return (first, True) if first else (_start(app, job_id), False)
            _check_still_wanted(ledger, first or job_id, server)
            ledger.delete(job_id)
            _remove(folder)
        except BaseException as error:
            _remove(JobFolder(store, job_id) if store else None)
            # With Redis away, the job is marked failed once its lease lapses.
            with suppress(BrokerError), closing((prompt := Ledger(app.broker, patience=0)).redis):
                prompt.delete(job_id)
            if isinstance(error, BrokerFullError):
                raise admission.too_large(needed) from None
            raise
    raise JobFailedError(
        f"Redis lost the job {MOST_TRIES} times while it was being stored. `chordcast doctor` checks its settings."
    )


def _remove(folder: JobFolder | None) -> None:
    with suppress(ChordcastError):
        if folder:
            folder.remove()


def _fixed_fields(app: App, submission: Submission) -> Json:
    spec, settings = submission.spec, app.settings
    return {
        "format": LEDGER_FORMAT,
        "version": VERSION,
        "kind": spec.command,
        "input": storable(spec.info.name),
        "series": spec.info.series_count,
        "problems": len(spec.info.problems),
        "priority": admission.priority_of(submission),
        "retention": settings.retention_seconds,
        "series_limit": settings.series_limit_seconds,
        "training_limit": settings.training_limit_seconds,
    }


def check_store(address: str) -> None:
    """That it can be written, before any input is read."""
    probe = JobFolder(address, secrets.token_hex(8))
    try:
        probe.create()
    finally:
        _remove(probe)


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
            difference = (
                "has other options, another model or other data"
                if first.count("format") == LEDGER_FORMAT
                else f"chordcast {first.text('version')} submitted, so it can't be compared with this request"
            )
            raise JobRefusedError(
                f"The idempotency key {key!r} belongs to job {first.id}, which {difference}. "
                f"Use a new key, or delete that job. `chordcast jobs result {first.id}` fetches it."
            )
        elif first.state == "submitting":
            time.sleep(0.2)
        else:
            return first.id


def _upload(
    app: App, ledger: Ledger, job_id: str, submission: Submission, spec: Pieces, folder: JobFolder | None
) -> bool:
    """False if the job was stopped, or Redis lost some of it, meanwhile."""
    chunk_count = field_count = 0

    def store(*value: str | bytes | memoryview) -> bool:
        return bool(ledger.run(scripts.UPLOAD, job_id, app.settings.lease_seconds, *value))

    def wrapped(numbered: tuple[int, Collection]) -> Pieces:
        return wrap_input(folder, str(numbered[0]), numbered[1].to_bytes())

    def blobs() -> Generator[Pieces, None, None]:
        yield wrap_input(folder, GIVEN, submission.artifacts)
        yield from (overlapped if folder else map)(wrapped, enumerate(submission.chunks()))

    with repeating(store, app.settings.tick_seconds), closing(blobs()) as inputs:
        if folder:
            folder.create()
        for field, piece in spec.later_fields().items():
            store("record", field, piece)
        for blob in inputs:
            chunk_count += blob.field != GIVEN
            field_count += 1 + len(blob.later)
            pieces = blob.later_fields() | {blob.field: memoryview(blob.first)}
            if not all(store("chunks", *item) for item in pieces.items()):
                return False
    return bool(ledger.run(scripts.SEAL, job_id, chunk_count, field_count))


def _check_still_wanted(ledger: Ledger, job_id: str, server: str | None) -> None:
    """A job that a failover or a restart took is stored again, but not one that somebody stopped."""
    ledger.redis.reconnect()
    record = ledger.find(job_id)
    if record.state == "cancelled" if record else server and server == ledger.redis.facts().get("run_id"):
        raise JobFailedError("The job was cancelled or deleted while it was being stored. Submit it again if need be.")


def _start(app: App, job_id: str) -> str:
    try:
        with app.connection_for_write() as connection:
            advance_signature(app, job_id).apply_async(connection=connection, retry=False)
    except (OperationalError, RedisError, OSError) as error:
        logger.info("A worker's reconciler will start job=%s: %s", job_id, app.broker.hide_password(str(error)))
    return job_id


def check_key(idempotency_key: object) -> None:
    if idempotency_key is not None and not (isinstance(idempotency_key, str) and idempotency_key):
        raise OptionError(f"idempotency_key must be some text, such as 'sales-2027-01-31'; got {idempotency_key!r}.")
