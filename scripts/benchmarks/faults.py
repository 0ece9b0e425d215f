"""The faults that the soak deals to a primary, its replica and their workers. Each has passed when its call returns."""

import contextlib
import os
import random
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from chordcast.tasks.keys import JobKeys
from scripts.benchmarks.failovers import Replicated

_BALLAST = {f"another app's {number}": os.urandom(20_000) for number in range(100)}


class Faults:
    """`evicted` holds every key that Redis was made to lose, and the input's key of a job whose store lost some."""

    def __init__(self, servers: Replicated, chance: random.Random, store: Path | None = None) -> None:
        self._servers, self._fleet, self._chance, self._store = servers, servers.fleet, chance, store
        self.evicted: set[str] = set()
        self._weights: dict[Callable[[], None], int] = {
            self.killed_child: 4,
            self.killed_worker: 1,
            self.killed_workers: 1,
            self.restarted_redis: 2,
            self.planned_failover: 2,
            self.sudden_failover: 2,
            self.full_memory: 2,
            self.dropped_connections: 3,
            self.evictions: 2,
            self.lost_key: 6,
        }
        if store:
            self._weights |= {self.lost_object: 5, self.cut_off_object: 5, self.late_object: 5}
        self._deck: list[Callable[[], None]] = []

    def strike(self) -> str:
        """Dealt like cards, so that even a short run meets many kinds. Returns the fault's name."""
        if not self._deck:
            self._deck = [fault for fault, weight in self._weights.items() for _ in range(weight)]
            self._chance.shuffle(self._deck)
        (fault := self._deck.pop())()
        return fault.__name__.replace("_", " ")

    def killed_child(self) -> None:
        with contextlib.suppress(psutil.NoSuchProcess, IndexError):
            self._chance.choice(self._chance.choice(self._fleet.live_workers()).children()).kill()

    def killed_worker(self) -> None:
        self._chance.choice(self._fleet.live_workers()).kill()
        self._fleet.start_worker(wait=False).wait_for_line(" ready.")

    def killed_workers(self) -> None:
        for worker in (victims := self._fleet.live_workers()):
            worker.kill()
        for worker in [self._fleet.start_worker(wait=False) for _ in victims]:
            worker.wait_for_line(" ready.")

    def restarted_redis(self) -> None:
        self._servers.primary.server.kill()
        self._pause(2)
        self._servers.primary.start_server()
        self._servers.follow()

    def planned_failover(self) -> None:
        """The former primary takes writes for a moment more, and then loses them."""
        self._servers.promote()
        self._pause(1)
        self._servers.follow()

    def sudden_failover(self) -> None:
        self._servers.primary.server.kill()
        self._pause(2)
        self._servers.promote()
        self._servers.replica.start_server()
        self._servers.follow()

    def full_memory(self) -> None:
        self._servers.primary.redis.config_set("maxmemory", 1)
        self._pause(5)
        self._servers.primary.redis.config_set("maxmemory", 0)

    def dropped_connections(self) -> None:
        for kind in ("normal", "pubsub"):
            self._servers.primary.redis.client_kill_filter(_type=kind, skipme=True)

    def evictions(self) -> None:
        """Redis's own, of about a tenth of all keys."""
        redis = self._servers.primary.redis
        redis.mset(_BALLAST)
        redis.config_set("notify-keyspace-events", "Ee")
        with redis.pubsub(ignore_subscribe_messages=True) as notices:
            notices.subscribe("__keyevent@0__:evicted")
            notices.get_message(timeout=5)
            redis.config_set("maxmemory-policy", "allkeys-random")
            memory = redis.info("memory")
            redis.config_set("maxmemory", memory["used_memory"] - memory["mem_not_counted_for_evict"] - 200_000)
            time.sleep(0.1)
            redis.config_set("maxmemory", 0)
            redis.config_set("maxmemory-policy", "noeviction")
            while notice := notices.get_message(timeout=0.2):
                self.evicted.add(notice["data"].decode())
        redis.delete(*_BALLAST)

    def lost_key(self) -> None:
        redis = self._servers.primary.redis
        key = self._chance.choice(sorted(redis.keys("chordcast:job:*")) or [b"nothing"]).decode()
        self.evicted.add(key)
        redis.delete(key)

    def lost_object(self) -> None:
        with contextlib.suppress(IndexError, FileNotFoundError):
            self._victim().unlink()

    def cut_off_object(self) -> None:
        with contextlib.suppress(IndexError, FileNotFoundError):
            os.truncate(victim := self._victim(), victim.stat().st_size // 2)

    def late_object(self) -> None:
        """As on a network's file system. It is back within a lease, so not even an input is lost by it."""
        with contextlib.suppress(IndexError, FileNotFoundError):
            aside = (victim := self._chance.choice(self._objects())).rename(victim.with_name(".late"))
            self._pause(1)
            aside.rename(victim)

    def _objects(self) -> list[Path]:
        return sorted(self._store.glob("*/[!.]*.*")) if self._store else []

    def _victim(self) -> Path:
        victim = self._chance.choice(self._objects())
        if victim.name.count(".") == 1:  # A result's name begins with its stage.
            self.evicted.add(JobKeys.of(victim.parent.name.rpartition("-")[2]).chunks)
        return victim

    def _pause(self, longest: float) -> None:
        time.sleep(self._chance.uniform(0, longest))
