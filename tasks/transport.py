"""Celery's Redis transport and result backend, connected through `Broker` and proof against Redis's faults.

They override four private methods of kombu, each for the reason beside it, so pyproject.toml bounds it from above.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from queue import Empty
from typing import Any, ClassVar

from celery.backends.redis import RedisBackend
from kombu.transport import redis as kombu_redis
from kombu.transport import virtual
from redis import Redis, RedisError

from chordcast.tasks.broker import Broker

logger = logging.getLogger(__name__)

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


class Slots(kombu_redis.QoS):
    """A worker's taken messages. kombu frees a slot only once Redis has heard, so a refusal would fill it for good.

    Redis's copy matters little: a message that it returns is harmless, and the ledger replaces one that it forgets.
    """

    def append(self, message: Any, delivery_tag: str) -> None:
        virtual.QoS.append(self, message, delivery_tag)
        with _despite_redis():
            super().append(message, delivery_tag)

    def ack(self, delivery_tag: str) -> None:
        virtual.QoS.ack(self, delivery_tag)
        with _despite_redis():
            super().ack(delivery_tag)

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        virtual.QoS.ack(self, delivery_tag)
        with _despite_redis():
            super().reject(delivery_tag, requeue)

    def restore_visible(self, *args: Any, **kwargs: Any) -> None:
        with _despite_redis():
            super().restore_visible(*args, **kwargs)


@contextmanager
def _despite_redis() -> Iterator[None]:
    try:
        yield
    except (RedisError, OSError) as error:
        logger.debug("Redis didn't take a note about a message: %s", error)


class Channel(kombu_redis.Channel):
    """kombu lets a message that isn't its own JSON envelope stop the worker."""

    QoS = Slots
    last_read: ClassVar[float] = 0.0  # when Redis last answered this process's request for a message

    def __init__(self, transport: "Transport", **options: Any) -> None:
        self._broker = transport.broker  # A closed channel forgets its transport, and may still have tasks to end.
        super().__init__(transport, **options)

    def _get_pool(self, asynchronous: bool = False) -> Any:
        """No setting takes a pool, and kombu's own never leaves a former primary or unregisters a closed socket."""
        self.keyprefix_fanout: str = self.keyprefix_fanout.format(db=self._broker.db)
        channel = self

        class Watched(self._broker.connection_class):  # type: ignore[name-defined]
            is_held_open = True

            def disconnect(self, *args: Any, **kwargs: Any) -> None:
                # A closed socket can't be taken out of the event loop, and stays in it while a child has a copy.
                if channel._registered:
                    channel._on_connection_disconnect(self)
                super().disconnect(*args, **kwargs)

        return self._broker.pool(Watched if asynchronous else None, health_check_interval=self.health_check_interval)

    def _brpop_read(self, **options: Any) -> Any:
        """A message is parsed here before any hook sees it, and only here is it known that Redis has answered."""
        try:
            super()._brpop_read(**options)
        except Empty:
            Channel.last_read = time.monotonic()
            if self.client.connection.is_old:
                self.client.connection.disconnect()
            raise
        except _MALFORMED as error:
            logger.warning("Dropped a malformed message (%s).", type(error).__name__)
        Channel.last_read = time.monotonic()
        return True

    def _receive_one(self, client: Any) -> Any:
        """The same for a broadcast, which is parsed before the consumer's `on_decode_error` could be called."""
        try:
            return super()._receive_one(client)
        except _MALFORMED as error:
            logger.warning("Dropped a malformed broadcast (%s).", type(error).__name__)
            return True


class Transport(kombu_redis.Transport):
    """kombu copies a connection by its settings, and Flower shows them. So they hold only a name for the broker."""

    Channel = Channel
    can_parse_url = True
    _brokers: ClassVar[list[Broker]] = []

    @classmethod
    def name_for(cls, broker: Broker) -> str:
        if broker not in cls._brokers:
            cls._brokers.append(broker)
        return f"broker-{cls._brokers.index(broker)}"

    @property
    def broker(self) -> Broker:
        connection: Any = self.client
        return self._brokers[int(connection.hostname.removeprefix("broker-"))]

    def as_uri(self, *_: object, **__: object) -> str:
        return repr(self.broker)

    def _deliver(self, message: Any, queue: str) -> None:
        """A bad envelope fails between taking its slot and reaching the consumer, where there is no hook."""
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

    @cached_property
    def client(self) -> Any:
        return Redis(connection_pool=self.app.broker.pool())

    def on_chord_part_return(self, *args: Any, **kwargs: Any) -> None:
        """The task's work is in the ledger, so it has succeeded. The reconciler stands in for the callback."""
        with _despite_redis():
            super().on_chord_part_return(*args, **kwargs)

    def mark_as_failure(self, *args: Any, **kwargs: Any) -> None:
        """Nobody awaits the chord of a task that has failed."""

    def store_result(self, task_id: str, result: Any, *args: Any, **kwargs: Any) -> Any:
        return result

    def on_task_call(self, producer: Any, task_id: str) -> None:
        pass

    def add_pending_result(self, result: Any, *args: Any, **kwargs: Any) -> Any:
        return result

    def remove_pending_result(self, result: Any) -> Any:
        return result
