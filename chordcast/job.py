"""A handle on a submitted job. It holds only the job's id, so any process can make one."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from chordcast import errors
from chordcast.errors import ChordcastError, InputError, JobCancelledError, JobFailedError, JobTimeoutError
from chordcast.progress import Bar
from chordcast.tasks import keys
from chordcast.tasks.blobs import Lost
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import GREETING_SECONDS, OUTAGE_SECONDS, Patience
from chordcast.tasks.delays import reasons_for_delay
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import UNFINISHED, JobRecord
from chordcast.tasks.refusals import BrokerUnreachableError
from chordcast.tasks.roster import WorkerEntry
from chordcast.tasks.settings import Settings
from chordcast.tasks.status import JobStatus, check_readable, status_of
from chordcast.tasks.store import Unseen, is_lost
from chordcast.workers.private import PrivateServer

if TYPE_CHECKING:
    from chordcast.pipeline.stage import JobOutput, JobSpec

logger = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")

FIRST_POLL_SECONDS, LONGEST_POLL_SECONDS = 0.01, 0.25
# A worker that is just starting or reconnecting isn't worth a warning.
WARNING_DELAY_SECONDS = 2.0
MOST_FETCHES = 25


class Link:
    """A client's way to its ledger: prompt for questions, and patient for transfers, which outlast a restart."""

    def __init__(
        self,
        broker: Broker,
        private: PrivateServer | None = None,
        announce: Callable[[str], None] = logger.warning,
        store: str | None = None,
    ) -> None:
        self.broker, self.private, self.announce, self.store = broker, private, announce, store
        self.settings = Settings.from_environment()
        self._polling = Ledger(broker, patience=1.0, socket_timeout=GREETING_SECONDS)
        self._prompt = Ledger(broker, Patience(1.0, OUTAGE_SECONDS, announce=announce), socket_timeout=GREETING_SECONDS)
        self._patient = Ledger(broker, Patience(1.0 if private else OUTAGE_SECONDS, OUTAGE_SECONDS, announce=announce))

    def polling(self) -> Ledger:
        """For a caller that does its own waiting."""
        return self._checked(self._polling)

    def prompt(self) -> Ledger:
        return self._checked(self._prompt)

    def patient(self) -> Ledger:
        return self._checked(self._patient)

    def close(self) -> None:
        for ledger in (self._polling, self._prompt, self._patient):
            ledger.redis.close()
        if self.private:
            self.private.close()

    def _checked(self, ledger: Ledger) -> Ledger:
        if self.private:
            self.private.check()
        return ledger


