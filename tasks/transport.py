"""Celery's Redis transport and result backend, connected through `Broker` and proof against Redis's faults.

They override one private method of kombu, for the reason beside it, so pyproject.toml bounds it from above.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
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
        with _despite_redis(), _freeing_if_malformed(self, delivery_tag):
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


@contextmanager
def _freeing_if_malformed(slots: Any, delivery_tag: str) -> Iterator[None]:
    """Left unacknowledged, a bad envelope would fill one of the worker's slots for good."""
    try:
        yield
    except _MALFORMED:
        slots.ack(delivery_tag)
        raise


@contextmanager
def _dropping_malformed() -> Iterator[None]:
    """kombu lets a message that isn't its own JSON envelope stop the worker."""
    try:
        yield
    except _MALFORMED as error:
        logger.warning("Dropped a malformed message (%s).", type(error).__name__)


class Channel(kombu_redis.Channel):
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
            is_held_open, _asks_for_message = True, False

            def send_command(self, *args: Any, **kwargs: Any) -> None:
                super().send_command(*args, **kwargs)
                self._asks_for_message = args[0] == "BRPOP"

            def read_response(self, *args: Any, **kwargs: Any) -> Any:
                response = super().read_response(*args, **kwargs)
                if self._asks_for_message:
                    Channel.last_read = time.monotonic()
                    if response is None and self.is_old:
                        self.disconnect()
                return response

            def disconnect(self, *args: Any, **kwargs: Any) -> None:
                # A closed socket can't be taken out of the event loop, and stays in it while a child has a copy.
                if channel._registered:
                    channel._on_connection_disconnect(self)
                super().disconnect(*args, **kwargs)

        return self._broker.pool(Watched if asynchronous else None, health_check_interval=self.health_check_interval)

    def basic_consume(self, queue: str, no_ack: bool, callback: Callable[[Any], Any], *args: Any, **kwargs: Any) -> Any:
        def take(message: Any) -> Any:
            with _freeing_if_malformed(self.qos, message.delivery_tag):
                return callback(message)

        return super().basic_consume(queue, no_ack, callback if no_ack else take, *args, **kwargs)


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

    def on_readable(self, *args: Any, **kwargs: Any) -> None:
        """A worker's way to its messages."""
        with _dropping_malformed():
            super().on_readable(*args, **kwargs)

    def drain_events(self, *args: Any, **kwargs: Any) -> None:
        """Flower's."""
        with _dropping_malformed():
            super().drain_events(*args, **kwargs)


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
