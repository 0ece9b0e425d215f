"""The ledger's Redis client. It waits out an outage, and turns what it can't into one clear error."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

import redis
from redis import exceptions

from chordcast.errors import BrokerError
from chordcast.tasks.broker import Broker
from chordcast.tasks.keys import PREFIX
from chordcast.tasks.refusals import ACL_RIGHTS as ACL_RIGHTS
from chordcast.tasks.refusals import NO_CLUSTER, BrokerBusyError, BrokerFullError, BrokerUnreachableError, explain
from chordcast.tasks.sentinels import views_of_primary

logger = logging.getLogger(__name__)

RETRY_PAUSE_SECONDS = 0.25
GREETING_SECONDS = 4.0
OUTAGE_SECONDS = 300.0
FAILOVER_SECONDS = 60.0
SILENT_WAIT_SECONDS = 2.0


@dataclass(frozen=True)
class Patience:
    """Seconds to wait for a Redis that is away, that says it is busy, or that is full. `announce` is told why."""

    away: float
    busy: float = 0.0
    full: float = 0.0
    announce: Callable[[str], None] = logger.warning

    def with_error(self, error: BrokerError) -> float:
        if isinstance(error, BrokerBusyError):
            return max(self.busy, self.away)
        if isinstance(error, BrokerFullError):
            return self.full
        return self.away if isinstance(error, BrokerUnreachableError) else 0.0


def endless(announce: Callable[[str], None]) -> Patience:
    return Patience(math.inf, math.inf, math.inf, announce)


class PatientRedis(redis.Redis):
    """Repeats a command while its patience lasts, so every command sent through it must be idempotent."""

    def __init__(self, broker: Broker, patience: Patience | float, **overrides: Any) -> None:
        super().__init__(connection_pool=broker.pool(**overrides))
        self.broker = broker
        self.patience = patience if isinstance(patience, Patience) else Patience(patience)
        self._scripts: dict[str, Any] = {}

    def execute_command(self, *args: Any, **options: Any) -> Any:
        started, told, is_first_try = time.monotonic(), "", True
        while True:
            try:
                return super().execute_command(*args, **options)
            except exceptions.NoScriptError:
                raise  # redis-py answers it by loading the script.
            except (exceptions.RedisError, OSError) as error:
                explained = explain(self.broker, error)
            allowed, waited = self.patience.with_error(explained), time.monotonic() - started
            # A busy server is silent for five seconds before it says so, which a second try outlasts.
            if not allowed or (waited >= allowed and not is_first_try):
                raise explained
            if SILENT_WAIT_SECONDS < waited < allowed and str(explained) != told:
                told = str(explained)
                self.patience.announce(f"{told} Still trying.")
            is_first_try = False
            time.sleep(RETRY_PAUSE_SECONDS)

    def run_script(self, script: str, keys: list[str], *arguments: Any) -> Any:
        if script not in self._scripts:
            self._scripts[script] = self.register_script(script)
        while True:
            with suppress(exceptions.NoScriptError):  # It may have been loaded on a primary that has since gone.
                return self._scripts[script](keys, arguments)

    def facts(self) -> dict[str, Any]:
        """The server's INFO, or nothing if this user may not read it."""
        try:
            return dict(self.execute_command("INFO"))
        except BrokerError as error:
            if isinstance(error, BrokerUnreachableError):
                raise
            return {}

    def reconnect(self) -> None:
        """The next command asks afresh where the primary is."""
        self.connection_pool.disconnect(inuse_connections=False)

    def close(self) -> None:
        self.connection_pool.disconnect()


def check_reachable(broker: Broker, announce: Callable[[str], None] = logger.warning) -> None:
    """Raise BrokerError within a few seconds unless the broker suits. One that is busy or failing over is awaited."""
    away = FAILOVER_SECONDS if broker.master_name and views_of_primary(broker) else 1.0
    patience = Patience(away, OUTAGE_SECONDS, announce=announce)
    try:
        with closing(PatientRedis(broker, patience, socket_timeout=GREETING_SECONDS)) as connection:
            connection.exists(f"{PREFIX}probe")  # Newer servers answer PING while they are loading.
            facts = connection.facts()
    except BrokerError as error:
        # A Valkey cluster says only this of a database other than 0.
        if "DB index is out of range" not in str(error):
            raise
        with closing(PatientRedis(replace(broker, db=0), patience, socket_timeout=GREETING_SECONDS)) as connection:
            if not (facts := connection.facts()).get("cluster_enabled"):
                raise
    if facts.get("cluster_enabled"):
        raise BrokerError(f"Redis at {broker} {NO_CLUSTER}")


def may_broadcast(broker: Broker) -> bool:
    """Whether this user may use the channels that Flower needs. A new ACL user has none."""
    with closing(PatientRedis(broker, Patience(1.0, OUTAGE_SECONDS), socket_timeout=GREETING_SECONDS)) as connection:
        try:
            connection.execute_command("PSUBSCRIBE", f"{PREFIX}/{broker.db}.celery.pidbox")
        except BrokerUnreachableError:
            raise
        except BrokerError:
            return False
    return True
