"""What a column's contents say about its job, judged from the table's first block."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.grids.inference import regularity
from chordcast.data.raw_table import Block, RawTable, as_text, is_blank, is_numeric, is_text, matches
from chordcast.data.spellings.column_names import is_unnamed, rank
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.numbered_times import as_numbers, choose_reading, read_numbers
from chordcast.data.spellings.numbers import COMMA, POINT, cleaned, means_missing, numeric_share, plain_floats

_PROBES = 300
_USUAL_NUMBER = re.compile(r"-?((0|[1-9][0-9]*)([.,][0-9]+)?|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?)")

Kind = Literal["empty", "date", "number", "text"]


@dataclass(eq=False)
class Profile:
    place: int
    name: str
    column: pa.Array
    is_key: bool = False  # whether a frame has it in its index, beside the time

    @property
    def label(self) -> str:
        return self.name or f"column {self.place + 1}"

    def head(self, count: int) -> "Profile":
        return self if len(self.column) <= count else replace(self, column=self.column[:count])

    @cached_property
    def probes(self) -> pa.Array:
        filled = np.flatnonzero(~is_blank(self.column))
        return self.column.take(filled[:: max(len(filled) // _PROBES, 1)])

    @cached_property
    def kind(self) -> Kind:
        probes = self.probes
        if len(probes) == 0:
            return "empty"
        if pa.types.is_temporal(probes.type):
            return "date"
        if plain_floats(probes) is not None and not pa.types.is_boolean(probes.type):
            return "text" if self._has_leading_zeros() else "number"
        if is_text(probes) and (plain := _plain_kind(probes.to_pylist())):
            return plain
        share = numeric_share(as_text(probes))
        if np.isnan(share):
            return "empty"
        if share > 0.5:
            # Ids such as 17 and A4 repeat; measurements with a few slips among them mostly don't.
            has_few_slips = (1 - share) * len(probes) < max(2.5, len(probes) / 20)
            is_varied = 2 * len(pc.unique(probes)) > len(probes)
            return "number" if (has_few_slips or is_varied) and not self._has_leading_zeros() else "text"
        if share > 0 and self._is_mostly_one_word():
            return "number"
        return "date" if np.mean([looks_like_date(cell) for cell in as_text(probes)[:60].to_pylist()]) > 0.5 else "text"

    def _is_mostly_one_word(self) -> bool:
        """Varied numbers among a word for 'missing' that isn't known: an error must name it, not drop the column."""
        text = as_text(self.probes)
        is_number = matches(text, r"^\W*\d[\d.,]*\W*$")
        words, numbers = (len(pc.unique(text.filter(part))) for part in (~is_number, is_number))
        return words <= 2 and numbers >= max(4, is_number.sum() / 2)

    @cached_property
    def numbers(self) -> FloatArray:
        """Roughly, for comparing columns before their spelling is decided. NaN where unreadable."""
        floats = plain_floats(self.column)
        if floats is None:
            text = cleaned(as_text(self.column))
            has_commas = np.any(matches(text, COMMA) & ~matches(text, POINT))
            digits = pc.replace_substring_regex(text, "[. '’]" if has_commas else "[, '’]", "")
            digits = pc.replace_substring(digits, ",", ".")
            floats = pc.if_else(matches(digits, r"^-?\d+(\.\d+)?$"), digits, None).cast(pa.float64())
        return floats.to_numpy(zero_copy_only=False)

    def _has_leading_zeros(self) -> bool:
        cells = self.probes.to_pylist() if is_text(self.probes) else ()
        return sum(cell[0] == "0" and len(cell) > 2 and cell.isdigit() for cell in cells) > 0.2 * len(cells)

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

    @cached_property
    def _as_periods(self) -> str | None:
        """How its numbers are read as periods, if they are consecutive or spell a regular calendar."""
        if self.kind != "number":
            return None
        values, is_number = as_numbers(as_text(pc.unique(self.column).drop_null()))
        numbers: np.ndarray = np.unique(values[is_number])
        if len(numbers) < 3:
            return None
        reading = choose_reading(numbers, self.name, False, False)
        stamps, valid = read_numbers(numbers, reading)
        if reading == "count":
            return reading if valid.all() and np.mean(np.diff(stamps) == 1) >= 0.9 else None
        return reading if regularity(stamps[valid], None) >= (0.3 if reading.startswith("yyyymmdd") else 0.7) else None

    @property
    def could_number_periods(self) -> bool:
        return self._as_periods is not None

    @property
    def spells_dates(self) -> bool:
        return (self._as_periods or "").startswith("yyyy")

    @property
    def is_in_steps(self) -> bool:
        """Whether most rows repeat or follow on from the row before."""
        steps = np.diff(np.unique(self.numbers, return_inverse=True)[1])
        return bool(max(np.mean((steps == 0) | (steps == sign)) for sign in (1, -1)) >= 0.7 and np.mean(steps != 0) > 0)

    @property
    def is_balanced(self) -> bool:
        """Whether its values are about equally common."""
        counts = np.bincount(self.codes)
        return bool(np.mean(counts == counts.max()) >= 0.5 or counts.min() >= 0.8 * counts.max())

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


def _plain_kind(cells: list[str]) -> Kind | None:
    """The usual cases, since Arrow's patterns are slow to set up for each of many thousand columns."""
    others = {cell for cell in cells if not _USUAL_NUMBER.fullmatch(cell)}
    if all(map(means_missing, others)):
        return "number" if set(cells) - others else "empty"
    return None if any(re.search(r"\d|^\W*[$€£-]", cell) for cell in cells) else "text"


def profiles_of(raw: RawTable, block: Block, missing_codes: Sequence[str] = ()) -> list[Profile]:
    """With the user's words for a missing value blanked, so that a column full of one is still of numbers."""
    codes = pa.array([code.lower() for code in missing_codes], pa.string())
    profiles = []
    for place, column in enumerate(block.columns):
        if len(codes) and is_text(column):
            column = pc.if_else(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(column)), codes), None, column)
        profiles.append(Profile(place, raw.names[place], column, place in raw.keys))
    return profiles


def row_keys(profiles: list[Profile]) -> IntArray:
    """A number for each combination that these columns hold, from 0."""
    key = profiles[0].codes
    for profile in profiles[1:]:
        key = pa.array(key * profile.distinct + profile.codes).dictionary_encode().indices.to_numpy().astype(np.int64)
    return key


def distinct_rows(profiles: list[Profile]) -> int:
    return int(row_keys(profiles).max(initial=-1)) + 1


def best_named(profiles: list[Profile], groups: tuple[str, ...]) -> list[Profile]:
    ranks = {profile: place for profile in profiles if (place := rank(profile.name, groups)) is not None}
    best = min(ranks.values(), default=None)
    return [profile for profile, place in ranks.items() if place == best]
