"""Rows dealt into buckets of whole series that are small enough to sort."""

from collections.abc import Iterable

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import local_times
from chordcast.data.grids.placement import Rows
from chordcast.data.parsing.zones import Clock, instants
from chordcast.data.spool import Scratch, packed, unpacked

BUCKET_ROWS = 1_000_000
_FIELDS = ("codes", "stamps", "values", "numbers")


def bucket_numbers(counts: IntArray, covariates: int) -> IntArray:
    """Each series' bucket, from the number of its rows. Wider rows make smaller buckets."""
    return (np.cumsum(counts) - counts) // max(BUCKET_ROWS * len(_FIELDS) // (len(_FIELDS) + covariates), 1)


class Buckets:
    def __init__(self, bucket_of: IntArray, clock: Clock, scratch: Scratch) -> None:
        self._bucket_of, self._clock, self._scratch = bucket_of, clock, scratch

    def deal(self, rows: Rows) -> None:
        buckets: np.ndarray = self._bucket_of[rows.codes].astype(
            np.uint16 if self._bucket_of[-1] < 1 << 16 else np.int64
        )
        if np.any(buckets[1:] < buckets[:-1]):
            order = np.argsort(buckets, kind="stable")
            rows, buckets = rows[order], buckets[order]
        edges = [0, *(np.flatnonzero(buckets[1:] != buckets[:-1]) + 1).tolist(), len(buckets)]
        for start, end in zip(edges, edges[1:] if len(buckets) else [], strict=False):
            columns = {name: getattr(rows, name)[start:end] for name in _FIELDS}
            if rows.covariates is not None:
                columns |= {str(place): column for place, column in enumerate(rows.covariates[start:end].T)}
            self._scratch.put((self, int(buckets[start])), packed(columns))

    def take(self, bucket: int) -> Rows | None:
        """Sorted, and only once."""
        parts = []
        for batch in map(unpacked, self._scratch.drain((self, bucket))):
            codes, stamps, values, numbers, *others = (column.to_numpy() for column in batch.columns)
            parts.append(Rows(codes, stamps, values, numbers, np.column_stack(others) if others else None))
        return in_order(parts, self._clock) if parts else None


def in_order(parts: Iterable[Rows], clock: Clock) -> Rows:
    rows = Rows.joined(list(parts)).sorted()
    return _with_second_hours(rows, clock.zone) if clock.has_repeated_hours and clock.zone else rows


def _with_second_hours(rows: Rows, zone: str) -> Rows:
    """When clocks go back an hour is written twice, and the row that comes later in time is the second."""
    repeats = np.flatnonzero(rows.continues & (np.diff(rows.stamps) == 0)) + 1
    later = instants(local_times(rows.stamps[repeats], zone), zone, ambiguous="latest")
    numbers = rows.numbers.astype(np.int64)
    is_newest_first = rows.spread(numbers[rows.firsts] > numbers[rows.firsts + rows.counts - 1])[repeats]
    stamps = rows.stamps.copy()
    stamps[repeats - is_newest_first] = later
    return Rows(rows.codes, stamps, rows.values, rows.numbers, rows.covariates).sorted()
