"""Rows and columns that add up others, and would be counted twice or forecast as series of their own."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.raw_table import as_text, is_blank, matches
from chordcast.data.spellings.column_names import SUBTOTAL, TOTAL, is_subtotal, is_total
from chordcast.data.tidy.profiles import Profile, row_keys

_ROUNDING, _PROBED_ROWS, _MOST_LABELS, _LARGEST_GROUP = 0.005, 200, 12, 2000


def total_columns(series: list[Profile]) -> set[Profile]:
    claimed = np.array([is_total(one.name.rpartition("/")[2]) or is_subtotal(one.name) for one in series])
    if not claimed.any():
        return set()
    numbers = np.array([one.head(_PROBED_ROWS).numbers for one in series])
    return {one for one, is_sum in zip(series, sums_among(claimed, numbers), strict=True) if is_sum}


def sums_among(claimed: BoolArray, numbers: FloatArray, earlier: FloatArray | float = 0.0) -> BoolArray:
    """Which of the rows that are called totals do sum the rows just above them, or all the others and `earlier`."""
    parts = np.where(claimed[:, None], 0, np.nan_to_num(numbers))
    sums, found = np.vstack([0 * parts[:1], np.cumsum(parts, axis=0)]), np.zeros(len(claimed), dtype=bool)
    counts = np.r_[0, np.cumsum(~claimed)]
    for row in np.flatnonzero(claimed):
        starts = np.r_[0, max(row - _LARGEST_GROUP, 0) : row]
        # A row that merely equals another is a total only if that one is all of its group.
        is_whole_group = (starts == row - 1) & ((starts == 0) | claimed[starts - 1])
        starts = starts[(counts[row] - counts[starts] > 1) | is_whole_group]
        found[row] = _agree(numbers[row], np.vstack([sums[row] - sums[starts], sums[-1] + earlier])).any()
    return found


def _agree(totals: FloatArray, sums: np.ndarray) -> np.ndarray:
    """For each row of `sums`. Parts that were rounded, or a cell that was withheld, may spoil a few."""
    known = np.isfinite(totals)
    slack = _ROUNDING * np.abs(totals[known]) + np.minimum(0.05 * np.abs(totals[known]), 1.0)
    return np.asarray(np.sum(np.abs(sums[..., known] - totals[known]) <= slack, axis=-1) >= 0.6 * max(known.sum(), 1))


def summing_labels(labels: list[Profile], keys: list[Profile], value: Profile) -> list[int]:
    """The places of the `labels` whose rows called Total add up the rest that share their other labels and `keys`."""
    labels = labels[:_MOST_LABELS]
    marks = {profile: is_total_label(profile.column) for profile in labels}
    found = []
    for profile in (profile for profile in labels if marks[profile].any() and not marks[profile].all()):
        numbers, is_sum = np.nan_to_num(value.numbers), marks[profile]
        is_detail = ~np.any([mark for mark in marks.values() if not mark.all()], axis=0)
        # A label that changes with this one, as a product's name does with its code, can't be held fixed.
        held = [one for one in labels if one is not profile and not marks[one][is_sum].all()]
        held = [one for one in held if not is_blank(one.column)[is_sum].all()]
        groups = row_keys([*keys, *held]) if keys or held else np.zeros(len(numbers), dtype=np.int64)
        sums, counts = (np.bincount(groups, weights * is_detail)[groups] for weights in (numbers, 1))
        if _agree(numbers[is_sum & (counts > 0)], sums[is_sum & (counts > 0)]):
            found.append(profile.place)
    return found


def is_total_label(column: pa.Array) -> BoolArray:
    encoded = column.dictionary_encode()
    words = as_text(encoded.dictionary)
    is_one = matches(words, TOTAL) | matches(words, SUBTOTAL) | matches(words, r"^\W*all\W*$")
    return np.append(is_one, False)[pc.fill_null(encoded.indices, len(words)).to_numpy()]
