"""Checks of a broker and its workers, each with a remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from chordcast.errors import BrokerError
from chordcast.tasks import keys
from chordcast.tasks.broker import Broker
from chordcast.tasks.connection import PatientRedis, check_reachable, may_broadcast
from chordcast.tasks.roster import Roster, WorkerEntry
from chordcast.version import VERSION

OLDEST_REDIS = (6, 2)
CROWDED_SHARE = 0.8


@dataclass(frozen=True)
class Finding:
    """A problem can lose or stall jobs. A warning can't by itself."""

    level: Literal["ok", "warning", "problem"]
    text: str
    remedy: str = ""


def examine(broker: Broker, durable: bool = True) -> Iterator[Finding]:
    """`durable` is false for the private server, whose jobs are not meant to outlive their command."""
    redis = PatientRedis(broker, patience=1.0)
    try:
        check_reachable(broker)
        yield Finding("ok", f"Redis answers at {broker}.")
        yield from _server(redis.facts(), durable)
        yield from _protection(broker)
        yield from _workers(Roster(redis).live())
    except BrokerError as error:
        cause, _, remedy = str(error).rpartition(". ")
        yield Finding("problem", f"{cause}.", remedy)
    finally:
        redis.close()


def _server(facts: dict[str, Any], durable: bool) -> Iterator[Finding]:
    if not facts:
        yield Finding("warning", "This user can't read Redis's settings or free memory.", "Grant it +info.")
        return
    version = str(facts["redis_version"])
    if tuple(map(int, version.split(".")[:2])) < OLDEST_REDIS:
        yield Finding("problem", f"Redis {version} is too old.", "Upgrade to Redis 6.2 or later, or to Valkey.")
    if facts.get("role") != "master":
        yield Finding("problem", "This Redis is a replica.", "Give the primary's URL.")
    if facts.get("connected_slaves") and "min_slaves_good_slaves" not in facts:
        yield Finding(
            "warning",
            "Cut off from its replicas, this primary would go on taking jobs, which a failover would lose.",
            "With two or more replicas, set `min-replicas-to-write 1` on every server.",
        )
    if durable:
        yield _persistence(facts)
    yield _eviction(facts)
    if durable:
        yield _memory(facts)


def _persistence(facts: dict[str, Any]) -> Finding:
    if not facts.get("aof_enabled"):
        return Finding(
            "problem", "Persistence is off, so a restart of Redis loses jobs.", "Set `appendonly yes` in redis.conf."
        )
    if facts.get("aof_last_write_status", "ok") != "ok":
        return Finding("problem", "Redis can't write its append-only log.", "Free some of its disk.")
    return Finding("ok", "Persistence is on (appendonly).")


def _eviction(facts: dict[str, Any]) -> Finding:
    policy = facts.get("maxmemory_policy")
    if policy == "noeviction":
        return Finding("ok", "Eviction is off (noeviction).")
    return Finding(
        "problem",
        f"The eviction policy {policy} lets Redis drop parts of jobs when it is full.",
        "Set `maxmemory-policy noeviction` in redis.conf.",
    )


def _memory(facts: dict[str, Any]) -> Finding:
    used, limit = facts["used_memory"], facts.get("maxmemory")
    if not limit:
        return Finding(
            "warning",
            "Redis has no memory limit, so jobs are admitted against the whole machine's memory.",
            "Set `maxmemory` to about half of the memory that Redis may use.",
        )
    text = f"Redis uses {used / 1e6:,.0f} of {limit / 1e6:,.0f} MB."
    if used > CROWDED_SHARE * limit:
        return Finding("warning", text, "Delete finished jobs with `chordcast jobs delete`, or raise maxmemory.")
    return Finding("ok", text)


def _protection(broker: Broker) -> Iterator[Finding]:
    is_local = all(host in ("localhost", "127.0.0.1", "::1") for host, _ in broker.addresses)
    if not is_local and not broker.password:
        yield Finding("warning", "Redis accepts this client without a password.", "Set `requirepass`, or an ACL user.")
    if not may_broadcast(broker):
        yield Finding("warning", "This user has no channels, so Flower can't work.", "Grant it allchannels.")
    if broker.tls and not broker.tls["ssl_check_hostname"]:
        yield Finding(
            "warning",
            "The server's certificate isn't fully verified.",
            "Remove ssl_cert_reqs and ssl_check_hostname from the URL, and add ssl_ca_certs=FILE if needed.",
        )


def _workers(workers: list[WorkerEntry]) -> Iterator[Finding]:
    if not workers:
        yield Finding("problem", "No worker is alive.", "Start one with `chordcast worker --broker URL`.")
        return
    for worker in workers:
        text = f"Worker {worker.name}: chordcast {worker.version}, concurrency {worker.concurrency}"
        if worker.trouble:
            yield Finding("problem", f"{text}, is in trouble.", worker.trouble)
        elif worker.version == VERSION:
            yield Finding("ok", f"{text}, takes {' and '.join(worker.queues)}.")
        else:
            yield Finding("warning", f"{text}, but this is {VERSION}.", "Install one version on workers and clients.")
    for queue in keys.QUEUES:
        if not any(queue in worker.queues for worker in workers):
            yield Finding("problem", f"No worker takes {queue}.", f"Start `chordcast worker --queues {queue}`.")
    if len(platforms := sorted({worker.platform for worker in workers})) > 1:
        yield Finding(
            "warning",
            f"Workers run on {' and '.join(platforms)}, so a rerun's numbers may differ slightly.",
            "Use one kind of machine where results must repeat exactly.",
        )
