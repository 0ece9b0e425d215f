"""The Celery app, with the settings under which chords survive the faults that they can survive alone."""

from typing import Any

import kombu
from celery import Celery

from chordcast.tasks import keys
from chordcast.tasks.broker import Broker
from chordcast.tasks.settings import Settings
from chordcast.tasks.transport import ChordCounter, Transport

MAP_TASK = "chordcast.map"
REDUCE_TASK = "chordcast.reduce"
ADVANCE_TASK = "chordcast.advance"
CLEAN_TASK = "chordcast.clean"

# The ledger replaces a chord whose count has expired, so this only bounds what a killed process leaves behind.
CHORD_COUNT_SECONDS = 3600


class App(Celery):
    """Tied to one broker. It ignores CELERY_BROKER_URL and its kin, which belong to the user's own Celery."""

    def __init__(self, broker: Broker, settings: Settings, monitored: bool = True) -> None:
        super().__init__("chordcast", set_as_current=False, fixups=[], config_source={}, backend=_path(ChordCounter))
        self.broker, self.settings = broker, settings
        self.conf.update(_configuration(settings), worker_send_task_events=monitored)
        self.conf.worker_enable_remote_control = monitored

    def connection_for_write(self, url: str | None = None, **options: Any) -> kombu.Connection:
        return super().connection_for_write(Transport.name_for(self.broker), **options)

    connection_for_read = connection_for_write


def _configuration(settings: Settings) -> dict[str, Any]:
    return {
        "imports": ["chordcast.tasks.steps"],
        "accept_content": ["json"],
        "task_serializer": "json",
        "result_serializer": "json",
        "task_ignore_result": True,
        "task_acks_late": True,
        "task_reject_on_worker_lost": True,
        "task_default_queue": keys.SERIES_QUEUE,
        "task_queues": [kombu.Queue(name, routing_key=name) for name in keys.QUEUES],
        "worker_prefetch_multiplier": 1,
        "worker_enable_prefetch_count_reduction": False,
        "worker_cancel_long_running_tasks_on_connection_loss": False,
        "worker_lost_wait": 0.1,
        "worker_proc_alive_timeout": 60.0,
        "worker_redirect_stdouts": False,
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "broker_channel_error_retry": True,
        "broker_transport": _path(Transport),
        "broker_transport_options": {
            "global_keyprefix": keys.PREFIX,
            "priority_steps": list(keys.PRIORITIES),
            "sep": keys.PRIORITY_SEPARATOR,
            # A publisher gives up soon, and leaves its messages to the reconciler.
            "max_retries": 1,
            "interval_start": 0.25,
            # A copy of a task that is still running finds its lease taken, and ends at once.
            "visibility_timeout": 3 * settings.lease_seconds,
            "unacked_restore_interval": settings.tick_seconds,
            "unacked_restore_throttle": 1,
            "unacked_mutex_expire": max(round(settings.lease_seconds / 2), 1),
        },
        "result_backend_transport_options": {"global_keyprefix": keys.PREFIX, "retry_policy": {"max_retries": 1}},
        "result_expires": CHORD_COUNT_SECONDS,
    }


def _path(kind: type) -> str:
    return f"{kind.__module__}:{kind.__name__}"
