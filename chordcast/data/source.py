"""A validated input: what is known about it, and its series in batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from chordcast.arrays import Json, Seasons
from chordcast.data.collection import Collection

# The reason under which `SourceInfo.problems` lists each newcomer.
NEWCOMER = "it has rows in the future table, but no value yet"

Batches = Callable[[], Iterable[Collection]]


@dataclass(frozen=True)
class Column:
    """A covariate or a static column. A category's code is its place in `categories`, which are sorted."""

    name: str
    kind: Literal["number", "flag", "category"]
    categories: tuple[str, ...] = ()
    role: str = "known"  # or past, related, in_stock, floor or cap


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
    covariates: tuple[Column, ...] = ()
    static: tuple[Column, ...] = ()
    scenarios: tuple[str, ...] = ()
    newcomers: int = 0
    counted: bool = False  # whether `ds` numbers the periods
    zone: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd, if the input's dates or --date-format showed it
    key_types: tuple[str, ...] = ()  # of a frame's id and time, which results are given back in
    origin: int | None = None  # the stamp of the table's last period, or of --origin's
    other_columns: tuple[Column, ...] = ()  # which follow the covariates in a collection's arrays

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (*self.covariates, *self.other_columns)

    def place_of(self, role: str) -> int | None:
        return next((place for place, column in enumerate(self.all_columns) if column.role == role), None)

    def to_json(self) -> Json:
        return {name: _nested(value, list) for name, value in asdict(self).items()}

    @classmethod
    def from_json(cls, stored: Json) -> "SourceInfo":
        parts = {name: _nested(value, tuple) for name, value in stored.items()}
        for name in ("covariates", "static", "other_columns"):
            parts[name] = tuple(Column(**column) for column in parts.get(name, ()))
        return cls(**parts)


def _nested(value: Any, sequence: type) -> Any:
    """With every list or tuple, however deep, as a `sequence`."""
    if isinstance(value, dict):
        return {key: _nested(item, sequence) for key, item in value.items()}
    return sequence(_nested(item, sequence) for item in value) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class SeriesKeys:
    """What a side table can name series by. `columns` has each series' cell in the id columns and the static ones."""

    ids: list[str]
    id_columns: tuple[str, ...] = ()
    columns: dict[str, list[str | None]] = field(default_factory=dict)

    def without(self, ids: Iterable[str]) -> "SeriesKeys":
        gone = set(ids)
        return self.take([place for place, name in enumerate(self.ids) if name not in gone]) if gone else self

    def take(self, places: list[int]) -> "SeriesKeys":
        columns = {name: [cells[place] for place in places] for name, cells in self.columns.items()}
        return SeriesKeys([self.ids[place] for place in places], self.id_columns, columns)


class Source:
    """A context manager, because a large input's batches lie in a temporary folder."""

    def __init__(
        self,
        info: SourceInfo,
        batches: Batches,
        close: Callable[[], object] = lambda: None,
        newcomers: Batches = tuple,
        keys: Callable[[], SeriesKeys] | None = None,
    ) -> None:
        self.info = info
        self.columns: dict[str, list[str]] = {}  # a table's, under their jobs
        self._batches, self._newcomers = batches, newcomers
        self._close, self._keys = close, keys

    def batches(self) -> Iterator[Collection]:
        """In the input's order, of bounded size, and as often as wanted."""
        return iter(self._batches())

    def newcomers(self) -> Iterator[Collection]:
        """Series of no points, each starting at the first period that it is to be forecast for."""
        return iter(self._newcomers())

    def keys(self) -> SeriesKeys:
        """Of every series, those in `problems` too."""
        return self._keys() if self._keys else SeriesKeys([name for batch in self.batches() for name in batch.ids])

    def changed(self, info: SourceInfo, change: Callable[[Collection], Collection]) -> "Source":
        """With this done to each batch as it is read. Closing is still up to this source's owner."""
        return Source(
            info, lambda: map(change, self.batches()), newcomers=lambda: map(change, self.newcomers()), keys=self.keys
        )

    def collect(self) -> Collection:
        return Collection.concat(list(self.batches()))

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
