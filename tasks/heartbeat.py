"""A call repeated on a thread for as long as a block runs."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chordcast.errors import BrokerError

logger = logging.getLogger(__name__)


@contextmanager
def repeating(call: Callable[[], object], seconds: float) -> Iterator[None]:
    """A call that fails for want of Redis is simply made again next time."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            try:
                call()
            except BrokerError as error:
                logger.debug("%s", error)

    thread = threading.Thread(target=repeat, name="chordcast-heartbeat", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
