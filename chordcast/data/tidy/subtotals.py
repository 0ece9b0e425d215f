"""Rows and columns that add up others, and would be counted twice or forecast as series of their own."""

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.raw_table import as_text, is_blank, matches
from chordcast.data.spellings.column_names import SUBTOTAL, TOTAL, is_subtotal, is_total
from chordcast.data.tidy.profiles import Profile, row_keys

_ROUNDING, _PROBED_ROWS, _MOST_LABELS = 0.005, 200, 12


def total_columns(series: list[Profile]) -> set[Profile]:
    """Those called Total, and those such as 'North Total' that do sum the columns before them, or all the others."""
    totals = {one for one in series if is_total(one.name.rpartition("/")[2])}
    claimed = [one for one in series if one not in totals and is_subtotal(one.name)]
    if not claimed or len(claimed) > _PROBED_ROWS:
        return totals
    run: list[FloatArray] = []
    whole = [one.head(_PROBED_ROWS).numbers for one in series if one not in totals and one not in claimed]
    for profile in series:
        numbers = profile.head(_PROBED_ROWS).numbers
        if profile in claimed and any(
            len(parts) > 1 and _agree(numbers, np.nansum(parts, 0)) for parts in (run, whole)
        ):
            totals.add(profile)
        run = [] if profile in totals else [*run, numbers]
    return totals


def total_rows(claimed: BoolArray, numbers: FloatArray) -> BoolArray:
    """Which of the rows called such as 'Total Income' do sum the two or more rows above them."""
    are_totals = np.zeros(len(claimed), dtype=bool)
    for start, row in itertools.pairwise([-1, *np.flatnonzero(claimed)]):
        sums = np.cumsum(np.nan_to_num(numbers[start + 1 : row][::-1]), axis=0)[1:]
        are_totals[row] = np.isclose(sums, np.nan_to_num(numbers[row]), rtol=_ROUNDING).all(axis=1).any()
    return are_totals


def _agree(totals: FloatArray, sums: np.ndarray) -> bool:
    known = np.isfinite(totals)
    return bool(known.any() and np.mean(np.isclose(totals[known], sums[known], rtol=_ROUNDING)) >= 0.8)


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
