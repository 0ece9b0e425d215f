"""One process's attempt at one unit: its lease, its time limit, and what earlier attempts died of."""

import hashlib
import json
import logging
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from chordcast.errors import BrokerError
from chordcast.tasks import scripts
from chordcast.tasks.blobs import Pieces
from chordcast.tasks.heartbeat import repeating
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import Unit
from chordcast.tasks.settings import Settings

logger = logging.getLogger(__name__)

# A crash or a time-out convicts what was running. A kill usually comes from outside, so it takes five to convict.
BLAME = {"crash": 5, "timeout": 5, "lost": 1}
CONVICTING_BLAME = 5
LONGEST_RENEWAL_SECONDS = 2.5  # longer than a usual chunk, which then needs none
SECONDS_TO_NOTICE_A_STOP = 10.0
MOST_UPLOADS = 3
LONGEST_SUSPECT_NAME = 200


class Stopped(BaseException):
    """The unit is no longer wanted, or Redis refused it something, which is then the `__cause__`.

    Like KeyboardInterrupt, it passes through handlers for a series' own errors.
    """


def holder_name(worker: str, process_id: int, task_id: str) -> str:
    return f"{worker}/{process_id}/{task_id}"


def suspect_name(series_id: str) -> str:
    if len(series_id) <= LONGEST_SUSPECT_NAME:
        return series_id
    return f"{series_id[:40]}...{hashlib.sha256(series_id.encode(errors='replace')).hexdigest()}"


@dataclass
class Attempt:
    ledger: Ledger
    unit: Unit
    holder: str
    settings: Settings
    generation: str = "any"
    count: int = 0
    blame: int = 0  # from the deaths of earlier attempts that no series explains
    last_cause: str = "lost"
    convicted: dict[tuple[str, str | None], str] = field(default_factory=dict)  # (series, member) -> cause
    _unwanted_since: float | None = None

    def begin(self) -> str:
        """`begun`; `needless` if the unit is done, not due or in other hands; `stale` if its stage is over."""
        outcome, *details = self._run(scripts.BEGIN, json.dumps(BLAME))
        if details:
            attempt, suspects = map(json.loads, details)
            self.count, self.blame, self.last_cause = attempt["count"], attempt["blame"], attempt["last_cause"]
            self.convicted = {
                tuple(json.loads(suspect)): strikes["cause"]
                for suspect, strikes in suspects.items()
                if strikes["blame"] >= CONVICTING_BLAME
            }
        return str(outcome)

    @contextmanager
    def leased(self) -> Iterator[None]:
        """Renew the lease during the block. It lapses only if this process, or its way to Redis, is gone."""
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        with repeating(self._renew_or_stop, min(self.settings.tick_seconds, LONGEST_RENEWAL_SECONDS)):
            try:
                yield
            finally:
                self.allow(0)

    def allow(self, seconds: float) -> None:
        """The kernel ends this process after that long, even inside compiled code. 0 lifts the limit."""
        signal.setitimer(signal.ITIMER_REAL, seconds)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For waiting on Redis or the store, which is no fault of the series."""
        remaining, _ = signal.setitimer(signal.ITIMER_REAL, 0)
        try:
            yield
        except BrokerError as error:
            raise Stopped from error
        self.allow(remaining)

    def check_wanted(self) -> None:
        if self._unwanted_since is not None:
            raise Stopped

    def suspect(self, series_id: str, member: str | None) -> None:
        """Record what is about to run, which takes the blame if this process dies."""
        with self.off_the_clock():
            self._run(scripts.UPDATE, "suspect", json.dumps([suspect_name(series_id), member]))

    def conviction(self, series_id: str, member: str | None = None) -> str | None:
        """How this member, or else the rest of the work on this series, ended earlier attempts."""
        return self.convicted.get((suspect_name(series_id), member))

    def commit(self, values: list[Pieces], series: int = 0, problems: int = 0, has_result: bool = False) -> None:
        """The first result of a unit is the one kept. `has_result` keeps artifacts beyond the job's end."""
        terms = (*self.unit, self.generation)
        heads = [term for value in values for term in (value.field, value.first, value.stem, len(value.later))]
        for _ in range(MOST_UPLOADS):  # Redis may lose pieces before the last has arrived.
            later = (item for value in values for item in value.later_fields().items())
            all(self.ledger.run(scripts.PUT, *terms, *item) for item in later)
            outcome = self.ledger.run(scripts.COMMIT, *terms, series, problems, int(has_result), *heads)
            if outcome == "stale":
                raise Stopped
            if outcome != "incomplete":
                return
        raise BrokerError("Redis drops a result while it is being stored. `chordcast doctor` checks its settings.")

    def release(self) -> None:
        """Give the unit up, as if this attempt had never begun."""
        self._run(scripts.RELEASE)

    def record_death(self, cause: str) -> None:
        """Called by the dead process's parent. It frees the unit at once."""
        self._run(scripts.UPDATE, "cause", cause)

    def renew(self) -> bool:
        """False once the unit is no longer wanted."""
        return bool(self._run(scripts.UPDATE))

    def _renew_or_stop(self) -> None:
        if self.renew():
            return
        self._unwanted_since = self._unwanted_since or time.monotonic()
        if time.monotonic() - self._unwanted_since > SECONDS_TO_NOTICE_A_STOP:
            logger.warning("Ending this process, whose work for job=%s is no longer wanted.", self.unit.job_id)
            os.kill(os.getpid(), signal.SIGKILL)

    def _run(self, script: str, *arguments: str) -> list[str]:
        terms = (*self.unit, self.generation, self.holder, self.settings.lease_seconds)
        return self.ledger.run(script, *terms, *arguments)
