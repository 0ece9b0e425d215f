"""A finished job's results, copied whole out of Redis before any of them is used."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.errors import OptionError
from chordcast.pipeline.local import RESULT_ARTIFACTS
from chordcast.pipeline.stage import JobSpec
from chordcast.tables import table_from_bytes
from chordcast.tasks.contents import Contents, contents_of
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.objects import decompressed
from chordcast.tasks.record import JobRecord

LARGEST_COPY_IN_MEMORY = 64_000_000


class CopiedOutput:
    """A `JobOutput`, in memory if it is small and otherwise in a temporary file. Making one may raise Lost."""

    def __init__(self, ledger: Ledger, record: JobRecord, store: str | None) -> None:
        self.spec = stored_spec(ledger, record.id)
        self._chunks = range(record.count("chunks"))
        self._file = tempfile.SpooledTemporaryFile(LARGEST_COPY_IN_MEMORY)  # noqa: SIM115 - it lives as long as this.
        self._spans: dict[tuple[str, int | None], tuple[int, int]] = {}
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        self._copy(contents_of(ledger, record, self.spec.given, store), record)

    def tables(self, name: str) -> Iterator[pa.Table]:
        return map(table_from_bytes, filter(None, (self._read(name, chunk) for chunk in self._chunks)))

    def artifact(self, name: str) -> bytes | None:
        return self._read(name, None)

    def chunks(self) -> Iterator[Collection]:
        return (Collection.from_bytes(decompressed(self._read("", chunk) or b"")) for chunk in self._chunks)

    def _copy(self, contents: Contents, record: JobRecord) -> None:
        stages = record.stages
        makers = [stage.name for stage in stages if record.text(f"has_result:{stage.name}")]
        for name in RESULT_ARTIFACTS:
            if (artifact := contents.artifact(name, makers)) is not None:
                self._add(name, None, artifact)
        has_tables = stages[-1].name not in stages[-1].consumes
        for chunk in self._chunks:
            for name, table in contents.tables(stages[-1].name, chunk).items() if has_tables else ():
                self._add(name, chunk, table)
            self._add("", chunk, contents.compressed_series(chunk))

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
