"""The Celery app, with the settings under which chords survive the faults that they can survive alone."""

from typing import Any

import kombu
from celery import Celery

from chordcast.tasks import keys
from chordcast.tasks.broker import CONNECT_SECONDS, REPLY_SECONDS, Broker
from chordcast.tasks.settings import Settings
from chordcast.tasks.transport import ChordCounter, Transport

MAP_TASK = "chordcast.map"
REDUCE_TASK = "chordcast.reduce"
ADVANCE_TASK = "chordcast.advance"

# The ledger replaces a chord whose count has expired, so this only bounds what a killed process leaves behind.
CHORD_COUNT_SECONDS = 3600


class App(Celery):
    """Tied to one broker. It ignores CELERY_BROKER_URL and its kin, which belong to the user's own Celery."""

    def __init__(self, broker: Broker, settings: Settings, monitored: bool = True) -> None:
        super().__init__("chordcast", set_as_current=False, fixups=[], config_source={})
        self.broker, self.settings = broker, settings
        self.conf.update(_configuration(broker, settings), worker_send_task_events=monitored)
        self.conf.worker_enable_remote_control = monitored
        transport = type("Transport", (Transport,), {"broker": broker})
        self.amqp.Connection = type("Connection", (kombu.Connection,), {"get_transport_cls": lambda _: transport})

    def _connection(self, url: str | None, *args: Any, **kwargs: Any) -> Any:
        return super()._connection(self.broker.celery_url, *args, **kwargs)

    def _get_backend(self) -> ChordCounter:
        return ChordCounter(app=self)


def _configuration(broker: Broker, settings: Settings) -> dict[str, Any]:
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
        "broker_use_ssl": broker.tls or False,
        "broker_transport_options": {
            "global_keyprefix": keys.PREFIX,
            "priority_steps": list(keys.PRIORITIES),
            "sep": keys.PRIORITY_SEPARATOR,
            "socket_timeout": REPLY_SECONDS,
            "socket_connect_timeout": CONNECT_SECONDS,
            # A copy of a task that is still running finds its lease taken, and ends at once.
            "visibility_timeout": 3 * settings.lease_seconds,
            "unacked_restore_interval": settings.tick_seconds,
            "unacked_restore_throttle": 1,
            "unacked_mutex_expire": max(round(settings.lease_seconds / 2), 1),
        }
        | ({"master_name": broker.master_name} if broker.master_name else {}),
        "result_backend_always_retry": True,
        "result_backend_transport_options": {"global_keyprefix": keys.PREFIX},
        "result_expires": CHORD_COUNT_SECONDS,
    }
