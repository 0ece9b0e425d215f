"""Publishing a job's work as flat chords, enough of them at a time to keep every process supplied.

Each chord's callback publishes more. The callback of a stage's last chord is the stage's `reduce`, if it has one.
"""

import secrets

from celery import Signature, chord

from chordcast.tasks import keys, scripts
from chordcast.tasks.app import ADVANCE_TASK, MAP_TASK, REDUCE_TASK, App
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.messages import task_id
from chordcast.tasks.record import REDUCE, JobRecord, Unit

CHUNKS_PER_PROCESS = 4
# Several small chords are in flight, so a slow chunk holds back only one callback, and many workers publish.
SMALLEST_CHORD, LARGEST_CHORD = 8, 256


def advance(app: App, ledger: Ledger, record: JobRecord) -> int:
    """Publish whatever the ledger says is due, and return how many units that was. Safe to call at any time."""
    processes = sum(worker.concurrency for worker in ledger.roster.live(keys.SERIES_QUEUE))
    size = min(max(processes // 2, SMALLEST_CHORD), LARGEST_CHORD)
    supply = max(CHUNKS_PER_PROCESS * processes, size)
    published = 0
    while units := ledger.claim(record.id, size, supply, app.settings.lease_seconds):
        publish(app, ledger, record, units)
        published += len(units)
    return published


def publish(app: App, ledger: Ledger, record: JobRecord, units: list[Unit]) -> None:
    """`units` are chunks of one stage, or its `reduce` alone."""
    first, stage = units[0], record.stages[units[0].stage]
    reducing = _reduce_signature(app, first._replace(name=REDUCE))
    if first.name == REDUCE:
        reducing.apply_async()
        return
    chord_id = f"{record.id}.{secrets.token_hex(4)}"
    if not ledger.run(scripts.NOTE_CHORD, record.id, chord_id):
        return
    options = {"queue": keys.SERIES_QUEUE, "priority": record.count("priority"), "shadow": f"chordcast.{stage.task}"}
    header = [app.signature(MAP_TASK, tuple(unit), task_id=task_id(unit), **options) for unit in units]
    is_last = any(int(unit.name) == record.count("chunks") - 1 for unit in units)
    callback = reducing if stage.reduces and is_last else advance_signature(app, record.id, first.stage)
    chord(header, callback, app=app).set(task_id=chord_id).apply_async(task_id=callback.id)
    if ledger.find(record.id) is None:  # It was deleted meanwhile, and the deleter couldn't see these.
        ledger.redis.delete(*keys.chord_keys(chord_id))
        ledger.delete(record.id)


def advance_signature(app: App, job_id: str, stage: int = 0) -> Signature:
    identity = task_id(Unit(job_id, stage, "advance"))
    return app.signature(ADVANCE_TASK, (job_id,), immutable=True, task_id=identity, queue=keys.SERIES_QUEUE, priority=0)


def _reduce_signature(app: App, unit: Unit) -> Signature:
    options = {"queue": keys.TRAINING_QUEUE, "priority": 0, "shadow": "chordcast.train"}
    return app.signature(REDUCE_TASK, tuple(unit), immutable=True, task_id=task_id(unit), **options)
