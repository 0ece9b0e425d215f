"""Several rows for one series and period."""

import numpy as np

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import DAY, HOUR, Calendar, month_of, weekday
from chordcast.data.faults import Faults, counted, listed
from chordcast.data.grids.placement import Rows
from chordcast.data.options import ReadOptions
from chordcast.data.series.calendar_checks import time_text
from chordcast.data.tidy.layout import Layout


class Repeats:
    def __init__(self, name: str, ids: list[str], calendar: Calendar, options: ReadOptions, layout: Layout) -> None:
        self.conflicts = Faults(name)
        self._ids, self._calendar, self._aggregate, self._layout = ids, calendar, options.aggregate, layout
        self._merged = 0

    def merge(self, rows: Rows, periods: IntArray) -> tuple[Rows, IntArray]:
        """One row a period. No value is missing."""
        repeated = rows.continues & (periods[1:] == periods[:-1])
        if not repeated.any():
            return rows, periods
        self._merged += int(repeated.sum())
        firsts = np.flatnonzero(np.concatenate([[True], ~repeated]))
        counts = np.diff(firsts, append=len(periods))
        if self._aggregate is None:
            self._find_conflicts(rows, repeated)
        if self._aggregate in ("sum", "mean"):
            # Summed in order of size, so that row order can't change the last digit.
            ordered = rows.values[np.lexsort((rows.values, np.repeat(firsts, counts)))]
            values = np.add.reduceat(ordered / (np.repeat(counts, counts) if self._aggregate == "mean" else 1), firsts)
        else:
            values = rows.values[firsts + counts - 1]
        return Rows(rows.codes[firsts], rows.stamps[firsts], values, rows.numbers[firsts]), periods[firsts]

    def _find_conflicts(self, rows: Rows, repeated: np.ndarray) -> None:
        differs = repeated & ((np.diff(rows.values) != 0) | (np.diff(rows.stamps) != 0))
        if not differs.any():
            return
        first = int(np.argmax(differs))
        pair = (first, first + 1)
        times = dict.fromkeys(time_text(self._calendar, rows.stamps[index]) for index in pair)
        self.conflicts.add(
            f"rows {rows.numbers[first]} and {rows.numbers[first + 1]}",
            f"series {self._ids[rows.codes[first]]!r} has two values, {rows.values[first]:.10g} and "
            f"{rows.values[first + 1]:.10g}, for one period ({' and '.join(times)})",
            "" if self.conflicts else self._remedy(rows, repeated, first),
            int(differs.sum()),
        )

    def _remedy(self, rows: Rows, repeated: BoolArray, first: int) -> str:
        """Only what would work for this table: merging two series, or a night's two hours, would be wrong."""
        advice, is_one_time = self._layout.advice, rows.stamps[first] == rows.stamps[first + 1]
        if is_one_time and repeated.mean() < 0.3 and self._is_when_clocks_go_back(int(rows.stamps[first])):
            return "The clocks went back that night, so give the zone, as in --timezone Europe/Berlin."
        if remedy := advice.for_order_lines() or (advice.for_repeats() if is_one_time else None):
            return remedy
        counts = np.diff(np.flatnonzero(np.concatenate([[True], ~repeated, [True]])))
        if not self._layout.times or (is_one_time and len(counts) > 5 and np.mean(counts == counts.max()) > 0.9):
            return (
                "Every period is there more than once, as when different series share an id. "
                "Give each its own id, or add a column that tells them apart."
                + " If they are readings whose times were cut short, give --aggregate mean."
                * bool(self._layout.times and rows.numbers[first + 1] == rows.numbers[first] + 1)
            )
        remedy = (
            "Give --aggregate sum if they add up, mean if they are readings, or last if the later corrects the earlier."
        )
        if is_one_time and self._layout.ignored and not advice.has_repeats:
            return f"{remedy} If they are different series, add one of {listed(self._layout.ignored)} to --id-col."
        return remedy

    def _is_when_clocks_go_back(self, stamp: int) -> bool:
        calendar, day = self._calendar, np.array([stamp // DAY])
        is_hourly = calendar.kind == "fixed" and calendar.step < DAY and calendar.zone is None
        is_autumn_sunday = weekday(day)[0] == 6 and month_of(day)[0] % 12 + 1 in (3, 4, 9, 10, 11)
        return bool(is_hourly and is_autumn_sunday and stamp % DAY < 4 * HOUR)

    def notes(self) -> list[str]:
        if not self._merged:
            return []
        if self._aggregate is None:
            return [f"Dropped {counted(self._merged, 'repeated row')}, identical to another in id, time and value."]
        return [f"Merged {counted(self._merged, 'row')} into others of the same period, by {self._aggregate}."]
