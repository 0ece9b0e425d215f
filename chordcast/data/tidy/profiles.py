"""What a column's contents say about its job, judged from the table's first block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import IntArray
from chordcast.data.grids.inference import regularity
from chordcast.data.raw_table import as_text, is_blank, is_numeric, is_text, matches
from chordcast.data.spellings.column_names import is_unnamed, rank
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.numbered_times import as_numbers, choose_reading, read_numbers
from chordcast.data.spellings.numbers import numeric_share, plain_floats

_PROBES = 300

Kind = Literal["empty", "date", "number", "text"]


@dataclass(eq=False)
class Profile:
    place: int
    name: str
    column: pa.Array

    @property
    def label(self) -> str:
        return self.name or f"column {self.place + 1}"

    def head(self, count: int) -> "Profile":
        return self if len(self.column) <= count else Profile(self.place, self.name, self.column[:count])

    @cached_property
    def probes(self) -> pa.Array:
        filled = np.flatnonzero(~is_blank(self.column))
        return self.column.take(filled[:: max(len(filled) // _PROBES, 1)])

    @cached_property
    def kind(self) -> Kind:
        probes = self.probes
        if len(probes) == 0:
            return "empty"
        if pa.types.is_timestamp(probes.type):
            return "date"
        if plain_floats(probes) is not None and not pa.types.is_boolean(probes.type):
            return "text" if self._has_leading_zeros() else "number"
        share = numeric_share(as_text(probes))
        if np.isnan(share):
            return "empty"
        if share > 0.5:
            # Ids such as 17 and A4 repeat; measurements with a few slips among them mostly don't.
            has_few_slips = (1 - share) * len(probes) < max(2.5, len(probes) / 20)
            is_varied = 2 * len(pc.unique(probes)) > len(probes)
            return "number" if (has_few_slips or is_varied) and not self._has_leading_zeros() else "text"
        return "date" if np.mean([looks_like_date(cell) for cell in as_text(probes)[:60].to_pylist()]) > 0.5 else "text"

    def _has_leading_zeros(self) -> bool:
        return is_text(self.probes) and matches(self.probes, r"^0\d\d+$").mean() > 0.2

    @cached_property
    def whole_numbers(self) -> IntArray | None:
        """The distinct values, if they are integers."""
        if self.kind != "number":
            return None
        text = pc.utf8_trim_whitespace(as_text(pc.unique(self.column).drop_null()))
        is_whole = matches(text, r"^-?\d{1,18}$")
        if np.any(~is_whole & matches(text, r"^\W*\d")):
            return None
        return np.unique(text.filter(is_whole).cast(pa.int64()).to_numpy()) if is_whole.any() else None

    @property
    def could_number_periods(self) -> bool:
        """Consecutive whole numbers, or numbers that spell a regular calendar."""
        if self.kind != "number":
            return False
        values, is_number = as_numbers(as_text(pc.unique(self.column).drop_null()))
        numbers: np.ndarray = np.unique(values[is_number])
        if len(numbers) < 3:
            return False
        reading = choose_reading(numbers, self.name, False, False)
        stamps, valid = read_numbers(numbers, reading)
        if reading == "count":
            return bool(valid.all() and np.mean(np.diff(stamps) == 1) >= 0.9)
        return regularity(stamps[valid], None) >= 0.7

    @property
    def is_row_number(self) -> bool:
        """As a frame's index is, once written to a file."""
        is_nameless = is_unnamed(self.name) or self.name.lower() in ("index", "#", "row", "no.")
        return is_nameless and self.whole_numbers is not None and self.distinct == len(self.column)

    @cached_property
    def codes(self) -> IntArray:
        column = self.column if is_text(self.column) or is_numeric(self.column) else as_text(self.column)
        return column.dictionary_encode(null_encoding="encode").indices.to_numpy().astype(np.int64)

    @property
    def distinct(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @property
    def is_in_runs(self) -> bool:
        """Whether each value's rows stand together."""
        return bool(np.all(np.diff(self.codes) >= 0))


def distinct_rows(profiles: list[Profile]) -> int:
    """How many different combinations these columns hold."""
    key, count = np.zeros(len(profiles[0].column), dtype=np.int64), 0
    for profile in profiles:
        distinct, key = np.unique(key * profile.distinct + profile.codes, return_inverse=True)
        count = len(distinct)
    return count


def best_named(profiles: list[Profile], groups: Sequence[str]) -> list[Profile]:
    ranks = {profile: place for profile in profiles if (place := rank(profile.name, groups)) is not None}
    return [profile for profile, place in ranks.items() if place == min(ranks.values())]
