"""A task as the worker's main process sees it. That process alone knows whether a child lives, and what killed it."""

import logging
import os
import re
import signal
import time
from typing import Any

from billiard.einfo import ExceptionWithTraceback
from celery.exceptions import WorkerLostError
from celery.worker.request import Request

from chordcast.errors import BrokerError
from chordcast.tasks.attempt import Attempt, holder_name
from chordcast.tasks.connection import GREETING_SECONDS
from chordcast.tasks.context import working_on
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import Unit

logger = logging.getLogger(__name__)

# A child answers SIGTERM by exiting with 256 - 15.
_KILLED = re.compile(rf"signal ({signal.SIGKILL:d}|{signal.SIGTERM:d})\b|\b241\b")
_TIMED_OUT = re.compile(rf"signal {signal.SIGALRM:d}\b")


class UnitRequest(Request):
    def vouch_for_child(self, ledger: Ledger) -> None:
        """Renew its lease, which the child can't while compiled code holds the interpreter's lock."""
        is_lasting = self.time_start and time.time() - self.time_start > self.app.settings.tick_seconds
        if is_lasting and (attempt := self._attempt(ledger)) and _is_alive(self.worker_pid):
            attempt.renew()

    def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> Any:
        error = exc_info.exception
        error = error.exc if isinstance(error, ExceptionWithTraceback) else error
        if isinstance(error, WorkerLostError | SystemExit):
            self._record_death(str(error))
        return super().on_failure(exc_info, *args, **kwargs)

    def _record_death(self, account: str) -> None:
        ledger = Ledger(self.app.broker, patience=0, socket_timeout=GREETING_SECONDS)
        if (attempt := self._attempt(ledger)) is None:
            return
        cause = "timeout" if _TIMED_OUT.search(account) else "lost" if _KILLED.search(account) else "crash"
        with working_on(attempt.unit.job_id):
            logger.warning("A process died (%s), and its work will be tried again: %s", cause, account)
            self.send_event("task-retried", exception=f"Its process died ({cause}): {account}", traceback="")
            try:
                attempt.record_death(cause)
            except BrokerError as error:  # Its lease will lapse instead.
                logger.warning("%s", error)
            finally:
                ledger.redis.close()

    def _attempt(self, ledger: Ledger) -> Attempt | None:
        """None before a child has taken it, and for a malformed message."""
        if self.worker_pid is None or [type(argument) for argument in self.args] != [str, int, str]:
            return None
        return Attempt(
            ledger, Unit(*self.args), holder_name(self.hostname, self.worker_pid, self.id), self.app.settings
        )


def _is_alive(process_id: int) -> bool:
    try:
        os.kill(process_id, 0)
    except OSError:
        return False
    return True
