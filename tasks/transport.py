"""Celery's Redis transport and result backend, connected through `Broker` and proof against malformed messages."""

import logging
from typing import Any

from celery.backends.redis import RedisBackend
from kombu.transport import redis as kombu_redis

from chordcast.tasks.broker import Broker

logger = logging.getLogger(__name__)

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


class Channel(kombu_redis.Channel):
    """kombu lets a message that isn't its own JSON envelope stop the worker."""

    def _get_pool(self, asynchronous: bool = False) -> Any:
        broker = self.connection.broker
        self.keyprefix_fanout: str = self.keyprefix_fanout.format(db=broker.db)
        channel = self

        class Watched(broker.connection_class):  # type: ignore[name-defined]
            def disconnect(self, *args: Any, **kwargs: Any) -> None:
                super().disconnect(*args, **kwargs)
                if channel._registered:  # The event loop must stop polling the closed socket.
                    channel._on_connection_disconnect(self)

        return broker.pool(Watched if asynchronous else None, health_check_interval=self.health_check_interval)

    def _brpop_read(self, **options: Any) -> Any:
        try:
            return super()._brpop_read(**options)
        except _MALFORMED as error:
            logger.warning("Dropped a malformed message (%s).", type(error).__name__)
            return True

    def _receive_one(self, client: Any) -> Any:
        try:
            return super()._receive_one(client)
        except _MALFORMED as error:
            logger.warning("Dropped a malformed broadcast (%s).", type(error).__name__)
            return True


class Transport(kombu_redis.Transport):
    Channel = Channel
    broker: Broker

    def _deliver(self, message: Any, queue: str) -> None:
        try:
            super()._deliver(message, queue)
        except _MALFORMED:
            # Left unacknowledged, it would fill one of the worker's slots for good.
            tag = message["properties"]["delivery_tag"]
            channels: list[Any] = self.channels or []
            for channel in channels:
                if tag in channel.qos._delivered:
                    channel.qos.ack(tag)
            raise


class ChordCounter(RedisBackend):
    """Only counts a chord's headers. Results live in the ledger, so nothing is stored or subscribed to here."""

    def _get_pool(self, **_params: Any) -> Any:
        return self.app.broker.pool()

    def store_result(self, task_id: str, result: Any, *args: Any, **kwargs: Any) -> Any:
        return result

    def on_task_call(self, producer: Any, task_id: str) -> None:
        pass

    def add_pending_result(self, result: Any, *args: Any, **kwargs: Any) -> Any:
        return result

    def remove_pending_result(self, result: Any) -> Any:
        return result
