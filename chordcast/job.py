"""A handle on a submitted job. It holds only the job's id, so any process can make one."""

import time
from collections.abc import Iterator
from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Generic, TypeVar

from chordcast import errors
from chordcast.errors import ChordcastError, InputError, JobCancelledError, JobFailedError, JobTimeoutError
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import GREETING_SECONDS, BrokerUnreachableError
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import JobRecord
from chordcast.tasks.status import JobStatus, check_readable, status_of
from chordcast.workers.private import PrivateServer

if TYPE_CHECKING:
    from chordcast.pipeline.stage import JobOutput, JobSpec

Outcome = TypeVar("Outcome")

OUTAGE_SECONDS = 300.0
FIRST_POLL_SECONDS, LONGEST_POLL_SECONDS = 0.01, 0.25


class Link:
    """A client's way to its ledger: prompt for questions, and patient for transfers, which outlast a restart."""

    def __init__(self, broker: Broker, private: PrivateServer | None = None) -> None:
        self.broker, self.private = broker, private
        self._prompt = Ledger(broker, patience=1.0, socket_timeout=GREETING_SECONDS)
        self._patient = Ledger(broker, patience=1.0 if private else OUTAGE_SECONDS)

    def prompt(self) -> Ledger:
        return self._checked(self._prompt)

    def patient(self) -> Ledger:
        return self._checked(self._patient)

    def close(self) -> None:
        self._prompt.redis.close()
        self._patient.redis.close()
        if self.private:
            self.private.close()

    def _checked(self, ledger: Ledger) -> Ledger:
        if self.private:
            self.private.check()
        return ledger


class Job(Generic[Outcome]):
    def __init__(self, job_id: str, link: Link) -> None:
        self.id = job_id
        self._link = link

    @property
    def spec(self) -> "JobSpec":
        """Its options, and what was read from its input."""
        from chordcast.tasks.output import stored_spec

        ledger = self._link.patient()
        return stored_spec(ledger, ledger.record(self.id))

    @property
    def outlives_client(self) -> bool:
        """False on the private server."""
        return self._link.private is None

    def status(self) -> JobStatus:
        ledger = self._link.prompt()
        status = status_of(ledger.record(self.id), ledger.roster.live())
        # The private server's workers are either starting or watched by `Link`, so there is nothing to advise.
        return replace(status, warnings=()) if self._link.private else status

    def watch(self, timeout: float | None = None) -> Iterator[JobStatus]:
        """The status a few times a second, until the job ends. An outage of up to five minutes is waited out."""
        started = answered = time.monotonic()
        pause, status = FIRST_POLL_SECONDS, None
        while True:
            try:
                status, answered = self.status(), time.monotonic()
            except BrokerUnreachableError as error:
                if time.monotonic() - answered > OUTAGE_SECONDS:
                    raise
                unreachable: str | None = f"{error} Still trying."
                status = status and replace(status, warnings=(str(unreachable),))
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
        from chordcast.tasks.output import copied_output

        record = self._finished(timeout)
        return outcome_of(copied_output(self._link.patient(), record))

    def output(self, timeout: float | None = None) -> "JobOutput":
        """Wait, and return the results as Arrow tables that are fetched a chunk at a time: `.tables("forecasts")`."""
        from chordcast.tasks.output import streamed_output

        record = self._finished(timeout)
        return streamed_output(self._link.patient(), record)

    def cancel(self) -> bool:
        """Stop the job for good and free its data. False if it had already ended."""
        ledger = self._link.prompt()
        check_readable(ledger.record(self.id))
        return ledger.cancel(self.id)

    def delete(self) -> None:
        """Stop the job if it is running, and remove all trace of it."""
        ledger = self._link.prompt()
        if record := ledger.find(self.id):
            check_readable(record)
        ledger.delete(self.id)

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def _repr_html_(self) -> str:
        try:
            rows = self.status().described()
        except ChordcastError as error:
            rows = [("job", self.id), ("error", str(error))]
        cells = "".join(f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in rows)
        return f"<table>{cells}</table>"

    def _finished(self, timeout: float | None) -> JobRecord:
        for _ in self.watch(timeout):
            pass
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
