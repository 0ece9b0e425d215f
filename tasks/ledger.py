"""The job ledger in Redis: the truth about every job, whatever became of its messages."""

import json
import re
from collections.abc import Iterator
from typing import Any

from chordcast.arrays import Json
from chordcast.errors import JobExpiredError, JobFailedError, UnknownJobError
from chordcast.tasks import keys, scripts
from chordcast.tasks.blobs import Lost
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import Patience, PatientRedis
from chordcast.tasks.keys import JobKeys
from chordcast.tasks.messages import purge_messages
from chordcast.tasks.record import LEDGER_FORMAT, JobRecord, Unit
from chordcast.tasks.roster import Roster
from chordcast.tasks.settings import Settings
from chordcast.tasks.sockets import is_demotion

JOB_ID = re.compile("[0-9a-f]{16}")
LONGEST_MESSAGE = 4000


class Ledger:
    """Each call waits for Redis as long as `patience` allows. A plain number is the seconds for one that is away."""

    def __init__(self, broker: Broker, patience: Patience | float, **connection: Any) -> None:
        self.redis: Any = PatientRedis(broker, patience, **connection)
        self.roster = Roster(self.redis)

    def run(self, script: str, job_id: str, *arguments: Any) -> Any:
        return _decoded(self.run_undecoded(script, job_id, *arguments))

    def run_undecoded(self, script: str, job_id: str, *arguments: Any) -> Any:
        return self.redis.run_script(
            script, [*JobKeys.of(job_id), keys.JOBS, keys.ACTIVE, keys.STORED], job_id, *arguments
        )

    def record(self, job_id: str) -> JobRecord:
        """Raises UnknownJobError or JobExpiredError."""
        reply = self._record(job_id)
        if reply == "unknown" or (isinstance(reply, JobRecord) and is_demotion(reply.text("refusal"))):
            self.redis.reconnect()  # This may be a former primary.
            reply = self._record(job_id)
        if isinstance(reply, JobRecord):
            return reply
        if reply == "expired":
            raise JobExpiredError(
                f"Job {job_id} has expired, or Redis has evicted it, and its results are gone. Submit it again, "
                "with a larger CHORDCAST_RETENTION_SECONDS to keep them longer."
            )
        raise UnknownJobError(
            f"Job {job_id} is unknown at {self.redis.broker}: it was deleted, lost with Redis's data, or never "
            "submitted there. `chordcast jobs list` shows the jobs."
        )

    def _record(self, job_id: str) -> JobRecord | str:
        if not (isinstance(job_id, str) and JOB_ID.fullmatch(job_id)):
            return "unknown"
        reply = self.run(scripts.READ, job_id, LEDGER_FORMAT, Settings.retention_seconds)
        return reply if reply in ("unknown", "expired") else JobRecord(job_id, json.loads(reply))

    def find(self, job_id: str) -> JobRecord | None:
        try:
            return self.record(job_id)
        except (UnknownJobError, JobExpiredError):
            return None

    def newest_first(self) -> Iterator[str]:
        """The ids of the jobs that haven't expired."""
        below = "+inf"
        while page := _decoded(self.redis.run_script(scripts.LIST, [keys.JOBS], below, keys.JOB_STEM)):
            yield from page[1:]
            below = f"({page[0]}"

    def unfinished(self) -> list[str]:
        return sorted(_decoded(self.redis.hkeys(keys.ACTIVE)))

    def sweep(self, cursor: str) -> str:
        """One step of the search for jobs that an index has lost. It starts from, and comes back to, "0"."""
        cursor, *strays = _decoded(
            self.redis.run_script(scripts.SWEEP, [keys.JOBS, keys.ACTIVE], cursor, keys.JOB_STEM)
        )
        for job_id in set(strays):
            self.find(job_id)
        return cursor

    def spec(self, job_id: str) -> Json:
        for _ in range(3):  # Reading the record puts back one that was lost.
            record = self.record(job_id)
            fields = ["spec", *(f"spec:{number + 1}" for number in range(record.count("more_spec")))]
            if None not in (pieces := self.redis.hmget(JobKeys.of(job_id).record, fields)):
                return json.loads(b"".join(pieces))
        raise JobFailedError(f"The options of job {job_id} aren't in Redis. {record.text('error')}".strip())

    def read(self, job_id: str, part: str, field: str) -> bytes | None:
        """One field of one of the `JobKeys`."""
        return self.redis.hget(getattr(JobKeys.of(job_id), part), field)

    def attempts(self, job_id: str) -> dict[str, Json]:
        """The latest attempt at each unit that has begun and isn't done."""
        stored = self.redis.hgetall(JobKeys.of(job_id).attempts)
        return {unit.decode(): json.loads(attempt) for unit, attempt in stored.items()}

    def claim(self, job_id: str, size: int, supply: int, lease: float) -> list[Unit]:
        """Up to `size` units to publish, unless over `supply` are in flight. Ends what has nothing left to do."""
        stage, *names = self.run(scripts.CLAIM, job_id, size, supply, lease) or [0]
        return [Unit(job_id, int(stage), name) for name in names]

    def reclaim(self, job_id: str, lease: float) -> dict[Unit, str]:
        """The overdue units, each with its last holder if it had begun. They get another lease."""
        stage, *pairs = self.run(scripts.RECLAIM, job_id, lease) or [0]
        return {Unit(job_id, int(stage), name): holder for name, holder in zip(pairs[::2], pairs[1::2], strict=True)}

    def mend(self, seen: JobRecord, lost: Lost) -> None:
        """Have what a reader missed made again, or fail the job. `seen` is the job as it was before the reading."""
        moment = seen.state, seen.text("stage"), seen.generation
        self.run(scripts.MEND, seen.id, *moment, lost.part, lost.field, lost.place)

    def note_trouble(self, job_id: str, message: str) -> None:
        """For the job's status, should it make no progress from now on."""
        self.run(scripts.NOTE, job_id, "trouble", storable(message))

    def fail(self, job_id: str, message: str, kind: str = "JobFailedError") -> None:
        """`kind` names the class of the error that asking for the result raises."""
        self.run(scripts.STOP, job_id, "failed", storable(message), kind)

    def cancel(self, job_id: str) -> bool:
        """False if the job had already ended."""
        stopped = self.run(scripts.STOP, job_id, "cancelled", "", "")
        purge_messages(self.redis, job_id)
        return bool(stopped)

    def delete(self, job_id: str) -> None:
        for chord_id in self.run(scripts.DELETE, job_id):
            self.redis.delete(*keys.chord_keys(chord_id))
        purge_messages(self.redis, job_id)


def storable(text: str) -> bytes:
    """For text from errors and users, which may be of any length."""
    return text[:LONGEST_MESSAGE].encode(errors="replace")


def _decoded(reply: Any) -> Any:
    if isinstance(reply, list):
        return [_decoded(item) for item in reply]
    return reply.decode() if isinstance(reply, bytes) else reply
