"""A broker. Celery and the ledger both connect through it, so they authenticate, verify and fail over alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import Sentinel, SentinelConnectionPool, SentinelManagedConnection

from chordcast.tasks.broker_url import SOCKET, read_url
from chordcast.tasks.sockets import following

CONNECT_SECONDS = 3.0
REPLY_SECONDS = 30.0

_CONNECTIONS = {
    "redis": redis.Connection,
    "rediss": redis.SSLConnection,
    SOCKET: redis.UnixDomainSocketConnection,
    "sentinel": SentinelManagedConnection,
}


@dataclass(frozen=True, repr=False)
class Broker:
    """Its text form hides the password, and so does every error about it."""

    scheme: str
    addresses: tuple[tuple[str, int], ...] = ()
    path: str = ""
    db: int = 0
    username: str | None = None
    password: str | None = None
    tls: dict[str, Any] = field(default_factory=dict)
    master_name: str | None = None

    @classmethod
    def parse(cls, url: str) -> "Broker":
        return cls(**read_url(url))

    def __repr__(self) -> str:
        login = f"{quote(self.username or '', safe='')}:***@" if self.password else ""
        if self.path:
            return f"{self.scheme}://{login}{self.path}"
        places = ",".join(f"{f'[{host}]' if ':' in host else host}:{port}" for host, port in self.addresses)
        return f"{self.scheme}://{login}{places}/{self.db}"

    def hide_password(self, text: str) -> str:
        if not self.password:
            return text
        return text.replace(self.password, "***").replace(quote(self.password, safe=""), "***")

    @property
    def connection_class(self) -> Any:
        return following(_CONNECTIONS[self.scheme])

    def sentinels(self, addresses: Sequence[tuple[str, int]]) -> Sentinel:
        return Sentinel(addresses, sentinel_kwargs=_plain(CONNECT_SECONDS))

    def pool(self, connection_class: Any = None, **overrides: Any) -> redis.ConnectionPool:
        login = {"db": self.db, "username": self.username, "password": self.password}
        kind = {"connection_class": connection_class or self.connection_class}
        options: dict[str, Any] = _plain(REPLY_SECONDS) | login | self.tls | kind | overrides
        if self.path:
            return redis.ConnectionPool(path=self.path, **options)
        if self.master_name:
            return SentinelConnectionPool(self.master_name, self.sentinels(self.addresses), **options)
        host, port = self.addresses[0]
        return redis.ConnectionPool(host=host, port=port, socket_keepalive=True, **options)


def _plain(reply_seconds: float) -> dict[str, Any]:
    """Connections that time out and never retry by themselves."""
    timing = {"socket_timeout": reply_seconds, "socket_connect_timeout": CONNECT_SECONDS}
    return timing | {"retry": Retry(NoBackoff(), 0), "protocol": 2}
