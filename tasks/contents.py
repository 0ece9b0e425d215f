"""A job's stored series, tables and artifacts, in each format of the ledger. Reading what is lost raises Lost."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial

from chordcast.errors import JobFailedError
from chordcast.tasks import scripts
from chordcast.tasks.blobs import Blob, Lost, Pieces, cut, wrap
from chordcast.tasks.ledger import Ledger
from chordcast.tasks.objects import StoredObject, compressed, put_object
from chordcast.tasks.record import REDUCE, JobRecord
from chordcast.tasks.settings import Settings
from chordcast.tasks.store import JobFolder, store_address

GIVEN = "given"
_SERIES = "series"
_FORMAT_1_TABLES = ("forecasts", "weights", "problems", "answers", "paths", "scores", "step_scores", "features")


class Unseen(JobFailedError):
    """This machine can't see the job's folder in its store."""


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

    def series(self, chunk: int | str) -> bytes:
        return self._open("chunks", str(chunk)).everything()[_SERIES]

    def compressed_series(self, chunk: int) -> bytes:
        return compressed(self.series(chunk))

    def table(self, stage: str, chunk: int, name: str) -> bytes | None:
        """None if the chunk had no such table."""
        return self._open("outputs", f"{stage}/{chunk}").get(name)

    def tables(self, stage: str, chunk: int) -> dict[str, bytes]:
        return self._open("outputs", f"{stage}/{chunk}").everything()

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

    def __init__(self, ledger: Ledger, record: JobRecord, given: tuple[str, ...], own_store: str | None) -> None:
        super().__init__(ledger, record, given)
        self._folder = folder = _folder_of(ledger, record.id, own_store, record.text("store"))
        lateness = Settings.from_environment().lease_seconds
        self._open = self._object = partial(StoredObject, partial(ledger.read, record.id), folder, lateness)

    def compressed_series(self, chunk: int) -> bytes:
        return self._object("chunks", str(chunk)).as_stored(_SERIES)

    def pieces(self, stage: str, unit: str, values: Mapping[str, bytes]) -> list[Pieces]:
        return [put_object(self._folder, f"{stage}/{unit}", values)]


@lru_cache(maxsize=8)
def _folder_of(ledger: Ledger, job_id: str, own_store: str | None, address: str) -> JobFolder:
    if folder := JobFolder.found([own_store, address], job_id, ledger.redis.patience):
        return folder
    raise Unseen(
        f"it can't see the job's input in the store {address}. Mount that, or say where it is with --store or "
        "CHORDCAST_STORE. If the store has lost the input, submit the job again."
    )


class FirstFormat(Contents):
    """Each value is whole in a field of its own, where release 0.1 writes it and looks for it."""

    def series(self, chunk: int | str) -> bytes:
        return self._input("chunks", str(chunk))

    def table(self, stage: str, chunk: int, name: str) -> bytes | None:
        return self._made("outputs", f"{stage}/{chunk}/{name}", stage, chunk)

    def tables(self, stage: str, chunk: int) -> dict[str, bytes]:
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


def contents_of(ledger: Ledger, record: JobRecord, given: tuple[str, ...], store: str | None = None) -> Contents:
    """`given` names the artifacts that were submitted with the job. `store` is where this machine has the store."""
    if record.text("store"):
        return InStore(ledger, record, given, store_address(store))
    return (FirstFormat if record.count("format") == 1 else Contents)(ledger, record, given)
