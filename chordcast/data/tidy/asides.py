"""Rows that aren't data: blanks, totals, footnotes and repeated headers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.faults import counted
from chordcast.data.raw_table import Block, as_text, is_blank, is_text, mask_of, matches
from chordcast.data.spellings.column_names import MENTIONS_TOTAL, SUBTOTAL, TOTAL
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.numbers import looks_like_number
from chordcast.data.spellings.part_names import clock_in, parts_in
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.profiles import Profile
from chordcast.data.tidy.subtotals import is_total_label, summing_labels, sums_among

_PROBED = 24
_FOOTNOTE = r"^\s*[-_=`~]{3,}\s*$|^\s*[#*©(※注]|[:：]|\S+\s+\S+\s+\S+\s+\S+"
_UNDER_TIMES = (
    r"^\s*(min(imum)?|max(imum)?|median|st(an)?d(ard|\.)? ?dev\w*|count|(source|note|(last )?updated)s?:?)\s*$"
)


def without_blank_rows(block: Block) -> Block:
    blank = _all_blank(block.columns, len(block.rows))
    return block.filter(~blank) if blank.any() else block


def _all_blank(columns: list[pa.Array], count: int) -> BoolArray:
    blank = np.ones(count, dtype=bool)
    for column in columns:
        if not blank.any():
            break
        blank &= is_blank(column)
    return blank


def without_lone_labels(block: Block) -> Block:
    """A block to judge the columns by: a total's or a footnote's empty cells would pass for a series of their own."""
    tail = np.arange(max(len(block.rows) - 10, 1), len(block.rows))
    if len(tail) == 0 or len(block.columns) < 2:
        return block
    ends = [column.take(tail) for column in block.columns]
    odd = np.sum([~is_blank(column) for column in ends], axis=0) <= 1
    for column in filter(is_text, ends[:4]):
        odd |= matches(column, TOTAL)
    keep = np.ones(len(block.rows), dtype=bool)
    keep[tail[odd]] = False
    return block.filter(keep) if odd.any() else block


class Asides:
    def __init__(self, layout: Layout, typed: bool) -> None:
        self._layout, self._typed = layout, typed
        self._count = 0
        self._has_begun = False
        self._example = ""
        self._summing: list[int] | None = None
        self._sums: FloatArray | float = 0.0  # of the earlier blocks' series
        self._no_sums: list[int] = []

    def remove(self, block: Block) -> Block:
        aside = self._beside_times(block) if self._layout.times else self._beside_series(block)
        if self._summing is None:
            self._summing = self._that_do_sum(block)
        for place in self._summing:
            aside |= is_total_label(block.columns[place])
        if not aside.any():
            return block
        first = int(np.argmax(aside))
        cells = [str(cell) for column in block.columns[:6] if (cell := column[first].as_py()) is not None]
        self._example = self._example or f"row {block.rows[first]} ({', '.join(cells)[:60]!r})"
        self._count += int(aside.sum())
        return block.filter(~aside)

    def _that_do_sum(self, block: Block) -> list[int]:
        """A brand may be called Total, so the first block's numbers must bear a label out."""

        def profiles(places: list[int]) -> list[Profile]:
            return [Profile(place, "", block.columns[place]) for place in places]

        layout = self._layout
        if not layout.summing:
            return []
        keys = [place for place in (*layout.ids, *layout.times) if place not in layout.summing]
        return summing_labels(
            profiles(layout.summing), profiles(keys), profiles(layout.values)[len(layout.values) // 2]
        )

    def notes(self) -> list[str]:
        skipped = f"Skipped {counted(self._count, 'row')} of totals, notes or headings, starting with {self._example}."
        kept = [
            f"Row {row} is called a total but isn't the sum of the others, so it is a series." for row in self._no_sums
        ]
        return [skipped] * bool(self._count) + kept[:1]

    def _beside_times(self, block: Block) -> BoolArray:
        layout, time = self._layout, block.columns[self._layout.times[0]]
        places = [place for place in layout.values or layout.covariates if place < len(block.columns)]
        no_time, no_value = is_blank(time), _all_blank([block.columns[place] for place in places], len(time))
        aside = no_time & no_value
        if is_text(time):
            distinct = pc.unique(time).drop_null()
            words = distinct.filter(pc.invert(pc.utf8_is_digit(pc.utf8_slice_codeunits(distinct, -1))))
            labels = words.filter(matches(words, f"{MENTIONS_TOTAL}|{TOTAL}|{_UNDER_TIMES}")).to_pylist()
            labels += distinct.filter(pc.starts_with(distinct, "total", ignore_case=True)).to_pylist()
            labels += distinct.filter(pc.starts_with(distinct, "# ")).to_pylist()
            labels += [layout.names[layout.times[0]]]
            remarks = [cell for cell in pc.unique(time.filter(no_value)).drop_null().to_pylist() if not _is_time(cell)]
            aside |= mask_of(pc.is_in(time, pa.array(labels, pa.string())))
            aside |= no_value & mask_of(pc.is_in(time, pa.array(remarks, pa.string())))
        ids = [block.columns[place] for place in layout.ids]
        if len(ids) > 1 and is_text(ids[0]) and (unfinished := _all_blank(ids[1:], len(time))).any():
            aside |= unfinished & matches(ids[0], SUBTOTAL)
        aside[:1] |= self._is_units_row(block)
        aside[-1:] |= self._is_total_of_times(block)
        if no_time.any():
            for column in filter(is_text, block.columns[:20]):
                aside |= no_time & matches(column, MENTIONS_TOTAL)
            # A bare sum under the last row.
            unlabelled = no_time & _all_blank(ids, len(time)) & ~aside
            if not self._typed and unlabelled.sum() == 1 and (aside | unlabelled)[np.argmax(unlabelled) :].all():
                aside |= unlabelled
        return aside

    def _is_units_row(self, block: Block) -> bool:
        """Such as ",,EUR" under the header."""
        cells = [block.columns[place][0].as_py() for place in (self._layout.times[0], *self._layout.values[:20])]
        is_first, self._has_begun = not self._has_begun, True
        return is_first and all(cell is None or (isinstance(cell, str) and not _is_time(cell)) for cell in cells)

    def _is_total_of_times(self, block: Block) -> bool:
        """A spreadsheet's totals row also sums a column of period numbers."""
        if not self._layout.ids or self._typed or len(block.rows) < 3:
            return False
        ids, time = as_text(block.columns[self._layout.ids[0]]), block.columns[self._layout.times[0]][-1].as_py()
        return (
            bool(matches(ids[-1:], TOTAL)[0])
            and looks_like_number(str(time))
            and ids.index(ids[-1]).as_py() == len(ids) - 1
        )

    def _beside_series(self, block: Block) -> BoolArray:
        layout, count = self._layout, len(block.rows)
        if not layout.ids:
            return np.zeros(count, dtype=bool)
        ids = [as_text(block.columns[place]) for place in layout.ids]
        no_value = _all_blank([block.columns[place] for place in layout.values], count)
        no_id = _all_blank(ids, count)
        aside = no_value & (no_id | matches(ids[0], _FOOTNOTE))
        aside |= mask_of(pc.equal(ids[0], layout.names[layout.ids[0]]))
        labels = [column for column in block.columns[: layout.values[0]] if is_text(column)]
        is_total = np.any([no_id & (not self._typed), *(matches(column, TOTAL) for column in labels)], axis=0)
        claimed = np.any([is_total, *(matches(column, SUBTOTAL) for column in labels)], axis=0) & ~aside
        # A series named Total that comes first is the top of a hierarchy.
        claimed[:1] &= np.ndim(self._sums) > 0
        numbers = np.column_stack([Profile(at, "", block.columns[at]).numbers for at in layout.values[-_PROBED:]])
        numbers[aside | (is_total & ~claimed)] = np.nan
        are_sums = sums_among(claimed, numbers, self._sums) | (claimed & is_total & no_value)
        self._sums = self._sums + np.nansum(numbers[~claimed], axis=0)
        self._no_sums += block.rows[is_total & claimed & ~are_sums].tolist()
        return aside | are_sums


def _is_time(cell: str) -> bool:
    return looks_like_date(cell) or looks_like_number(cell) or bool(parts_in(cell) or clock_in(cell))
