"""The job ledger in Redis: the truth about every job, whatever became of its messages."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from chordcast.arrays import Json
from chordcast.errors import JobExpiredError, UnknownJobError
from chordcast.tasks import keys, scripts
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import PatientRedis
from chordcast.tasks.keys import JobKeys
from chordcast.tasks.messages import purge_messages
from chordcast.tasks.record import LEDGER_FORMAT, JobRecord, Unit
from chordcast.tasks.roster import Roster

JOB_ID = re.compile("[0-9a-f]{16}")
_PAGE = 100


class Ledger:
    """Each call waits up to `patience` seconds for a Redis that is away."""

    def __init__(self, broker: Broker, patience: float, **connection: Any) -> None:
        self.redis: Any = PatientRedis(broker, patience, **connection)
        self.roster = Roster(self.redis)
        self._scripts: dict[str, Any] = {}

    def run(self, script: str, job_id: str, *arguments: Any) -> Any:
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(script)
        return _decoded(self._scripts[script]([*JobKeys.of(job_id), keys.JOBS, keys.ACTIVE], [job_id, *arguments]))

    def record(self, job_id: str) -> JobRecord:
        """Raises UnknownJobError or JobExpiredError."""
        is_id = isinstance(job_id, str) and JOB_ID.fullmatch(job_id)
        reply = self.run(scripts.READ, job_id, LEDGER_FORMAT) if is_id else "unknown"
        if reply == "unknown":
            raise UnknownJobError(
                f"Job {job_id} is unknown at {self.redis.broker}: it was deleted, or never submitted there. "
                "`chordcast jobs list` shows the jobs."
            )
        if reply == "expired":
            raise JobExpiredError(
                f"Job {job_id} has expired, and its results are gone. Submit it again, with a larger "
                "CHORDCAST_RETENTION_SECONDS to keep them longer."
            )
        return JobRecord(job_id, dict(zip(reply[::2], reply[1::2], strict=True)))

    def find(self, job_id: str) -> JobRecord | None:
        try:
            return self.record(job_id)
        except (UnknownJobError, JobExpiredError):
            return None

    def newest_first(self) -> Iterator[JobRecord]:
        """The jobs that haven't expired."""
        before = "+inf"
        while page := self.redis.zrevrangebyscore(keys.JOBS, before, "-inf", 0, _PAGE, withscores=True):
            yield from filter(None, (self.find(job_id.decode()) for job_id, _ in page))
            before = f"({page[-1][1]!r}"

    def unfinished(self) -> list[str]:
        return sorted(_decoded(self.redis.hkeys(keys.ACTIVE)))

    def spec(self, job_id: str) -> Json:
        return json.loads(self.read(job_id, "record", "spec") or b"")

    def read(self, job_id: str, part: str, field: str) -> bytes | None:
        """One stored value of one of the `JobKeys`. Raises if it is missing because the whole job is."""
        job_keys = JobKeys.of(job_id)
        value = self.redis.hget(getattr(job_keys, part), field)
        if value is None and not self.redis.exists(job_keys.record):
            self.record(job_id)
        return value

    def fields(self, job_id: str, part: str) -> list[str]:
        return _decoded(self.redis.hkeys(getattr(JobKeys.of(job_id), part)))

    def claim(self, job_id: str, wave: int, lease: float) -> list[Unit]:
        """The next units to publish, if any are due. Ends stages, and the job, that have nothing left to do."""
        stage, *names = self.run(scripts.CLAIM, job_id, wave, lease) or [0]
        return [Unit(job_id, int(stage), name) for name in names]

    def reclaim(self, job_id: str, lease: float) -> dict[Unit, str]:
        """The overdue units, each with its last holder if it had begun. They get another lease."""
        stage, *pairs = self.run(scripts.RECLAIM, job_id, lease) or [0]
        return {Unit(job_id, int(stage), name): holder for name, holder in zip(pairs[::2], pairs[1::2], strict=True)}

    def commit(self, unit: Unit, values: Mapping[str, bytes], series: int = 0, problems: int = 0) -> str:
        """`committed`; `needless` if another attempt was first; `stale` if the job has moved on or stopped."""
        return str(self.run(scripts.COMMIT, *unit, series, problems, *chain.from_iterable(values.items())))

    def fail(self, job_id: str, message: str, kind: str = "JobFailedError") -> None:
        """`kind` names the class of the error that asking for the result raises."""
        self.run(scripts.STOP, job_id, "failed", message, kind)

    def cancel(self, job_id: str) -> bool:
        """False if the job had already ended."""
        stopped = self.run(scripts.STOP, job_id, "cancelled", "", "")
        purge_messages(self.redis, job_id)
        return bool(stopped)

    def delete(self, job_id: str) -> None:
        for chord_id in self.run(scripts.DELETE, job_id):
            self.redis.delete(*keys.chord_keys(chord_id))
        purge_messages(self.redis, job_id)


def _decoded(reply: Any) -> Any:
    if isinstance(reply, list):
        return [_decoded(item) for item in reply]
    return reply.decode() if isinstance(reply, bytes) else reply
