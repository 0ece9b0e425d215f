"""What the sentinels say about a primary."""

from contextlib import closing, suppress
from typing import Any, NamedTuple

from redis import RedisError

from chordcast.tasks.broker import Broker

_UNSETTLED = {"failover_in_progress", "force_failover", "o_down"}


class View(NamedTuple):
    """One sentinel's. The epoch rises with every failover."""

    primary: tuple[str, int]
    epoch: int
    is_settled: bool
    replicas: int  # that follow the primary and could be promoted


def views_of_primary(broker: Broker) -> list[View]:
    """From every sentinel that answers and knows the primary's name, whether the URL lists it or another does."""
    views = []
    listed, others = set(broker.addresses), set[tuple[str, int]]()
    for addresses in (listed, others):
        sentinels: list[Any] = broker.sentinels(sorted(addresses)).sentinels
        for sentinel in sentinels:
            with suppress(RedisError, OSError), closing(sentinel):
                # redis 6.4 fails in its own methods for these commands.
                state = sentinel.execute_command("SENTINEL MASTER", broker.master_name)
                replicas = sum(map(_is_following, sentinel.execute_command("SENTINEL SLAVES", broker.master_name)))
                is_settled = not _UNSETTLED & set(state["flags"].split(","))
                views.append(View((state["ip"], state["port"]), state["config-epoch"], is_settled, replicas))
                if addresses is listed:
                    peers = sentinel.execute_command("SENTINEL SENTINELS", broker.master_name)
                    others |= {(peer["ip"], peer["port"]) for peer in peers if peer["flags"] == "sentinel"} - listed
    return views


def _is_following(replica: dict[str, object]) -> bool:
    return replica["flags"] == "slave" and replica.get("master-link-status") == "ok"
