"""A validated input: what is known about it, and its series in batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass

from chordcast.arrays import Json, Seasons
from chordcast.data.collection import Collection


@dataclass(frozen=True)
class SourceInfo:
    """The counts leave out the series in `problems`, which have no usable value and are in no batch."""

    name: str
    series_count: int
    point_count: int
    longest: int
    freq: str | None
    seasons: Seasons
    notes: tuple[str, ...] = ()
    dataset: str | None = None
    problems: tuple[tuple[str, str], ...] = ()

    def to_json(self) -> Json:
        lists = {"seasons": list(self.seasons), "notes": list(self.notes), "problems": list(map(list, self.problems))}
        return asdict(self) | lists

    @classmethod
    def from_json(cls, stored: Json) -> "SourceInfo":
        problems = tuple((name, reason) for name, reason in stored["problems"])
        tuples: Json = {"seasons": tuple(stored["seasons"]), "notes": tuple(stored["notes"]), "problems": problems}
        return cls(**(stored | tuples))


class Source:
    """A context manager, because a large input's batches lie in a temporary folder."""

    def __init__(
        self, info: SourceInfo, batches: Callable[[], Iterable[Collection]], close: Callable[[], object] = lambda: None
    ) -> None:
        self.info = info
        self._batches = batches
        self._close = close

    def batches(self) -> Iterator[Collection]:
        """In the input's order, of bounded size, and as often as wanted."""
        return iter(self._batches())

    def collect(self) -> Collection:
        return Collection.concat(list(self.batches()))

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
