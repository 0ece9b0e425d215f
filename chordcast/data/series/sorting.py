"""The second pass: cells are parsed, and dealt into buckets of whole series that are small enough to sort."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.faults import Faults
from chordcast.data.grids.placement import Rows
from chordcast.data.parsing.staging import Staging
from chordcast.data.parsing.zones import Clock, instants, local_times
from chordcast.data.spool import Scratch, packed, unpacked
from chordcast.data.tidy.series_ids import spaced_twins, tidied

BUCKET_ROWS = 1_000_000
_SAMPLE_ROWS = 300_000


class Buckets:
    def __init__(self, staging: Staging, clock: Clock, scratch: Scratch) -> None:
        self.latest = np.iinfo(np.int64).min  # the last time that has a value
        self.merged: dict[int, int] = {}
        self.notes: list[str] = []
        self._staging, self._clock, self._scratch = staging, clock, scratch
        self._bad_times, self._bad_values = Faults(staging.name), Faults(staging.name)
        self._bucket_of = (np.cumsum(staging.counts) - staging.counts) // BUCKET_ROWS
        self._sample: list[Rows] = []

    def fill(self) -> None:
        staging = self._staging
        renumbering = self._merge_spaced_twins()
        stride = min(int(staging.counts.sum()) // _SAMPLE_ROWS + 1, len(staging.counts))
        for cells in staging.cells():
            codes = renumbering[cells["code"].to_numpy()]
            rows = Rows(codes, self._stamps(cells, self._bad_times), self._values(cells), cells["row"].to_numpy())
            if not (self._bad_times or self._bad_values):
                self.latest = int(rows.stamps.max(initial=self.latest, where=~np.isnan(rows.values)))
                self._sample.append(rows[codes % stride == 0])
                self._deal(rows)
        self._bad_times.raise_any()
        self._bad_values.raise_any("cell" if len(staging.layout.values) > 1 else "row")

    def sample(self) -> Rows:
        """Whole series from all over the input."""
        parts, self._sample = self._sample, []
        return self._in_order(parts)

    def drain(self) -> Iterator[Rows]:
        for bucket in np.unique(self._bucket_of).tolist():
            batches = map(unpacked, self._scratch.drain(bucket))
            if parts := [Rows(*(column.to_numpy() for column in batch.columns)) for batch in batches]:
                rows = self._in_order(parts)
                del parts
                yield rows

    def _deal(self, rows: Rows) -> None:
        buckets = self._bucket_of[rows.codes].astype(np.uint16)
        if np.any(buckets[1:] < buckets[:-1]):
            order = np.argsort(buckets, kind="stable")
            rows, buckets = rows[order], buckets[order]
        edges = [0, *(np.flatnonzero(buckets[1:] != buckets[:-1]) + 1).tolist(), len(buckets)]
        for start, end in zip(edges, edges[1:], strict=False):
            columns = {name: getattr(rows, name)[start:end] for name in _FIELDS}
            self._scratch.put(int(buckets[start]), packed(columns))

    def _in_order(self, parts: list[Rows]) -> Rows:
        rows = Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in _FIELDS)).sorted()
        return (
            _with_second_hours(rows, self._clock.zone) if self._clock.has_repeated_hours and self._clock.zone else rows
        )

    def _stamps(self, cells: pa.RecordBatch, faults: Faults) -> IntArray:
        staging, column = self._staging, cells["time"]
        times = staging.times.parse(column.dictionary)
        stamps, skipped = self._clock.stamps(times)
        indices = column.indices.to_numpy()
        refused = ~times.valid | skipped
        if refused.any() and (bad := refused[indices]).any():
            first = int(np.argmax(bad))
            complaint, remedy = staging.times.explain()
            if times.valid[indices[first]]:
                complaint = f"never happened in {self._clock.zone}, whose clocks skipped that hour"
                remedy = "If the times ignore daylight saving, leave --timezone out."
            names = staging.layout.labels(staging.layout.times)
            place = f"row {cells['row'][first]}, column {' and '.join(map(repr, names))}" if names else "header"
            faults.add(
                place,
                f"{str(column[first].as_py())[:60]!r} {complaint}",
                remedy,
                int(bad.sum()) if names else not faults,
            )
        return stamps[indices]

    def _values(self, cells: pa.RecordBatch) -> FloatArray:
        column, numbers = cells["value"], self._staging.numbers
        if pa.types.is_dictionary(column.type):
            distinct, refused = numbers.parse(column.dictionary)
            indices = column.indices.fill_null(len(distinct)).to_numpy()
            values, bad = np.append(distinct, np.nan)[indices], np.append(refused, False)[indices]
        else:
            values, bad = column.to_numpy(zero_copy_only=False), np.zeros(len(column), dtype=bool)
        if (bad := bad | np.isinf(values)).any():
            first = int(np.flatnonzero(bad)[np.argmin(cells["row"].to_numpy()[bad])])
            text = str(column[first].as_py())
            complaint, remedy = numbers.explain(text)
            place = f"row {cells['row'][first]}, column {self._staging.value_column(cells, first)!r}"
            self._bad_values.add(place, f"{text[:60]!r} {complaint}", remedy, int(bad.sum()))
        return values + 0.0  # so that (0) isn't -0.0

    def _merge_spaced_twins(self) -> IntArray:
        """'Apples' and 'Apples ' are one series typed carelessly, unless both have a row for one time."""
        ids = self._staging.ids
        renumbering, twins = np.arange(len(ids), dtype=np.int32), spaced_twins(ids)
        if not twins:
            return renumbering
        family = np.arange(len(ids))
        family[list(twins)] = list(twins.values())
        seen = []
        for cells in self._staging.cells(last_time=False):
            codes = cells["code"].to_numpy()
            triples = np.column_stack([family[codes], self._stamps(cells, Faults("")), codes])
            seen.append(triples[np.isin(triples[:, 0], list(twins.values()))])
        pairs, counts = np.unique(np.unique(np.concatenate(seen), axis=0)[:, :2], axis=0, return_counts=True)
        overlapping = set(pairs[counts > 1, 0].tolist())
        self.merged = {code: first for code, first in twins.items() if first not in overlapping}
        for code, first in self.merged.items():
            renumbering[code] = first
            ids[first] = ids[code] if ids[code] == tidied(ids[code]) else ids[first]
        if self.merged:
            example = ids[next(iter(self.merged.values()))]
            self.notes.append(f"Ids that differ only in their spaces, as for {example!r}, are one series.")
        return renumbering


_FIELDS = ("codes", "stamps", "values", "numbers")


def _with_second_hours(rows: Rows, zone: str) -> Rows:
    """When clocks go back an hour is written twice, and the row that comes later in time is the second."""
    repeats = np.flatnonzero(rows.continues & (np.diff(rows.stamps) == 0)) + 1
    later = instants(local_times(rows.stamps[repeats], zone), zone, ambiguous="latest")
    numbers = rows.numbers.astype(np.int64)
    is_newest_first = rows.spread(numbers[rows.firsts] > numbers[rows.firsts + rows.counts - 1])[repeats]
    stamps = rows.stamps.copy()
    stamps[repeats - is_newest_first] = later
    return Rows(rows.codes, stamps, rows.values, rows.numbers).sorted()
