"""Several transfers under way at once, so that one process isn't held to a bucket's latency."""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

AT_ONCE = 8
_SECONDS_TO_SETTLE = 2.0

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def overlapped(function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """As `map`: in order, and each error in its turn. At most AT_ONCE items and answers are held."""
    pending = deque[Future[Answer]]()
    try:
        for item in items:
            pending.append(_started(function, item))
            if len(pending) == AT_ONCE:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        wait(pending, _SECONDS_TO_SETTLE)  # The caller may be about to remove what they write.


def _started(function: Callable[[Item], Answer], item: Item) -> Future[Answer]:
    """On a daemon thread. An executor's would keep an interrupted program alive for as long as an outage lasts."""
    future = Future[Answer]()

    def run() -> None:
        try:
            future.set_result(function(item))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return future
