"""A primary and its replica on loopback, behind sentinels or behind one address as a managed service has them."""

import contextlib
import socket
import threading
from typing import Any, Self

import redis

from scripts.benchmarks.fleet import Fleet, Process, free_port, wait_for


class Address:
    """Forwards each new connection to the port that is `target` at that moment, and leaves older ones alone."""

    def __init__(self, target: int) -> None:
        self.target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near: socket.socket) -> None:
        with near, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as far:
            replies = threading.Thread(target=_forward, args=(far, near), daemon=True)
            replies.start()
            _forward(near, far)
            replies.join()


def _forward(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while block := source.recv(1 << 16):
            sink.sendall(block)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


class Replicated:
    """`fleet` starts workers on the one address, or through sentinels once they are started."""

    def __init__(self, password: str | None = None, **environment: str) -> None:
        self._password, self._cleanup = password, contextlib.ExitStack()
        self.ports: dict[Fleet, int] = {}
        for port in (free_port(), free_port()):
            options = ["--port", str(port), "--repl-diskless-sync-delay", "0", "--masterauth", password or ""]
            self.ports[self._cleanup.enter_context(Fleet(*options, password=password, **environment))] = port
        self.primary, self.replica = self.ports
        self.fleet, self.address = self.primary, Address(self.ports[self.primary])
        self._cleanup.callback(self.address.close)
        self._login = f":{password}@" if password else ""
        self.fleet.url = f"redis://{self._login}127.0.0.1:{self.address.port}/0"
        self.sentinels: dict[Process, Any] = {}
        self.follow()

    def follow(self) -> None:
        """Make the replica follow the primary, and wait until it does."""
        self.replica.redis.replicaof("127.0.0.1", self.ports[self.primary])

        def follows() -> bool:
            is_linked = self.replica.redis.info("replication").get("master_link_status") == "up"
            return is_linked and self.primary.redis.info("replication").get("slave0", {}).get("state") == "online"

        wait_for(follows, "the replica to follow")

    def promote(self) -> None:
        """The replica becomes the primary and gets the address. The former one isn't told until `follow`."""
        self.replica.redis.replicaof("NO", "ONE")
        self.primary, self.replica = self.replica, self.primary
        self.address.target = self.ports[self.primary]

    def start_sentinels(self, count: int) -> None:
        ports = [free_port() for _ in range(count)]
        for port in ports:
            lines = ["bind 127.0.0.1", f"port {port}", f"sentinel monitor main 127.0.0.1 {self.ports[self.primary]} 1"]
            lines += [f"sentinel auth-pass main {self._password}"] if self._password else []
            (settings := self.fleet.folder / f"sentinel-{port}.conf").write_text("\n".join([*lines, ""]))
            sentinel = self.fleet.start([self.fleet.server_program, str(settings), "--sentinel"])
            sentinel.wait_for_line("+slave")
            self.sentinels[sentinel] = redis.Redis("127.0.0.1", port, protocol=2)
        nodes = ";".join(f"sentinel://{self._login}127.0.0.1:{port}/0" for port in ports)
        self.fleet.url = f"{nodes}?master_name=main"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()
