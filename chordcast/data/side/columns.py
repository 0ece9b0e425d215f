"""Finding the columns of a side table that say which series each row is about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from chordcast.data.side.matching import Matcher, Selection
from chordcast.data.spellings.column_names import ID_NAMES, rank, simplified
from chordcast.errors import DataError

_PROBES = 50


@dataclass(frozen=True)
class KeyColumns:
    """Places in the side table: of its column of whole ids, and of the columns that the input has too."""

    id: int | None
    keys: dict[str, int]

    @property
    def places(self) -> list[int]:
        return [place for place in (self.id, *self.keys.values()) if place is not None]

    def select(self, matcher: Matcher, cells: Sequence[str]) -> Selection:
        """From a row's cells in the order of `places`."""
        has_id = self.id is not None
        return matcher.select(cells[0] if has_id else "", dict(zip(self.keys, cells[has_id:], strict=True)))


def shared_columns(labels: Mapping[int, str], names: Sequence[str]) -> dict[str, int]:
    """The places of those of `names` that the table has, under the same heading or a loosely equal one."""
    exact = {label: place for place, label in reversed(list(labels.items()))}
    loose = {simplified(label): place for place, label in reversed(list(labels.items())) if label not in names}
    found = {name: exact.get(name, loose.get(simplified(name) or "\0")) for name in names}
    return {name: place for name, place in found.items() if place is not None}


def find_key_columns(matcher: Matcher, labels: Mapping[int, str], cells: Mapping[int, Sequence[str]]) -> KeyColumns:
    """Among the columns that have no other job. `cells` are theirs, as text.

    Failing the input's own names and unique_id, the id is a column that holds the input's ids, or is named like one.
    """
    known = matcher.keys
    keys = shared_columns(labels, list(known.columns))
    free = {place: label for place, label in labels.items() if place not in keys.values()}
    if whole := shared_columns(free, ["unique_id"]):
        return KeyColumns(whole["unique_id"], keys)
    if known.id_columns and keys.keys() >= set(known.id_columns):
        return KeyColumns(None, keys)
    ranks = {place: rank(label, ID_NAMES) for place, label in free.items()}
    shares = {place: _share_of_ids(matcher, cells[place], ranks[place] is not None) for place in free}
    likely = [place for place in free if shares[place] > (0.5 if ranks[place] is None else 0)]
    if not likely and not keys and (known.id_columns or len(matcher.ids) > 1):
        likely = [place for place in free if ranks[place] is not None and any(cells[place])]
    return KeyColumns(max(likely, key=shares.__getitem__, default=None), keys)


def _share_of_ids(matcher: Matcher, cells: Sequence[str], is_named: bool) -> float:
    """Under a heading that isn't an id's, numbers prove nothing: a priority of 1 is no store."""
    probes = [cell for cell in list(dict.fromkeys(cells))[:_PROBES] if cell.strip()]
    return sum((is_named or not cell.isdigit()) and _is_id(matcher, cell) for cell in probes) / max(len(probes), 1)


def _is_id(matcher: Matcher, cell: str) -> bool:
    try:
        return len(matcher.named(cell).series) > 0
    except DataError:  # It fits several keys.
        return True
