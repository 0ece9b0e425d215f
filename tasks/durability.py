"""Making sure that a stored job is on the primary that will stay, and on every replica that could follow it."""

import time
from contextlib import closing
from typing import Any

from chordcast.errors import BrokerError
from chordcast.tasks import scripts
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import SILENT_WAIT_SECONDS, Patience
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.refusals import BrokerUnreachableError
from chordcast.tasks.sentinels import views_of_primary

PAUSE_SECONDS = 0.25
WAIT_MILLISECONDS = 1000
# Redis's own measure of a good replica, for min-replicas-to-write.
LONGEST_LAG_SECONDS = 10


def is_safe(broker: Broker, job_id: str, patience: Patience) -> bool:
    """False if that primary doesn't have the job. Waits out a failover, and raises if it never ends."""
    started, told = time.monotonic(), ""
    while True:
        try:
            return _confirm(broker, job_id)
        except BrokerUnreachableError as error:
            waited = time.monotonic() - started
            if waited >= patience.away:
                raise
            if waited > SILENT_WAIT_SECONDS and str(error) != told:
                told = str(error)
                patience.announce(f"{told} Still trying.")
        time.sleep(PAUSE_SECONDS)


def _confirm(broker: Broker, job_id: str) -> bool:
    before = _agreed_primary(broker)
    ledger = Ledger(broker, patience=0)  # On a new connection, which finds the primary afresh.
    with closing(ledger.redis):
        replicas = before[1] if before else _count_replicas(ledger.redis.facts())
        record = ledger.find(job_id)
        if record is None or record.state == "submitting" or record.text("incomplete"):
            return False
        # WAIT covers what its own connection wrote, and so everything before that.
        if not ledger.run(scripts.NOTE, job_id, "confirmed", 1):
            return False
        if replicas and _copies(ledger, replicas) < replicas:
            raise BrokerUnreachableError(f"A replica of Redis at {broker} doesn't have the job yet. Check its health.")
    after = _agreed_primary(broker)
    if before and after and before[0] != after[0]:
        raise _failing_over(broker)
    return True


def _agreed_primary(broker: Broker) -> tuple[object, int] | None:
    """Which one it is, and how many replicas it has. A planned failover promotes one while the old takes writes."""
    if not broker.master_name:
        return None
    views = views_of_primary(broker)
    primaries = {(view.primary, view.epoch) for view in views}
    if len(primaries) != 1 or not all(view.is_settled for view in views):
        raise _failing_over(broker)
    return primaries.pop(), max(view.replicas for view in views)


def _failing_over(broker: Broker) -> BrokerUnreachableError:
    return BrokerUnreachableError(f"The sentinels at {broker} haven't settled on a primary. Check their logs.")


def _count_replicas(facts: dict[str, Any]) -> int:
    replicas = (facts.get(f"slave{number}", {}) for number in range(facts.get("connected_slaves", 0)))
    return sum(
        replica.get("state") == "online" and replica.get("lag", 0) <= LONGEST_LAG_SECONDS for replica in replicas
    )


def _copies(ledger: Ledger, replicas: int) -> int:
    """Some services and users have no WAIT, and can't be asked."""
    try:
        return int(ledger.redis.wait(replicas, WAIT_MILLISECONDS))
    except BrokerError as error:
        return 0 if isinstance(error, BrokerUnreachableError) else replicas