class Job(Generic[Outcome]):
    """`is_repeat` is true where its idempotency key gave an earlier submission's job."""

    def __init__(self, job_id: str, link: Link, is_repeat: bool = False) -> None:
        self.id, self.is_repeat = job_id, is_repeat
        self._link = link

    @property
    def spec(self) -> "JobSpec":
        """Its options, and what was read from its input."""
        from chordcast.tasks.output import stored_spec

        check_readable(self._link.patient().record(self.id))
        return stored_spec(self._link.patient(), self.id)

    @property
    def outlives_client(self) -> bool:
        """False on the private server."""
        return self._link.private is None

    def status(self) -> JobStatus:
        return self._status(self._link.prompt())

    def watch(self, timeout: float | None = None) -> Iterator[JobStatus]:
        """The status a few times a second, until the job ends. An outage of up to five minutes is waited out."""
        started = answered = time.monotonic()
        pause, status, told = FIRST_POLL_SECONDS, None, ""
        while True:
            try:
                status, answered = self._status(self._link.polling()), time.monotonic()
            except BrokerUnreachableError as error:
                if time.monotonic() - answered > OUTAGE_SECONDS:
                    raise
                unreachable: str | None = f"{error} Still trying."
                if status:
                    status = replace(status, warnings=(str(unreachable),))
                elif unreachable != told:
                    self._link.announce(told := str(unreachable))
            else:
                unreachable = None
            if status:
                yield status
            if status and status.ended:
                return
            if timeout is not None and time.monotonic() - started >= timeout:
                advice = unreachable or " ".join(status.warnings if status else ())
                raise JobTimeoutError(
                    f"Job {self.id} hasn't finished after {timeout:g} s. It goes on; ask again later. {advice}".strip()
                )
            time.sleep(pause)
            pause = min(1.1 * pause, LONGEST_POLL_SECONDS)

    def result(self, timeout: float | None = None) -> Outcome:
        """Wait, and return what the in-process function would. It stays usable after the client or job is gone."""
        from chordcast.pipeline.results import outcome_of

        return outcome_of(self.output(timeout))

    def output(self, timeout: float | None = None) -> "JobOutput":
        """Wait, and return the results as Arrow tables that are read a chunk at a time: `.tables("forecasts")`."""
        from chordcast.tasks.output import CopiedOutput

        for _ in range(MOST_FETCHES):
            record, ledger = self._ended(timeout), self._link.patient()
            if record.state != "finished":
                continue
            try:
                output = CopiedOutput(ledger, record, self._link.store)
            except Unseen as error:
                ledger.record(self.id)  # It may simply have expired, or been deleted.
                raise JobFailedError(f"This machine can't fetch job {self.id}: {error}") from None
            except Lost as lost:
                self._recompute(ledger, record, lost)
            else:
                if ledger.record(self.id).generation == record.generation:
                    return output
        raise JobFailedError(
            f"Redis keeps losing the results of job {self.id}. `chordcast doctor` checks its settings."
        )

    def cancel(self) -> bool:
        """Stop the job for good and free its data. False if it had already ended."""
        ledger = self._link.prompt()
        check_readable(ledger.record(self.id))
        was_running = ledger.cancel(self.id)
        self._clean(ledger)
        return was_running

    def delete(self) -> None:
        """Stop the job if it is running, and remove all trace of it."""
        ledger = self._link.prompt()
        if record := ledger.find(self.id):
            check_readable(record)
        ledger.delete(self.id)
        self._clean(ledger)

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def _repr_html_(self) -> str:
        try:
            rows = self.status().described()
        except ChordcastError as error:
            rows = [("job", self.id), ("error", str(error))]
        cells = "".join(f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in rows)
        return f"<table>{cells}</table>"

    def _clean(self, ledger: Ledger) -> None:
        if ledger.redis.hexists(keys.STORED, self.id):
            from chordcast.tasks.cleaning import clean

            clean(ledger, self.id, self._link.store)

    def _status(self, ledger: Ledger) -> JobStatus:
        check_readable(record := ledger.record(self.id))
        workers = ledger.roster.live()
        self._check_folder(ledger, record, workers)
        # The private server's workers are either starting or watched by `Link`, so their absence needs no advice.
        is_watched = record.state in UNFINISHED and (workers or not self._link.private)
        delays = reasons_for_delay(ledger, record, workers, self._link.settings.stall_seconds) if is_watched else ()
        return status_of(record, workers, tuple(delays))

    def _check_folder(self, ledger: Ledger, record: JobRecord, workers: list[WorkerEntry]) -> None:
        """No machine can tell a lost folder from a store that it hasn't mounted. All of them together can."""
        store, declined = record.text("store"), record.declined
        reasons = [declined.get(worker.name, "") for worker in workers if keys.SERIES_QUEUE in worker.queues]
        is_stuck = record.state == "running" and reasons and all(Unseen.WORDS in reason for reason in reasons)
        if is_stuck and store == self._link.store and is_lost(store, self.id):
            ledger.fail(self.id, f"The store {store} lost its input. Submit it again.")

    def _recompute(self, ledger: Ledger, record: JobRecord, lost: Lost) -> None:
        ledger.record(self.id)  # It may simply have expired, or been deleted.
        if lost.part != "chunks" and lost.place and not ledger.roster.live():
            loser = "Redis or the store" if record.text("store") else "Redis"
            raise JobFailedError(
                f"{loser} lost results of job {self.id}, and there is no live worker to compute them again. "
                "Start one, and fetch the job again. `chordcast doctor` checks whether Redis evicts keys."
            )
        ledger.mend(record, lost)

    def _ended(self, timeout: float | None) -> JobRecord:
        for _, warnings in with_new_warnings(self.watch(timeout)):
            for warning in warnings:
                self._link.announce(warning)
        record = self._link.patient().record(self.id)
        if record.state == "cancelled":
            raise JobCancelledError(
                f"Job {self.id} was cancelled, so it has no result. Submit it again if you need one."
            )
        if record.state == "failed":
            kind = getattr(errors, record.text("error_kind"), None)
            if isinstance(kind, type) and issubclass(kind, InputError):
                raise kind(record.text("error"))
            raise JobFailedError(f"Job {self.id} failed. {record.text('error')}")
        return record


def show_progress(job: Job[Any], bar: Bar) -> JobStatus:
    """Until the job ends. Returns its last status."""
    for status, warnings in with_new_warnings(job.watch()):
        for warning in warnings:
            bar.say(warning)
        if not status.ended:
            bar.show(status.step())
    return status


def with_new_warnings(statuses: Iterator[JobStatus]) -> Iterator[tuple[JobStatus, list[str]]]:
    """Each warning comes once, when it has lasted a moment."""
    since: dict[str, float] = {}
    told: set[str] = set()
    for status in statuses:
        now = time.monotonic()
        since = {warning: since.get(warning, now) for warning in status.warnings}
        due = {warning for warning, first in since.items() if now - first >= WARNING_DELAY_SECONDS}
        yield status, sorted(due - told)
        told = due
