"""Flower, which on its own would listen on every interface without a password."""

import asyncio
import ipaddress
import signal
import sys
from collections.abc import Callable, Iterable
from typing import Any

from chordcast.errors import BrokerError, OptionError
from chordcast.tasks import keys
from chordcast.tasks.app import App
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import GREETING_SECONDS, PatientRedis, check_reachable, may_broadcast
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.settings import Settings
from chordcast.workers.backlog import Backlog
from chordcast.workers.logs import configure_logging

TASKS_REMEMBERED = 20_000


class _QueueLengths:
    """In place of Flower's own client, which knows neither a second sentinel nor a socket's user and database."""

    def __init__(self, broker: Broker) -> None:
        self._redis: Any = PatientRedis(broker, patience=0, socket_timeout=GREETING_SECONDS)

    async def queues(self, names: Iterable[str]) -> list[dict[str, object]]:
        return [{"name": name, "messages": await asyncio.to_thread(self._length, name)} for name in names]

    def _length(self, queue: str) -> int:
        return sum(map(self._redis.llen, keys.queue_lists(queue)))


def check_exposure(address: str, login: str | None) -> None:
    """Refuse to serve beyond this machine without a login."""
    if login is not None and not all(login.partition(":")):
        raise OptionError("The monitor's login must be USER:PASSWORD, with neither part empty.")
    if login is None and not _is_loopback(address):
        raise OptionError(
            f"Flower can stop workers, so it won't listen on {address or 'every address'} without a login. "
            "Set CHORDCAST_MONITOR_AUTH=USER:PASSWORD, or leave --address at 127.0.0.1."
        )


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def run_monitor(broker: Broker, address: str, port: int, login: str | None, announce: Callable[[str], None]) -> None:
    """Serve until interrupted."""
    check_exposure(address, login)
    check_reachable(broker, announce)
    if not may_broadcast(broker):
        raise BrokerError(f"Flower needs Redis's channels, which {broker} denies this user. Grant it allchannels.")
    from flower.app import Flower
    from flower.options import options
    from flower.urls import settings as web_settings
    from flower.views import BaseHandler
    from prometheus_client import REGISTRY

    configure_logging(broker, "warning")
    options.address, options.port, options.max_tasks = address, port, TASKS_REMEMBERED
    options.basic_auth = [login] if login else []
    REGISTRY.register(Backlog(Ledger(broker, patience=0, socket_timeout=GREETING_SECONDS)))
    lengths = _QueueLengths(broker)
    BaseHandler.get_broker = lambda _: lengths
    flower = Flower(capp=App(broker, Settings.from_environment()), options=options, **web_settings)
    try:
        port = flower.start_http_server()
    except OSError as error:
        raise OptionError(f"Can't listen on {address}:{port} ({error.strerror}). Choose another --port.") from None
    url = f"http://{f'[{address}]' if ':' in address else address}:{port}"
    announce(f"Flower is at {url}, and its Prometheus metrics at {url}/metrics")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        flower.start()
    except KeyboardInterrupt:
        pass
    finally:
        flower.stop()
