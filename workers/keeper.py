"""Runs the private server and its worker, and removes them and their folder when the client goes, however it goes.

    python -m chordcast.workers.keeper FOLDER SERVER_BINARY CONCURRENCY [store]

The client holds this process's standard input open. It imports little, since every private run waits for it.
"""

import contextlib
import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

MOST_WORKER_STARTS = 5
POLL_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1


def socket_path(folder: Path) -> Path:
    return folder / "redis.sock"


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _start(command: list[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, process_group=0, preexec_fn=die_with_parent)


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _client_is_gone(client: int) -> bool:
    """A fork of the client may keep the pipe open, so the parent's id is watched as well."""
    readable, _, _ = select.select([sys.stdin], [], [], POLL_SECONDS)
    return bool(readable) or os.getppid() != client


def _clean_store(folder: Path) -> None:
    from chordcast.tasks.broker import Broker
    from chordcast.tasks.cleaning import clean_all
    from chordcast.tasks.ledger import Ledger

    clean_all(Ledger(Broker("redis+socket", path=str(socket_path(folder))), patience=0))


def keep(folder: Path, binary: str, concurrency: str, has_store: bool) -> None:
    client = os.getppid()
    listening = ["--port", "0", "--unixsocket", str(socket_path(folder)), "--unixsocketperm", "700"]
    storage = ["--dir", str(folder), "--save", "", "--appendonly", "no", "--maxmemory-policy", "noeviction"]
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        server = _start([binary, *listening, *storage, "--loglevel", "warning"])
        cleanup.callback(_kill_group, server)
        if has_store:
            cleanup.callback(_clean_store, folder)
        for _ in range(MOST_WORKER_STARTS):
            worker = _start([sys.executable, "-P", "-m", "chordcast.workers.private_worker", str(folder), concurrency])
            try:
                while worker.poll() is None:
                    if server.poll() is not None or _client_is_gone(client):
                        return
            finally:
                _kill_group(worker)


if __name__ == "__main__":
    for ending in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(ending, lambda *_: sys.exit(1))
    keep(Path(sys.argv[1]), sys.argv[2], sys.argv[3], has_store="store" in sys.argv[4:])
