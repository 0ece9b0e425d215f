"""The ledger's Redis client. It waits out an outage, and turns what it can't into one clear error."""

import time
from typing import Any

import redis
from redis import exceptions

from chordcast.errors import BrokerError
from chordcast.tasks.broker import Broker
from chordcast.tasks.keys import PREFIX

RETRY_PAUSE_SECONDS = 0.25
GREETING_SECONDS = 4.0
ACL_RIGHTS = "~chordcast:* allchannels +@all -@dangerous +info"


class BrokerUnreachableError(BrokerError):
    """Redis doesn't answer, and may yet come back."""


class BrokerFullError(BrokerError):
    """Redis has reached its `maxmemory`."""


class PatientRedis(redis.Redis):
    """Repeats a command for up to `patience` seconds, so every command sent through it must be idempotent."""

    def __init__(self, broker: Broker, patience: float, **overrides: Any) -> None:
        super().__init__(connection_pool=broker.pool(**overrides))
        self.broker = broker
        self.patience = patience

    def execute_command(self, *args: Any, **options: Any) -> Any:
        deadline = time.monotonic() + self.patience
        while True:
            try:
                return super().execute_command(*args, **options)
            except exceptions.NoScriptError:
                raise  # redis-py answers it by loading the script.
            except (exceptions.RedisError, OSError) as error:
                explained = explain(self.broker, error)
                if not isinstance(explained, BrokerUnreachableError) or time.monotonic() >= deadline:
                    raise explained from None
            time.sleep(RETRY_PAUSE_SECONDS)

    def facts(self) -> dict[str, Any]:
        """The server's INFO, or nothing if this user may not read it."""
        try:
            return dict(self.execute_command("INFO"))
        except BrokerError as error:
            if isinstance(error, BrokerUnreachableError):
                raise
            return {}

    def close(self) -> None:
        self.connection_pool.disconnect()


def check_reachable(broker: Broker) -> None:
    """Raise BrokerError within a few seconds unless the broker answers and accepts the login."""
    connection = PatientRedis(broker, patience=1.0, socket_timeout=GREETING_SECONDS)
    try:
        connection.ping()
    finally:
        connection.close()


def may_broadcast(broker: Broker) -> bool:
    """Whether this user may use the channels that Flower needs. A new ACL user has none."""
    connection = PatientRedis(broker, patience=1.0, socket_timeout=GREETING_SECONDS)
    try:
        connection.execute_command("PSUBSCRIBE", f"{PREFIX}/{broker.db}.celery.pidbox")
    except BrokerUnreachableError:
        raise
    except BrokerError:
        return False
    finally:
        connection.close()
    return True


def explain(broker: Broker, error: Exception) -> BrokerError:
    cause = broker.hide_password(str(error)).rstrip(".")
    if isinstance(error, exceptions.AuthenticationError) or "WRONGPASS" in cause:
        return BrokerError(f"Redis at {broker} refused the login. Check the user and password in the broker's URL.")
    if "CERTIFICATE_VERIFY_FAILED" in cause:
        return BrokerError(
            f"The certificate of Redis at {broker} can't be verified ({cause}). Use the host name that it was "
            "issued for, and add ?ssl_ca_certs=FILE to the URL if a private authority signed it."
        )
    if isinstance(error, exceptions.OutOfMemoryError) or "OOM command not allowed" in cause:
        return BrokerFullError(f"Redis at {broker} is out of memory. Delete finished jobs, or raise its maxmemory.")
    if isinstance(error, exceptions.NoPermissionError) or "can't access" in cause or "can't run this" in cause:
        return BrokerError(f"Redis at {broker} denies this user a command ({cause}). Grant it {ACL_RIGHTS}")
    if isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError | exceptions.ReadOnlyError | OSError):
        return BrokerUnreachableError(
            f"Can't reach Redis at {broker} ({cause}). Check that it is running, and the URL's host, port and scheme."
        )
    return BrokerError(f"Redis at {broker} refused a command ({cause}). `chordcast doctor` checks its settings.")
