"""A broker's URL, read once. Celery and the ledger both connect through it, so they authenticate and verify alike."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import Sentinel, SentinelConnectionPool, SentinelManagedConnection

from chordcast.errors import OptionError

CONNECT_SECONDS = 3.0
REPLY_SECONDS = 30.0

_SCHEMES = {"redis": "redis", "rediss": "rediss", "sentinel": "sentinel"} | dict.fromkeys(
    ("redis+socket", "socket", "unix"), "redis+socket"
)
_CERTIFICATE_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_VERIFICATION = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_FORMS = (
    "Use redis://[USER:PASSWORD@]HOST:PORT/DB, rediss://... for TLS, redis+socket:///PATH or "
    "sentinel://HOST:PORT/DB?master_name=NAME, and percent-encode any of @:/?#% in the password."
)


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
        try:
            return cls._parse(url.strip())
        except OptionError:
            raise
        except (ValueError, KeyError, AttributeError):
            # Any part of a malformed URL may be the password, so none of it is quoted.
            raise OptionError(f"The broker's URL can't be read. {_FORMS}") from None

    @classmethod
    def _parse(cls, url: str) -> "Broker":
        nodes = [urlsplit(node) for node in re.split(";(?=sentinel://)", url)]
        first, scheme = nodes[0], _SCHEMES[nodes[0].scheme]
        query = {name: value for node in nodes for name, value in parse_qsl(node.query)}
        if "@" in first.query + first.fragment or (scheme != "redis+socket" and "@" in first.path):
            raise ValueError
        username = unquote(first.username or "") or query.get("username")
        password = unquote(first.password or "") or query.get("password")
        db = query.get("virtual_host") or query.get("db")
        tls = _tls_settings(scheme, query)
        if scheme == "redis+socket":
            if first.hostname or not first.path:
                raise ValueError
            return cls(scheme, (), unquote(first.path), int(db or 0), username, password)
        usual_port = 26379 if scheme == "sentinel" else 6379
        addresses = tuple((node.hostname or "localhost", node.port or usual_port) for node in nodes)
        master_name = query["master_name"] if scheme == "sentinel" else None
        return cls(scheme, addresses, "", int(db or first.path.strip("/") or 0), username, password, tls, master_name)

    def __repr__(self) -> str:
        return self._url("***")

    @property
    def celery_url(self) -> str:
        """For Celery and Flower, which hide a password themselves except in a socket's URL."""
        if self.path:
            return f"redis+socket://{self.path}?virtual_host={self.db}"
        return self._url(quote(self.password or "", safe=""))

    def _url(self, password: str) -> str:
        login = f"{quote(self.username or '', safe='')}:{password}@" if self.password else ""
        if self.path:
            return f"{self.scheme}://{login}{self.path}"
        host, port = self.addresses[0]
        return f"{self.scheme}://{login}{f'[{host}]' if ':' in host else host}:{port}/{self.db}"

    def hide_password(self, text: str) -> str:
        if not self.password:
            return text
        return text.replace(self.password, "***").replace(quote(self.password, safe=""), "***")

    @property
    def connection_class(self) -> Any:
        return {
            "redis": redis.Connection,
            "rediss": redis.SSLConnection,
            "redis+socket": redis.UnixDomainSocketConnection,
            "sentinel": SentinelManagedConnection,
        }[self.scheme]

    def pool(self, connection_class: Any = None, **overrides: Any) -> redis.ConnectionPool:
        """Connections that time out and never retry by themselves."""
        timing: dict[str, Any] = {
            "socket_timeout": REPLY_SECONDS,
            "socket_connect_timeout": CONNECT_SECONDS,
            "retry": Retry(NoBackoff(), 0),
        }
        login = {"db": self.db, "username": self.username, "password": self.password, "protocol": 2}
        options: dict[str, Any] = (
            timing | login | self.tls | {"connection_class": connection_class or self.connection_class} | overrides
        )
        if self.path:
            return redis.ConnectionPool(path=self.path, **options)
        if self.master_name:
            watchers = Sentinel(self.addresses, sentinel_kwargs=timing | {"socket_timeout": CONNECT_SECONDS})
            return SentinelConnectionPool(self.master_name, watchers, **options)
        host, port = self.addresses[0]
        return redis.ConnectionPool(host=host, port=port, socket_keepalive=True, **options)


def _tls_settings(scheme: str, query: dict[str, str]) -> dict[str, Any]:
    """Certificates and host names are verified unless the URL says otherwise."""
    if scheme != "rediss":
        if any(name.startswith("ssl_") for name in query):
            raise OptionError("The broker's URL has ssl_ settings but isn't encrypted. Start it with rediss://.")
        return {}
    files = {name: query[name] for name in _CERTIFICATE_FILES if name in query}
    for name, path in files.items():
        if not Path(path).is_file():
            raise OptionError(f"The broker's {name} file {path} doesn't exist. Check the path.")
    verification = _VERIFICATION[query.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")]
    check_name = verification != ssl.CERT_NONE and query.get("ssl_check_hostname", "true").lower() != "false"
    return files | {"ssl_cert_reqs": verification, "ssl_check_hostname": check_name}
