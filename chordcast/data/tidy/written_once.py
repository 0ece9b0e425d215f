"""Labels that a pivot table or a printed report writes only where they change."""

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray
from chordcast.data.faults import listed
from chordcast.data.raw_table import Block, as_text, is_blank, is_text
from chordcast.data.spellings.column_names import TIME_NAMES, rank, time_headers
from chordcast.data.spellings.fiscal_years import CarriedYear
from chordcast.data.spellings.part_names import part_named, year_in
from chordcast.data.tidy.id_columns import named_ids
from chordcast.data.tidy.profiles import Profile, distinct_rows
from chordcast.data.tidy.subtotals import is_total_label

_MOST_LABELS, _PROBED_ROWS = 10, 20_000


class WrittenOnce:
    """Judges by the first block which columns these are, and then fills them down in every block."""

    def __init__(self, names: list[str], first: Block) -> None:
        profiles = [
            Profile(place, names[place], column[:_PROBED_ROWS]) for place, column in enumerate(first.columns[:30])
        ]
        self._labels = _label_columns(profiles, set(time_headers(names)))
        self._places = [one.place for one in self._labels if self._is_sparse(one, [p.column for p in profiles])]
        self._carried: dict[int, pa.Array] = {}
        if self._places:
            filled = self._filled([profile.column for profile in profiles])
            labels = [Profile(one.place, one.name, filled[one.place]) for one in self._labels]
            self._places = self._worth_filling(labels)
            self._carried = {}
        self._years = {one.place: CarriedYear() for one in self._labels if _lacks_years(one)}
        self._names = [one.label for one in self._labels if one.place in self._places]

    def fill(self, block: Block) -> Block:
        if not self._places and not self._years:
            return block
        columns = self._filled(block.columns)
        for place, year in self._years.items():
            cells = as_text(columns[place]).to_pylist()
            columns[place] = pa.array([cell and year.complete(cell) for cell in cells], pa.string())
        return Block(columns, block.rows)

    def notes(self) -> list[str]:
        notes = [f"Labels in {listed(self._names)} are written once, and were filled down."] * bool(self._names)
        return notes + ["A period without a year takes the year written above it."] * bool(self._years)

    def _continues(self, place: int, columns: list[pa.Array]) -> BoolArray:
        """The rows that have a finer label, as a total or a footnote hasn't."""
        finer = [~is_blank(columns[one.place]) for one in self._labels if one.place > place]
        if not finer:
            return np.zeros(len(columns[place]), dtype=bool)
        totals = [is_total_label(columns[one.place]) for one in self._labels if one.place < place]
        return np.any(finer, axis=0) & ~np.any(totals, axis=0)

    def _is_sparse(self, profile: Profile, columns: list[pa.Array]) -> bool:
        """A label that is ever repeated on the next row isn't written once, so its blanks are true blanks."""
        blank, continues = is_blank(profile.column), self._continues(profile.place, columns)
        if blank[0] or not (blank & continues).any():
            return False
        codes = profile.codes[continues]
        return not np.any((codes[1:] == codes[:-1]) & ~blank[continues][1:])

    def _worth_filling(self, labels: list[Profile]) -> list[int]:
        """Filling mustn't make two rows one, nor turn an occasional remark into an id."""
        rows = ~is_blank(labels[-1].column) & ~np.any([is_total_label(one.column) for one in labels], axis=0)
        labels = [Profile(one.place, one.name, one.column.filter(rows)) for one in labels]
        if not rows.any() or distinct_rows(labels) < rows.sum():
            return []
        return [
            one.place
            for one in labels
            if one.place in self._places
            and (_is_key(one) or distinct_rows([other for other in labels if other is not one]) < rows.sum())
        ]

    def _filled(self, columns: list[pa.Array]) -> list[pa.Array]:
        filled = list(columns)
        for place in self._places:
            column, count = columns[place], len(columns[place])
            blank, carried = is_blank(column), self._carried.get(place)
            latest = np.maximum.accumulate(np.where(blank, -1, np.arange(count)))
            sources = np.where(blank & self._continues(place, columns), latest, np.arange(count))
            is_carried = carried is not None and carried.type == column.type
            cells = pa.concat_arrays([carried if is_carried else pa.nulls(1, column.type), column])
            filled[place], self._carried[place] = cells.take(sources + 1), cells.take(latest[-1:] + 1)
        return filled


def _label_columns(profiles: list[Profile], periods: set[int]) -> list[Profile]:
    """Those to the left of the first values."""
    labels = []
    for profile in profiles:
        if profile.place in periods or (
            profile.kind == "number" and not _is_key(profile) and not profile.is_row_number
        ):
            break
        labels += [profile] * (profile.kind != "empty" and not profile.is_row_number)
    return labels[:_MOST_LABELS]


def _is_key(profile: Profile) -> bool:
    is_named = named_ids([profile]) or part_named(profile.name) or rank(profile.name, TIME_NAMES) is not None
    return bool(is_named) or profile.kind == "date" or all(map(year_in, as_text(profile.probes[:5]).to_pylist()))


def _lacks_years(profile: Profile) -> bool:
    return is_text(profile.column) and CarriedYear.is_needed(profile.column[:40].drop_null().to_pylist())
