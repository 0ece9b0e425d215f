"""The live workers. Each renews its own entry, which counts for nothing once its time has passed."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from chordcast.tasks import keys, scripts
from chordcast.tasks.connection import PatientRedis


@dataclass(frozen=True)
class WorkerEntry:
    name: str
    version: str
    concurrency: int
    queues: list[str]
    platform: str
    busy: int = 0  # processes at work
    trouble: str = ""  # why it can't do its work


class Roster:
    def __init__(self, redis: PatientRedis) -> None:
        self._redis: Any = redis

    def renew(self, worker: WorkerEntry, seconds: float) -> None:
        entry = json.dumps(asdict(worker) | {"until": self._now() + seconds})
        self._redis.run_script(scripts.RENEW_ENTRY, [keys.WORKERS], worker.name, entry)

    def leave(self, name: str) -> None:
        self._redis.hdel(keys.WORKERS, name)

    def live(self, queue: str | None = None) -> list[WorkerEntry]:
        now = self._now()
        workers = [
            WorkerEntry(**{name: entry[name] for name in WorkerEntry.__annotations__ if name in entry})
            for entry in self._entries()
            if entry["until"] > now and (queue is None or queue in entry["queues"])
        ]
        return sorted(workers, key=lambda worker: worker.name)

    def forget_the_dead(self) -> None:
        now = self._now()
        for entry in self._entries():
            if entry["until"] <= now:
                self.leave(entry["name"])

    def _entries(self) -> list[dict[str, Any]]:
        return [json.loads(text) for text in self._redis.hvals(keys.WORKERS)]

    def _now(self) -> float:
        """By Redis's clock, the only one that all machines share."""
        seconds, microseconds = self._redis.time()
        return float(seconds + microseconds / 1e6)
