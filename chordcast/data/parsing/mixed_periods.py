"""Subtotals among the times: quarters beside their months, or years beside their quarters."""

from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, Calendar
from chordcast.data.spellings.written_times import Times

_NAMES = ("days", "weeks", "months", "quarters", "half-years", "years")
_LONGEST = np.array([1, 7, 31, 92, 184])
_MONTHS, _YEARS = 2, 5
_OF_MONTHS = {1: 2, 3: 3, 6: 4, 12: 5}


@dataclass(frozen=True)
class PeriodChoice:
    """The lengths of period to skip, as places in `_NAMES`."""

    kept: int = 0
    skipped: tuple[int, ...] = ()

    def apply(self, times: Times) -> Times:
        if times.lengths is None:
            return times
        kinds = _kinds(times.lengths)
        skipped = times.valid & np.isin(kinds, self.skipped)
        # A bare year among other dates is a slip, unless years are subtotals here.
        return replace(times, valid=times.valid & ((kinds < _YEARS) | (self.kept == _YEARS) | skipped), skipped=skipped)

    def describe(self) -> str:
        return f"{' and '.join(_NAMES[kind] for kind in self.skipped)} among the {_NAMES[self.kept]}"


def choose_periods(sample: Times, named: Calendar | None) -> PeriodChoice:
    """The finest periods are the data, unless --freq names others that the table has."""
    if sample.lengths is None or not sample.valid.any():
        return PeriodChoice()
    stamps, lengths = sample.stamps[sample.valid], sample.lengths[sample.valid]
    kinds = _kinds(lengths)
    finest, *coarser = np.unique(kinds).tolist()
    if coarser and np.mean(kinds == finest) < 0.3:
        return PeriodChoice(int(np.argmax(np.bincount(kinds))))
    fine = np.unique(stamps[kinds == finest])
    held = np.searchsorted(fine, stamps + lengths * DAY) - np.searchsorted(fine, stamps)
    sums = [kind for kind in coarser if np.count_nonzero(held[kinds == kind] > 1) > (finest < _MONTHS)]
    wanted = _OF_MONTHS.get(named.step) if named and named.kind == "months" else None
    kept = wanted if wanted and wanted in sums else finest
    return PeriodChoice(kept, tuple(kind for kind in (finest, *sums) if kind != kept))


def _kinds(lengths: IntArray) -> IntArray:
    return np.searchsorted(_LONGEST, lengths)
