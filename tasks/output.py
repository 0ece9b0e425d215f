"""A finished job's tables, read chunk by chunk from Redis or from a copy that outlives the job."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.errors import JobFailedError, OptionError
from chordcast.pipeline.stage import JobSpec
from chordcast.tables import table_from_bytes
from chordcast.tasks.keys import output_field
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import JobRecord

LARGEST_COPY_IN_MEMORY = 64_000_000
_PARTS = ("chunks", "outputs", "artifacts")


@dataclass(frozen=True)
class StoredOutput:
    """A `JobOutput`. `read` gives a stored value by its part and field."""

    spec: JobSpec
    record: JobRecord
    read: Callable[[str, str], bytes | None]

    def tables(self, name: str) -> Iterator[pa.Table]:
        stage = self.record.stages[-1].name
        for chunk in range(self.record.count("chunks")):
            if (stored := self.read("outputs", output_field(stage, chunk, name))) is not None:
                yield table_from_bytes(stored)

    def artifact(self, name: str) -> bytes | None:
        return self.read("artifacts", name)

    def chunks(self) -> Iterator[Collection]:
        for chunk in range(self.record.count("chunks")):
            yield Collection.from_bytes(self.read("chunks", str(chunk)) or b"")


def streamed_output(ledger: Ledger, record: JobRecord) -> StoredOutput:
    """Readable for as long as the job is in Redis."""
    _check_whole(ledger, record)
    return StoredOutput(stored_spec(ledger, record), record, lambda part, field: ledger.read(record.id, part, field))


def copied_output(ledger: Ledger, record: JobRecord) -> StoredOutput:
    """In memory if it is small, and otherwise in a temporary file."""
    copy = _Copy()
    for part in _PARTS:
        for field in ledger.fields(record.id, part):
            copy.add(part, field, ledger.read(record.id, part, field) or b"")
    _check_whole(ledger, record)
    return StoredOutput(stored_spec(ledger, record), record, copy.read)


def stored_spec(ledger: Ledger, record: JobRecord) -> JobSpec:
    """Results can be read even where the submitter's own pool members are not installed."""
    stored = ledger.spec(record.id)
    try:
        return JobSpec.from_json(stored)
    except OptionError:
        return JobSpec.from_json(stored | {"options": stored["options"] | {"pool": []}})


def _check_whole(ledger: Ledger, record: JobRecord) -> None:
    """A Redis that evicts keys could otherwise pass off an empty result as the job's."""
    has_tables = record.count("chunks") and not record.stages[-1].reduces
    if not ledger.fields(record.id, "outputs" if has_tables else "artifacts") and record.count("series"):
        ledger.record(record.id)
        raise JobFailedError(
            f"Redis has dropped the results of job {record.id}. `chordcast doctor` checks its settings."
        )


class _Copy:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(LARGEST_COPY_IN_MEMORY)  # noqa: SIM115 - it lives as long as this.
        self._places: dict[tuple[str, str], tuple[int, int]] = {}
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def add(self, part: str, field: str, value: bytes) -> None:
        self._places[part, field] = self._file.tell(), self._file.write(value)

    def read(self, part: str, field: str) -> bytes | None:
        if (part, field) not in self._places:
            return None
        start, size = self._places[part, field]
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)
