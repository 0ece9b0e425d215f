"""Connections that follow a primary when it moves."""

import time
from functools import cache
from typing import Any

from redis import exceptions

# An address may be given to another server while the old one still answers, so no connection is kept for longer.
LIFETIME_SECONDS = 20.0

_SIGNS_OF_DEMOTION = ("READONLY", "MASTERDOWN", "UNBLOCKED", "read only replica", "Link with MASTER is down")


class DemotedError(exceptions.ConnectionError):
    """The server is a replica. A new connection may reach the primary."""


def is_demotion(reply: str) -> bool:
    return any(sign in reply for sign in _SIGNS_OF_DEMOTION)


@cache
def following(base: Any) -> Any:
    """One of redis-py's kinds of connection, which ends itself on finding a replica and when it has grown old."""

    class Following(base):
        is_held_open = False  # by an event loop, which chooses its own moment
        _closed_at = 0.0

        @property
        def is_old(self) -> bool:
            return time.monotonic() - self._closed_at > LIFETIME_SECONDS

        def connect(self) -> None:
            """The pool calls this whenever it hands the connection out."""
            if not self._closed_at:
                self._closed_at = time.monotonic()
            elif self.is_old and not self.is_held_open:
                self.disconnect()
            super().connect()

        def disconnect(self, *args: Any, **kwargs: Any) -> None:
            self._closed_at = time.monotonic()
            super().disconnect(*args, **kwargs)

        def read_response(self, *args: Any, **kwargs: Any) -> Any:
            try:
                return super().read_response(*args, **kwargs)
            except exceptions.ResponseError as error:
                if not isinstance(error, exceptions.ReadOnlyError) and not is_demotion(str(error)):
                    raise
                self.disconnect()
                raise DemotedError(str(error)) from None

    return Following
