"""Starting a worker: one thread a process, kernels compiled and loaded once, and then Celery's prefork pool."""

import gc
import logging
import os
import platform
import secrets
import socket
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from celery import signals

from chordcast.tasks import keys
from chordcast.tasks.app import App
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import check_reachable, may_broadcast
from chordcast.tasks.roster import WorkerEntry
from chordcast.tasks.settings import Settings
from chordcast.version import VERSION
from chordcast.workers.logs import configure_logging
from chordcast.workers.steward import ChildWatch, Steward
from chordcast.workers.threads import ONE_THREAD

logger = logging.getLogger(__name__)

# A child that has grown past this, as by training, is replaced after its task.
LARGEST_CHILD_KILOBYTES = 1_000_000


class WorkerApp(App):
    def __init__(self, broker: Broker, settings: Settings, monitored: bool, log_level: str) -> None:
        super().__init__(broker, settings, monitored)
        self._arguments = broker, settings, monitored, log_level
        signals.setup_logging.connect(lambda **_: configure_logging(broker, log_level), weak=False)
        signals.worker_process_init.connect(_leave_process_group)
        self.steps["consumer"].add(ChildWatch)

    def __reduce__(self) -> tuple[Any, ...]:
        """For children that are spawned, as on macOS, and not forked."""
        return type(self), self._arguments


def run_worker(
    broker: Broker,
    concurrency: int,
    queues: Sequence[str] = keys.QUEUES,
    log_level: str = "info",
    monitored: bool = True,
) -> int:
    """Work until SIGTERM or Ctrl-C, finish the running tasks, and return the exit code."""
    os.environ.update(ONE_THREAD)
    settings = Settings.from_environment()
    configure_logging(broker, log_level)
    check_reachable(broker)
    if monitored and not (monitored := may_broadcast(broker)):
        logger.warning("Flower won't see this worker, whose Redis user has no channels. Grant it allchannels.")
    app = WorkerApp(broker, settings, monitored, log_level)
    _load_libraries()
    # Containers share process ids, and may share a host name too.
    name = f"chordcast-{os.getpid()}-{secrets.token_hex(2)}@{socket.gethostname()}"
    steward = Steward(
        app, WorkerEntry(name, VERSION, concurrency, list(queues), f"{platform.system()} {platform.machine()}")
    )
    signals.worker_ready.connect(lambda **_: steward.start(), weak=False)
    app.set_current()
    app.set_default()
    worker = app.Worker(
        hostname=name,
        concurrency=concurrency,
        queues=list(queues),
        pool_cls="prefork",
        max_memory_per_child=LARGEST_CHILD_KILOBYTES,
        quiet=True,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=not monitored,
    )
    logger.info("chordcast %s, concurrency %d, taking %s from %s", VERSION, concurrency, " and ".join(queues), broker)
    try:
        worker.start()
    finally:
        steward.stop()
    return int(worker.exitcode or 0)


def _leave_process_group(**_: object) -> None:
    """A SIGTERM to the worker's whole group must not cut a task short. On Linux, children still die with the worker."""
    if sys.platform == "linux":
        os.setpgid(0, 0)


def _load_libraries() -> None:
    """Children inherit all this, so they start at once and share its memory."""
    from threadpoolctl import threadpool_limits

    from chordcast.warmup import compile_kernels, load_kernels

    import_module("chordcast.tasks.steps")
    compile_kernels(logger.info)
    load_kernels()
    threadpool_limits(1)  # For libraries that were loaded before the variables were set.
    gc.freeze()
