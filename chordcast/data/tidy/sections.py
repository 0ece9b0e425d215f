"""Groups written as headings among their own rows, as a compact pivot has North above its Bolts and Nuts."""

from collections import Counter

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.raw_table import Block, is_text
from chordcast.data.spellings.column_names import is_total, time_headers
from chordcast.data.tidy.profiles import Profile

_MOST_ROWS, _LARGEST_GROUP, _PROBED_PERIODS = 20_000, 1000, 12
NOTE = "Rows that head a group were left out, and their names put before those of the rows beneath."


def under_sections(names: list[str], block: Block) -> Block | None:
    """With ids such as North/Bolts, where one column of labels repeats them and headings tell the repeats apart."""
    if len(block.rows) > _MOST_ROWS or not is_text(block.columns[0]) or (periods := time_headers(names))[:1] != [1]:
        return None
    labels = [(cell or "").strip() for cell in block.columns[0].to_pylist()]
    counts = Counter(label for label in labels if label and not is_total(label))
    if max(counts.values(), default=0) < 2:
        return None
    numbers = np.column_stack([Profile(at, "", block.columns[at]).numbers for at in periods[-_PROBED_PERIODS:]])
    heads = _heads(numbers) & np.array([counts[label] == 1 for label in labels])
    ids, section = [], ""
    for label, is_head in zip(labels, heads, strict=True):
        section = label if is_head else section
        ids.append(f"{section}/{label}" if section and label in counts else label)
    named = [name for name, label in zip(ids, labels, strict=True) if label in counts]
    if not heads[0] or len(set(named)) < len(named):
        return None
    return Block([pa.array(ids, pa.string()), *block.columns[1:]], block.rows).filter(~heads)


def _heads(numbers: FloatArray) -> BoolArray:
    """The empty rows if the first is one. Otherwise each that is the sum of those up to the next."""
    empty = np.asarray(np.isnan(numbers).all(axis=1))
    if empty[0]:
        return empty
    heads, row, numbers = np.zeros(len(numbers), dtype=bool), 0, np.nan_to_num(numbers)
    while row < len(numbers):
        sums = np.cumsum(numbers[row + 1 : row + _LARGEST_GROUP], axis=0)
        misses = np.abs(sums - numbers[row]).sum(axis=1)
        if not len(misses) or misses.min() > 0.005 * np.abs(numbers[row]).sum():
            break
        heads[row] = True
        row += 2 + int(np.flatnonzero(misses == misses.min())[-1])
    return heads
