"""The table ends where its shape ends. A legend, notes or a second table below it are left out, and named."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray
from chordcast.data.faults import counted
from chordcast.data.raw_table import Block, as_text, cell_text, is_blank, matches
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.numbers import MISSING, looks_like_number

_EARLY_ROWS, _MOST_COLUMNS, _SPARE_LETTERS = 12, 12, 3


def until_its_end(names: list[str], blocks: Iterator[Block], notes: list[str]) -> Iterator[Block]:
    """Adds to `notes` once the end is reached."""
    held = next(blocks, None)
    shape = held and _Shape(names, held)
    while held and shape:
        later = next(blocks, None)
        if later and len(later.rows) < len(held.rows) / 20:  # It may hold only the rest of a legend.
            columns = [pa.concat_arrays(pair) for pair in zip(held.columns, later.columns, strict=True)]
            held = Block(columns, np.r_[held.rows, later.rows])
        elif (end := shape.end_in(held, is_last=later is None)) is None:
            yield held
            held = later
        else:
            yield held.filter(np.arange(len(held.rows)) < end)
            first = ", ".join(filter(None, _cells(held, end))).strip()
            count = len(held.rows) - end + sum(len(rest.rows) for rest in (*filter(None, [later]), *blocks))
            left_out = f"Skipped {counted(count, 'row')} below the table, from row {held.rows[end]} ({first[:60]!r})."
            notes.append(f"{left_out} If that is data too, save it as a table of its own.")
            return


def _cells(block: Block, row: int) -> list[str]:
    return [(cell_text(column[row].as_py()) or "").strip() for column in block.columns[:_MOST_COLUMNS]]


def _counts(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.count_substring_regex(text, pattern).fill_null(0).to_numpy()


class _Shape:
    """The columns whose early cells are numbers or times, each with the fewest digits and most letters that fit it."""

    def __init__(self, names: list[str], first: Block) -> None:
        self._names, self._limits, self._time = names[:_MOST_COLUMNS], dict[int, tuple[int, int]](), None
        heads = [column[: 2 * _EARLY_ROWS] for column in first.columns[:_MOST_COLUMNS]]
        gaps = np.flatnonzero(np.all(list(map(is_blank, heads)), axis=0))
        for place, column in enumerate(heads):
            early = as_text(column[: min(gaps[gaps > 1], default=len(column))]).drop_null()
            early = early.filter(~matches(pc.utf8_trim_whitespace(early), MISSING))[:_EARLY_ROWS]
            is_time = sum(map(looks_like_date, early.to_pylist())) > max(len(early) / 2, 1)
            is_number = matches(early, r"^\W*\d[^a-z]*$") | np.array([*map(looks_like_number, early.to_pylist())], bool)
            if is_time or is_number.sum() > len(early) / 2:
                letters = int(np.median(_counts(early, r"\pL"))) + _SPARE_LETTERS * (1 + 2 * is_time)
                self._limits[place] = (3 if is_time and _counts(early, r"\d").min() > 3 else 1), letters
                self._time = place if is_time and self._time is None else self._time
        self._first = _cells(first, 0) if len(first.rows) else []

    def end_in(self, block: Block, is_last: bool) -> int | None:
        """The first row that isn't the table's."""
        if not self._limits or not len(block.rows):
            return None
        last_row = Block([column[-1:] for column in block.columns[:_MOST_COLUMNS]], block.rows[-1:])
        has_gaps = is_blank(block.columns[max(self._limits)]) & is_blank(block.columns[0])
        if not has_gaps.any() and not (is_last and self._fits(last_row)[1].any()):
            return None
        fits, misfits = self._fits(block)
        filled = np.sum([~is_blank(column) for column in block.columns[:_MOST_COLUMNS]], axis=0)
        rows, is_data = np.arange(len(filled)), fits.any(axis=0) & ((filled > 1) | (len(self._names) == 1))
        # For each row, the latest above it that is blank, and the latest that has several cells.
        gap, wide = (np.r_[-1, np.maximum.accumulate(np.where(each, rows, -1))] for each in (filled == 0, filled > 1))
        is_apart = (gap[:-1] > wide[:-1]) & (np.cumsum(is_data) - is_data > 0)
        is_headed = misfits.all(axis=0) | self._repeats_the_header(block)
        for row in np.flatnonzero(is_apart & is_headed & (filled > 1)):
            if not self._goes_on(block, int(row), rows[row + 1 :][is_data[row + 1 :]][:1], wide[row]):
                return int(wide[row] + 1 + np.argmax(filled[wide[row] + 1 :] > 0))
        if not is_last or not is_data.any():
            return None
        # Below a gap, only a time makes a row the table's. Without a gap, a number does too.
        has_time = is_data if self._time is None else fits[list(self._limits).index(self._time)]
        last = rows[has_time | (is_data & (gap[:-1] < rows[has_time].max(initial=0)))].max(initial=0)
        below = rows[last + 1 :][misfits[:, last + 1 :].any(axis=0)]
        return int(below[0] if gap[below[0]] < last else gap[below[0]] + 1) if len(below) else None

    def _fits(self, block: Block) -> tuple[BoolArray, BoolArray]:
        """(columns, rows): which cells fit their column, and which hold something else."""
        fits, misfits = [], []
        for place, (digits, letters) in self._limits.items():
            text = pc.utf8_trim_whitespace(as_text(block.columns[place])).fill_null("")
            fits.append((_counts(text, r"\pN") >= digits) & (_counts(text, r"\pL") <= letters))
            misfits.append(~fits[-1] & ~matches(text, MISSING))
        return np.array(fits), np.array(misfits)

    def _repeats_the_header(self, block: Block) -> BoolArray:
        place = max(self._limits)
        text = pc.utf8_trim_whitespace(as_text(block.columns[place])).fill_null("")
        return pc.equal(text, self._names[place]).to_numpy(zero_copy_only=False) & bool(self._names[place])

    def _goes_on(self, block: Block, header: int, below: np.ndarray, above: int) -> bool:
        """Whether a header only starts a new page: it is the table's own, above new keys that are written alike."""
        if _cells(block, header) != self._names or not len(below):
            return False
        keys = slice((self._time or 0) + 1)
        new, former = _cells(block, int(below[0])), _cells(block, max(above, 0))
        is_shorter = new[0].isdigit() and former[0].isdigit() and len(new[0]) < len(former[0]) - 1 and not self._time
        has_title = any(any(_cells(block, row)) for row in range(above + 1, header))
        return not (is_shorter or (has_title and new[keys] == self._first[keys]))
