"""From a parsed table, and perhaps a future table, to a Source."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chordcast.arrays import Seasons
from chordcast.data.calendar import Calendar
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.frequency import Frequency, frequency_name
from chordcast.data.grids.placement import Rows
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.table import ParsedTable
from chordcast.data.season_test import SeasonTest
from chordcast.data.series.assembly import Assembler
from chordcast.data.series.choices import choose_grid, choose_seasons, origin_stamp
from chordcast.data.series.drivers import Drivers
from chordcast.data.series.future import Future, input_keys
from chordcast.data.series.future_covariates import Plans, Request
from chordcast.data.series.plausibility import check_gaps, check_lengths, check_names
from chordcast.data.series.sorting import Buckets, bucket_numbers, in_order
from chordcast.data.series.twins import merge_spaced_twins
from chordcast.data.source import NEWCOMER, Batches, SeriesKeys, Source, SourceInfo
from chordcast.data.spool import Scratch
from chordcast.errors import DataError

_SAMPLE_ROWS = 300_000
_UNSEEN, _FORECAST, _NEW = range(3)


class SourceBuilder:
    def __init__(self, table: ParsedTable, future: ParsedTable | None, options: ReadOptions, scratch: Scratch) -> None:
        self._table, self._options, self._scratch = table, options, scratch
        self._merged = merge_spaced_twins(table)
        self._ids = list(table.tidy.ids)
        self._future = None if future is None else Future(future, table, self._ids, self._merged)
        self._drivers = Drivers(table, self._future, len(self._ids), options)
        counts = np.pad(table.tidy.counts, (0, len(self._ids) - len(table.tidy.counts)))
        self._bucket_of = bucket_numbers(counts + (self._future.counts if self._future else 0), len(table.covariates))
        self._buckets = Buckets(self._bucket_of, table.clock, scratch)
        self._latest = int(np.iinfo(np.int64).min)  # the last time that has a value
        self._always_filled = np.array([role == "known" for role in table.tidy.layout.all_roles], dtype=bool)
        self._fates = np.full(len(self._ids), _UNSEEN)
        self._points = self._longest = 0

    def build(self, frequency: Frequency | None, withhold: int, horizon: int | None, runs_to_end: bool) -> Source:
        table, options, future = self._table, self._options, self._future
        grid = choose_grid(table, self._sort(), frequency)
        if self._latest == np.iinfo(np.int64).min:
            raise DataError(f"{table.name} has no values: every one is empty. Choose another column with --value-col.")
        if future:
            future.sort(grid.calendar, self._bucket_of, self._scratch)
        is_years = table.times.reading == "years" and table.times.is_count
        calendar = frequency.calendar if frequency else Calendar("months", 12) if is_years else grid.calendar
        calendar = grid.calendar if grid.calendar.kind == "weekday_cycle" else calendar
        season_test = SeasonTest(withhold) if calendar.kind == "count" and options.season_length is None else None
        request = Request(
            horizon,
            options.origin is not None,
            future.name if future else None,
            self._drivers.covariates,
            future.scenarios if future else (),
            options.aggregate,
            self._always_filled,
            latest=origin_stamp(options.origin, self._latest, table, grid),
            is_backtest=withhold > 0,
            runs_to_end=runs_to_end,
        )
        assembler = Assembler(table, self._ids, grid, options, request)
        for collection in self._assembled(assembler):
            self._store(collection, season_test)
        assembler.raise_any()
        count = int(np.count_nonzero(self._fates == _FORECAST))
        if count == 0:
            raise DataError(f"{table.name} has no value up to --origin {options.origin}. Give a later origin.")
        check_lengths(table, options, count, self._points)
        check_names(table, options, self._ids, frequency_name(calendar))
        check_gaps(table, options, assembler.gaps, self._longest, frequency_name(grid.calendar))
        seasons, season_note = choose_seasons(
            calendar, options, frequency is not None, season_test, count, self._longest
        )
        notes = [*table.notes(), *self._twin_notes(), season_note, *self._drivers.notes(), *assembler.notes()]
        notes += future.notes() if future else []
        info = SourceInfo(
            table.name,
            count,
            self._points,
            self._longest,
            frequency_name(calendar),
            seasons,
            (*notes, *self._absence_notes(), *table.tidy.layout.suggestions()),
            problems=self._problems(),
            covariates=tuple(column for column in request.columns if column.role == "known"),
            other_columns=tuple(column for column in request.columns if column.role != "known"),
            static=self._drivers.static,
            scenarios=request.scenarios,
            newcomers=int(np.count_nonzero(self._fates == _NEW)),
            counted=grid.calendar.kind == "count",
            zone=grid.calendar.zone,
            date_order=table.times.order,
            origin=assembler.origin,
            key_types=table.tidy.key_types,
        )
        stored, new = (_stored(self._scratch, fate, seasons) for fate in (_FORECAST, _NEW))
        source = Source(info, stored, self._scratch.close, new, self._keys)
        source.columns = table.tidy.layout.jobs()
        return source

    def _keys(self) -> SeriesKeys:
        keys, new = input_keys(self._table), self._future.new_keys if self._future else []
        columns = {name: [*cells, *(key[at] for key in new)] for at, (name, cells) in enumerate(keys.columns.items())}
        keys = SeriesKeys(self._ids, keys.id_columns, self._drivers.static_cells() | columns)
        return keys.take([code for code in range(len(self._ids)) if code not in self._merged])

    def _sort(self) -> Rows:
        """Deal every row into its bucket. Returns a sample of whole series from all over the input."""
        counts, sample = self._table.tidy.counts, []
        stride = min(int(counts.sum()) // _SAMPLE_ROWS + 1, len(counts))
        renumbering = np.arange(len(counts), dtype=np.int32)
        is_sampled = renumbering % stride == 0
        renumbering[list(self._merged)] = list(self._merged.values())
        for rows in self._table.rows():
            rows = replace(rows, codes=renumbering[rows.codes]) if self._merged else rows
            has_value = ~np.isnan(rows.values)
            self._latest = int(rows.stamps.max(initial=self._latest, where=has_value))
            if rows.covariates is not None and (is_blank := np.isnan(rows.covariates)).any():
                self._always_filled &= ~is_blank[has_value].any(axis=0)
            sample.append(replace(rows, covariates=None)[is_sampled[rows.codes]])
            self._buckets.deal(rows)
        return in_order(sample, self._table.clock)

    def _assembled(self, assembler: Assembler) -> Iterator[Collection]:
        future = self._future
        numbers, firsts, counts = np.unique(self._bucket_of, return_index=True, return_counts=True)
        for bucket, first, count in zip(numbers.tolist(), firsts, counts, strict=True):
            plans = future.take(bucket, int(first), int(count)) if future else Plans([], [])
            yield from assembler.collections(self._buckets.take(bucket), plans)

    def _store(self, collection: Collection, season_test: SeasonTest | None) -> None:
        fate = _FORECAST if len(collection.values) else _NEW
        self._scratch.put(("collections", fate), self._drivers.with_attributes(collection).to_bytes())
        self._fates[collection.positions] = fate
        self._points += len(collection.values)
        self._longest = max(self._longest, int(collection.lengths.max()))
        if season_test and fate == _FORECAST:
            season_test.show(collection)

    def _problems(self) -> tuple[tuple[str, str], ...]:
        empty = "every value is missing" if self._options.origin is None else "it has no value up to the origin"
        codes = (code for code in np.flatnonzero(self._fates != _FORECAST).tolist() if code not in self._merged)
        return tuple((self._ids[code], NEWCOMER if self._fates[code] == _NEW else empty) for code in codes)

    def _twin_notes(self) -> list[str]:
        examples = [self._ids[first] for first in self._merged.values()][:1]
        return [f"Ids that differ only in their spaces, as for {name!r}, are one series." for name in examples]

    def _absence_notes(self) -> list[str]:
        empty = int(np.count_nonzero(self._fates == _UNSEEN)) - len(self._merged)
        new = int(np.count_nonzero(self._fates == _NEW))
        notes = [f"{counted(empty, 'more series')} had no value at all."] * bool(empty)
        return notes + [f"{counted(new, 'new series')} had rows in the future, but no value yet."] * bool(new)


def _stored(scratch: Scratch, fate: int, seasons: Seasons) -> Batches:
    return lambda: (
        replace(Collection.from_bytes(item), seasons=seasons) for item in scratch.read(("collections", fate))
    )
