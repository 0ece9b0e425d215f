"""A job's stored series, tables and artifacts, in each format of the ledger. Reading what is lost raises Lost."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from chordcast.tasks import scripts
from chordcast.tasks.blobs import Blob, Lost, Pieces, cut, wrap
from chordcast.tasks.keys import JobKeys
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.objects import StoredObject, decompressed, put_object
from chordcast.tasks.overlap import Answer, overlapped
from chordcast.tasks.record import REDUCE, JobRecord
from chordcast.tasks.settings import Settings
from chordcast.tasks.store import JobFolder

GIVEN = "given"
_SERIES = "series"
_HEADS_AT_ONCE = 1000
_FORMAT_1_TABLES = ("forecasts", "weights", "problems", "answers", "paths", "scores", "step_scores", "features")


def wrap_input(folder: JobFolder | None, place: str, values: Mapping[str, bytes] | bytes) -> Pieces:
    """A chunk's series, or the artifacts that are given with the job."""
    values = {_SERIES: values} if isinstance(values, bytes) else values
    return wrap(place, values) if folder is None else put_object(folder, place, values)


class Contents:
    """Each chunk of the input, the artifacts given with it, and each unit's result is a blob."""

    def __init__(self, ledger: Ledger, record: JobRecord, given: tuple[str, ...]) -> None:
        self._ledger, self._record, self._given = ledger, record, given
        self._open: Callable[[str, str], Blob | StoredObject] = partial(Blob, partial(ledger.read, record.id))
        self._opened: dict[str, Blob | StoredObject] = {}

    @staticmethod
    def unpacked(stored: bytes) -> bytes:
        """What `stored_series` or `stored_tables` gave, ready to use."""
        return stored

    def each(self, read: Callable[[int], Answer], chunks: Iterable[int]) -> Iterator[Answer]:
        return map(read, chunks)

    def stored_series(self, chunk: int | str) -> bytes:
        return self._open("chunks", str(chunk)).as_stored()[_SERIES]

    def table(self, stage: str, chunk: int, name: str) -> bytes | None:
        """None if the chunk had no such table."""
        return self._open("outputs", f"{stage}/{chunk}").get(name)

    def tables_named(self, stage: str, name: str) -> Iterator[bytes]:
        """Of each chunk that had one."""
        return filter(None, (self.table(stage, chunk, name) for chunk in range(self._record.count("chunks"))))

    def stored_tables(self, stage: str, chunk: int) -> dict[str, bytes]:
        return self._open("outputs", f"{stage}/{chunk}").as_stored()

    def artifact(self, name: str, makers: list[str]) -> bytes | None:
        """From the last of these stages to make one of that name, or else as given. None if it was never made."""
        places = [("artifacts", f"{stage}/{REDUCE}") for stage in reversed(makers)]
        for part, place in [*places, ("chunks", GIVEN)]:
            if place not in self._opened:
                self._opened[place] = self._open(part, place)
            if (value := self._opened[place].get(name)) is not None:
                return value
        return None

    def pieces(self, stage: str, unit: str, values: Mapping[str, bytes]) -> list[Pieces]:
        """A unit's result as it is to be stored."""
        return [wrap(f"{stage}/{unit}", values)]


class InStore(Contents):
    """Each blob is an object in the job's folder, and Redis has only its head."""

    unpacked = staticmethod(decompressed)

    def __init__(self, ledger: Ledger, record: JobRecord, given: tuple[str, ...], folder: JobFolder) -> None:
        super().__init__(ledger, record, given)
        self._folder = folder
        self._object = partial(StoredObject, folder, Settings.from_environment().lease_seconds)
        self._open = lambda part, place: self._object(part, place, ledger.read(record.id, part, place))

    def tables_named(self, stage: str, name: str) -> Iterator[bytes]:
        """A sample leaves most chunks with no table, which their heads show."""
        holders = (stored for stored in self._outputs(stage) if name in stored)
        return filter(None, overlapped(lambda stored: stored.get(name), holders))

    def _outputs(self, stage: str) -> Iterator[StoredObject]:
        count, key = self._record.count("chunks"), JobKeys.of(self._record.id).outputs
        for first in range(0, count, _HEADS_AT_ONCE):
            places = [f"{stage}/{chunk}" for chunk in range(first, min(first + _HEADS_AT_ONCE, count))]
            yield from map(partial(self._object, "outputs"), places, self._ledger.redis.hmget(key, places))

    def each(self, read: Callable[[int], Answer], chunks: Iterable[int]) -> Iterator[Answer]:
        return overlapped(read, chunks)

    def pieces(self, stage: str, unit: str, values: Mapping[str, bytes]) -> list[Pieces]:
        return [put_object(self._folder, f"{stage}/{unit}", values)]


class FirstFormat(Contents):
    """Each value is whole in a field of its own, where release 0.1 writes it and looks for it."""

    def stored_series(self, chunk: int | str) -> bytes:
        return self._input("chunks", str(chunk))

    def table(self, stage: str, chunk: int, name: str) -> bytes | None:
        return self._made("outputs", f"{stage}/{chunk}/{name}", stage, chunk)

    def stored_tables(self, stage: str, chunk: int) -> dict[str, bytes]:
        return {name: table for name in _FORMAT_1_TABLES if (table := self.table(stage, chunk, name)) is not None}

    def artifact(self, name: str, makers: list[str]) -> bytes | None:
        return self._input("artifacts", name) if name in self._given else self._made("artifacts", name)

    def pieces(self, stage: str, unit: str, values: Mapping[str, bytes]) -> list[Pieces]:
        if unit != REDUCE:  # The empty value shows that the chunk is done, even if it has no table.
            values = {f"{stage}/{unit}/{name}": value for name, value in values.items()} | {f"{stage}/{unit}": b""}
        return [cut(field, value, first_bytes=1 << 14) for field, value in values.items()]

    def _input(self, part: str, field: str) -> bytes:
        if (value := self._ledger.read(self._record.id, part, field)) is None:
            raise Lost(part, field)
        return value

    def _made(self, part: str, field: str, stage: str = "", chunk: int = 0) -> bytes | None:
        found = self._ledger.run_undecoded(scripts.READ_FORMAT_1, self._record.id, part, field, stage, chunk)
        if found == 0:
            raise Lost(part, field, field)
        return found if isinstance(found, bytes) else None


def contents_of(ledger: Ledger, record: JobRecord, given: tuple[str, ...], folder: JobFolder | None) -> Contents:
    """`given` names the artifacts that were submitted with the job. `folder` is the job's, if it has a store."""
    if folder:
        return InStore(ledger, record, given, folder)
    return (FirstFormat if record.count("format") == 1 else Contents)(ledger, record, given)
