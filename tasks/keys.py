"""Where everything lies in Redis. Every key and channel starts with `chordcast:`, Celery's own included."""

from typing import NamedTuple

PREFIX = "chordcast:"

JOB_STEM = f"{PREFIX}job:"

JOBS = f"{PREFIX}jobs"  # sorted set: job id by submission time. It outlives a job's data, to tell expired from unknown.
ACTIVE = f"{PREFIX}active"  # hash: unfinished job id -> bytes that it is still expected to need
STORED = f"{PREFIX}stored"  # hash: job id -> the address of its store, until its folder there is known to be gone
WORKERS = f"{PREFIX}workers"  # hash: worker name -> JSON
# The name of the worker that is reconciling. Each format has its own, since older workers pass over newer jobs.
RECONCILER = f"{PREFIX}reconciler:3"
UNACKED = f"{PREFIX}unacked"
UNACKED_INDEX = f"{PREFIX}unacked_index"

SERIES_QUEUE = "series"
TRAINING_QUEUE = "training"
QUEUES = (SERIES_QUEUE, TRAINING_QUEUE)
PRIORITIES = (0, 3, 6)
PRIORITY_SEPARATOR = ":"


def queue_lists(queue: str) -> list[str]:
    return [f"{PREFIX}{queue}{PRIORITY_SEPARATOR}{level}" if level else f"{PREFIX}{queue}" for level in PRIORITIES]


QUEUE_LISTS = tuple(name for queue in QUEUES for name in queue_lists(queue))


class JobKeys(NamedTuple):
    """A unit is a chunk's number or `reduce`, in the job's current stage."""

    record: str  # hash: options, state and counters
    chunks: str  # hash: all that was submitted, as blobs by chunk number and `given`, and a copy of the record
    outputs: str  # hash: stage/chunk -> blob of Arrow tables
    artifacts: str  # hash: stage/reduce -> blob of artifacts
    leases: str  # sorted set: published, unfinished unit by deadline
    attempts: str  # hash: unit -> JSON of its latest attempt
    strikes: str  # hash: chunk -> JSON of the series suspected of ending attempts
    chords: str  # set: ids of the chords published

    @classmethod
    def of(cls, job_id: str) -> "JobKeys":
        return cls(*(f"{JOB_STEM}{job_id}:{part}" for part in cls._fields))


def chord_keys(chord_id: str) -> list[str]:
    """What Celery keeps while it counts a chord's headers."""
    return [f"{PREFIX}celery-taskset-meta-{chord_id}{suffix}" for suffix in ("", ".j", ".t", ".s", ".d", ".c")]
