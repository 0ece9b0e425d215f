"""A job as data, and as stages that this process or a fleet can run with the same result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import pyarrow as pa

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.source import SourceInfo
from chordcast.pipeline.options import Options
from chordcast.tables import Tables

JOB_FORMAT = 3


@dataclass(frozen=True)
class JobSpec:
    """All that defines a job besides its chunks and the artifacts submitted with it."""

    kind: str  # forecast, train, backtest, features or reference
    options: Options
    info: SourceInfo
    given: tuple[str, ...] = ()  # the artifacts submitted with it: "model" or "reference"
    notes: tuple[str, ...] = ()
    format: int = JOB_FORMAT  # a job of an earlier one runs in the stages that it was submitted with
    has_new_series: bool = False  # too short to stand alone, in any window
    foundation: Json | None = None  # the member that joins auto's own pool, where the client found its model
    unknown_items: tuple[tuple[str, str], ...] = ()  # to be ordered, but not in the input; with a message each

    @property
    def command(self) -> str:
        """An order is a forecast that was given items."""
        return "order" if "items" in self.given else self.kind

    @property
    def needs_paths(self) -> bool:
        options = self.options
        return bool(options.keep_paths or options.asks_questions or options.roll_up or self.command == "order")

    def to_json(self) -> Json:
        parts = {"options": self.options.to_json(), "info": self.info.to_json()}
        plain = {
            name: getattr(self, name) for name in ("kind", "format", "has_new_series", "foundation", "unknown_items")
        }
        return {**plain, **parts, "given": list(self.given), "notes": list(self.notes)}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        options, info = Options.from_json(stored["options"]), SourceInfo.from_json(stored["info"])
        later = stored.get("format", 1), stored.get("has_new_series", False), stored.get("foundation")
        unknown = tuple(map(tuple, stored.get("unknown_items", ())))
        return cls(stored["kind"], options, info, tuple(stored["given"]), tuple(stored["notes"]), *later, unknown)


class Workspace(Protocol):
    """What a running stage may ask of whoever runs it."""

    def artifact(self, name: str) -> bytes | None:
        """What was submitted with the job, or returned by an earlier `reduce`."""

    def outputs(self, stage: str, table: str) -> Iterator[pa.Table]:
        """One of a finished stage's tables, chunk by chunk, skipping chunks that lack it."""

    def checkpoint(self, series_id: str) -> None:
        """Called before each series. It raises to stop the task, as when the job is cancelled."""


Map: TypeAlias = Callable[[Collection, Workspace], Tables]


@dataclass(frozen=True)
class Stage:
    """`map` over every chunk, and then `reduce` once. Stages run in order, and the last one's tables are the result.

    Mapping a chunk's consecutive pieces and joining them with `concat_tables` equals mapping it whole.
    """

    name: str  # unique in the job
    task: str  # the kind of work: features, pool, forecast or backtest
    map: Map
    reduce: Callable[[Workspace], dict[str, bytes]] | None = None  # returns artifacts; an InputError fails the job
    consumes: tuple[str, ...] = ()  # stages whose tables aren't needed once `reduce` has returned
    abandon: Callable[[Collection, str], Tables] = lambda series, reason: {}  # for series that crash or hang `map`
    fits_nothing: bool = False  # if so, a series that crashed an earlier stage is safe in this one


class JobOutput(Protocol):
    """A finished job, wherever it is kept."""

    @property
    def spec(self) -> JobSpec: ...

    def tables(self, name: str) -> Iterator[pa.Table]:
        """One of the last stage's tables, in the chunks' order, skipping chunks that lack it."""

    def artifact(self, name: str) -> bytes | None: ...

    def chunks(self) -> Iterator[Collection]:
        """The input, for plots and reports."""


def each_series(chunk: Collection, workspace: Workspace) -> Iterator[tuple[int, str]]:
    """Each series' index and id, with a checkpoint before it."""
    for index, series_id in enumerate(chunk.ids):
        workspace.checkpoint(series_id)
        yield index, series_id
