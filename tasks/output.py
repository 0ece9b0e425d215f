"""A finished job's results, copied whole out of Redis or its store before any of them is used."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.errors import DataError, OptionError
from chordcast.pipeline.local import RESULT_ARTIFACTS
from chordcast.pipeline.stage import JobSpec
from chordcast.tables import table_from_bytes
from chordcast.tasks.contents import Contents, contents_of
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.record import JobRecord
from chordcast.tasks.store import folder_of

LARGEST_COPY_IN_MEMORY = 64_000_000
_SERIES = ""  # No table has this name.


class CopiedOutput:
    """A `JobOutput`, in memory if it is small and otherwise in a temporary file. Making one may raise Lost."""

    def __init__(self, ledger: Ledger, record: JobRecord, store: str | None) -> None:
        self.spec = stored_spec(ledger, record.id)
        self._chunks = range(record.count("chunks"))
        self._file = tempfile.SpooledTemporaryFile(LARGEST_COPY_IN_MEMORY)  # noqa: SIM115 - it lives as long as this.
        self._spans: dict[tuple[str, int | None], tuple[int, int]] = {}
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        address = record.text("store")
        folder = folder_of(record.id, address, store, ledger.redis.patience) if address else None
        contents = contents_of(ledger, record, self.spec.given, folder)
        self._unpacked = contents.unpacked  # What came compressed stays so until it is used.
        try:
            self._copy(contents, record)
            self._file.flush()
        except OSError as error:
            raise DataError(
                f"The results of job {record.id} are copied to {tempfile.gettempdir()}, which failed: "
                f"{error.strerror}. Set TMPDIR to a folder with room, and fetch them again."
            ) from None

    def tables(self, name: str) -> Iterator[pa.Table]:
        return map(table_from_bytes, self._of_each_chunk(name))

    def artifact(self, name: str) -> bytes | None:
        return self._read(name, None)

    def chunks(self) -> Iterator[Collection]:
        return map(Collection.from_bytes, self._of_each_chunk(_SERIES))

    def _of_each_chunk(self, name: str) -> Iterator[bytes]:
        return map(self._unpacked, filter(None, (self._read(name, chunk) for chunk in self._chunks)))

    def _copy(self, contents: Contents, record: JobRecord) -> None:
        stages = record.stages
        makers = [stage.name for stage in stages if record.text(f"has_result:{stage.name}")]
        for name in RESULT_ARTIFACTS:
            if (artifact := contents.artifact(name, makers)) is not None:
                self._add(name, None, artifact)
        has_tables = stages[-1].name not in stages[-1].consumes

        def fetched(chunk: int) -> dict[str, bytes]:
            tables = contents.stored_tables(stages[-1].name, chunk) if has_tables else {}
            return tables | {_SERIES: contents.stored_series(chunk)}

        for chunk, values in enumerate(contents.each(fetched, self._chunks)):
            for name, value in values.items():
                self._add(name, chunk, value)

    def _add(self, name: str, chunk: int | None, value: bytes) -> None:
        self._spans[name, chunk] = self._file.tell(), self._file.write(value)

    def _read(self, name: str, chunk: int | None) -> bytes | None:
        if (name, chunk) not in self._spans:
            return None
        start, size = self._spans[name, chunk]
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


def stored_spec(ledger: Ledger, job_id: str) -> JobSpec:
    """Results can be read even where the submitter's own pool members are not installed."""
    stored = ledger.spec(job_id)
    try:
        return JobSpec.from_json(stored)
    except OptionError:
        return JobSpec.from_json(stored | {"options": stored["options"] | {"pool": []}})
