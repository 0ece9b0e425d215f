"""The thread in a worker's main process that announces it, renews leases and takes a turn as the reconciler."""

import contextlib
import logging
import os
import threading
import time
from dataclasses import replace
from typing import Any

from celery import bootsteps
from celery.worker.state import active_requests

from chordcast.errors import BrokerError
from chordcast.tasks.app import App
from chordcast.tasks.connection import GREETING_SECONDS
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.outcomes import BROKER_TROUBLE
from chordcast.tasks.requests import UnitRequest
from chordcast.tasks.roster import WorkerEntry
from chordcast.tasks.transport import Channel
from chordcast.workers.reconciler import Reconciler

logger = logging.getLogger(__name__)

TICKS_UNTIL_PRESUMED_DEAD = 4
CHILD_CHECK_SECONDS = 0.25
SHORTEST_DEAFNESS_SECONDS = 5.0


class Steward:
    def __init__(self, app: App, entry: WorkerEntry) -> None:
        self._app, self._entry = app, entry
        self._ledger = Ledger(app.broker, patience=0, socket_timeout=GREETING_SECONDS)
        self._ended, self._busy = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="chordcast-steward", daemon=True)
        self._reconciler = Reconciler(app, self._ledger, entry.name)
        self._last_trouble, self._last_full = "", 0.0
        # A child forked in the middle of a tick would inherit whatever locks the tick held.
        os.register_at_fork(
            before=self._busy.acquire, after_in_parent=self._busy.release, after_in_child=self._busy.release
        )

    def start(self) -> None:
        self._last_full = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        self._ended.set()
        with self._busy, contextlib.suppress(BrokerError):
            self._ledger.roster.leave(self._entry.name)

    def _run(self) -> None:
        while not self._ended.is_set():
            with self._busy:
                try:
                    self._tick()
                    self._last_trouble = ""
                except BROKER_TROUBLE as error:
                    if (trouble := self._app.broker.hide_password(str(error))) != self._last_trouble:
                        logger.warning("%s", trouble)
                    self._last_trouble = trouble
                except Exception:  # Whatever went wrong, the fleet needs the next tick.
                    logger.exception("The reconciler failed.")
            self._ended.wait(self._app.settings.tick_seconds)

    def _tick(self) -> None:
        requests = list(active_requests)
        entry = replace(self._entry, busy=len(requests), trouble=self._last_trouble or self._deafness(len(requests)))
        self._ledger.roster.renew(entry, TICKS_UNTIL_PRESUMED_DEAD * self._app.settings.tick_seconds)
        for request in requests:
            if isinstance(request, UnitRequest):
                request.vouch_for_child(self._ledger)
        self._reconciler.tick()

    def _deafness(self, busy: int) -> str:
        """A worker with a free process hears from its queues every second, if only that they are empty."""
        if busy >= self._entry.concurrency:
            self._last_full = time.monotonic()
        silence = time.monotonic() - max(self._last_full, Channel.last_read)
        is_deaf = silence > max(self._app.settings.lease_seconds, SHORTEST_DEAFNESS_SECONDS)
        return "It has a free process, but isn't reading its queues. See its log." if is_deaf else ""


class ChildWatch(bootsteps.StartStopStep):
    """Celery takes five seconds to report the task of a dead child. This has it look more often."""

    def start(self, consumer: Any) -> None:
        self._timer = consumer.timer.call_repeatedly(CHILD_CHECK_SECONDS, consumer.pool.maintain_pool)

    def stop(self, consumer: Any) -> None:
        if timer := getattr(self, "_timer", None):
            timer.cancel()

    shutdown = stop
