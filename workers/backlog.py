"""The work that waits, in seconds of one process, as a metric for an autoscaler."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from chordcast.errors import BrokerError
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import JobRecord

_CHUNK_SECONDS = 2.0  # what a chunk of the last stage is cut to take


def seconds_of_work(record: JobRecord) -> float:
    """The rest of its stage at the pace so far, and its last stage if that is still to come. Training doesn't count."""
    if record.state != "running" or not record.is_readable:
        return 0.0
    stages, chunks = record.stages[record.count("stage") :], record.count("chunks")
    done, worked = record.count(f"done:{stages[0].name}"), record.time(f"worked:{stages[0].name}")
    pace = worked / done if worked and done else _CHUNK_SECONDS
    return max(chunks - done, 0) * pace + chunks * _CHUNK_SECONDS * (len(stages) > 1)


class Backlog:
    """A Prometheus collector. While Redis is away it gives nothing, which an autoscaler mustn't take for zero."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import GaugeMetricFamily

        with suppress(BrokerError):
            records = filter(None, map(self._ledger.find, self._ledger.unfinished()))
            seconds = sum(map(seconds_of_work, records))
            yield GaugeMetricFamily("chordcast_backlog_seconds", "Work that waits, in seconds of one process", seconds)
