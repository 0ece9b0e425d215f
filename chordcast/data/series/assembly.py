"""The last pass: each sorted bucket becomes regular series."""

from collections.abc import Iterator

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.frequency import frequency_name
from chordcast.data.grids.placement import Grid, Rows, nearest_periods, place
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.staging import Staging
from chordcast.data.series.calendar_checks import CalendarChecks, time_text
from chordcast.data.series.gaps import Gaps
from chordcast.data.series.repeats import Repeats

BATCH_POINTS = 1_000_000


class Assembler:
    def __init__(self, staging: Staging, grid: Grid, options: ReadOptions, latest: int) -> None:
        name, layout, calendar = staging.name, staging.layout, grid.calendar
        # A period without a transaction sold nothing.
        sums_transactions = options.aggregate == "sum" and options.freq is not None
        self._missing = options.missing or ("zero" if sums_transactions else "interpolate")
        self._staging, self._grid, self._latest = staging, grid, latest
        column = f"column {layout.labels(layout.times)[0]!r}" if layout.times else "dates across the top"
        self._checks = CalendarChecks(name, column, staging.ids, calendar, self._missing.startswith("zero"))
        self._repeats = Repeats(name, staging.ids, calendar, options.aggregate, layout.ignored)
        self._gaps = Gaps(name, staging.ids, calendar, self._missing)
        self._is_summed, self._moved = options.aggregate == "sum", 0

    def collections(self, buckets: Iterator[Rows]) -> Iterator[Collection]:
        """Once a fault is found the rest is only counted, and the error comes at the end."""
        for rows in buckets:
            placed = place(self._grid, rows)
            has_value = ~np.isnan(rows.values)
            if not self._checks.passes(rows, placed) or not has_value.any():
                continue
            self._moved += int(placed.moved.sum())
            periods, phases = placed.periods, placed.phases
            if not has_value.all():
                phases = phases[np.logical_or.reduceat(has_value, rows.firsts)]
                rows, periods = rows[has_value], periods[has_value]
            rows, periods = self._repeats.merge(rows, periods)
            if not self._repeats.conflicts:
                yield from self._batches(rows, periods, phases)
        self._checks.raise_any()
        self._repeats.conflicts.raise_any()
        self._gaps.refused.raise_any("period")

    def _batches(self, rows: Rows, periods: IntArray, phases: IntArray) -> Iterator[Collection]:
        """Filling can make a sparse bucket many times larger, so it is done a batch at a time."""
        starts, ends = periods[rows.firsts], periods[rows.firsts + rows.counts - 1]
        table_ends = self._last_periods(phases)
        self._gaps.count_early_ends(int(np.count_nonzero(ends < table_ends)))
        lengths = (np.maximum(ends, table_ends) if self._missing == "zero-to-end" else ends) - starts + 1
        batch_of = (np.cumsum(lengths) - lengths) // (2 * BATCH_POINTS)
        for batch in np.unique(batch_of):
            chosen = batch_of == batch
            mine = rows.spread(chosen)
            part, part_periods = (rows, periods) if chosen.all() else (rows[mine], periods[mine])
            codes = part.codes[part.firsts].astype(np.int64)
            values, observed = self._gaps.fill(part, part_periods, phases[chosen], lengths[chosen])
            yield Collection(
                ids=[self._staging.ids[code] for code in codes.tolist()],
                values=values,
                observed=observed,
                lengths=lengths[chosen],
                positions=codes,
                starts=starts[chosen],
                phases=phases[chosen],
                calendar=self._grid.calendar,
                id_type=self._staging.id_type,
            )

    def _last_periods(self, phases: IntArray) -> IntArray:
        latest = np.full(len(phases), self._latest)
        if self._grid.bins is not None:
            return self._grid.bins.period_of(latest)
        nearest = nearest_periods(self._grid.calendar, latest, phases)
        return nearest - (self._grid.calendar.stamps(nearest, phases) > latest)

    def notes(self) -> list[str]:
        notes = []
        if self._moved:
            kind = frequency_name(self._grid.calendar)
            notes.append(
                f"{counted(self._moved, 'time')} lay slightly off the calendar ({kind}) and went to the nearest period."
            )
        return [*notes, *self._repeats.notes(), *self._unfinished_period(), *self._gaps.notes()]

    def _unfinished_period(self) -> list[str]:
        bins, calendar = self._grid.bins, self._grid.calendar
        if bins is None or not self._is_summed or (calendar.kind != "months" and calendar.step <= DAY):
            return []
        now, next_day = bins.period_of(np.array([self._latest, self._latest + DAY]))
        if now != next_day:
            return []
        return [
            f"The last row is from {time_text(calendar, self._latest)}, part-way through its period. "
            "If that period isn't over, its sum is too low and will drag the forecasts down: remove its rows."
        ]
