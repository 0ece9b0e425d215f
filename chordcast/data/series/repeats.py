"""Several rows for one series and period."""

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, Calendar
from chordcast.data.faults import Faults, counted, listed
from chordcast.data.grids.placement import Rows
from chordcast.data.series.calendar_checks import time_text


class Repeats:
    def __init__(
        self, name: str, ids: list[str], calendar: Calendar, aggregate: str | None, ignored: list[str]
    ) -> None:
        self.conflicts = Faults(name)
        self._ids, self._calendar, self._aggregate, self._ignored = ids, calendar, aggregate, ignored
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
            self._remedy(),
            int(differs.sum()),
        )

    def _remedy(self) -> str:
        remedy = "Give --aggregate sum, mean or last to merge them."
        if self._ignored:
            remedy += f" If they are different series, --id-col may need one of {listed(self._ignored)}."
        if self._calendar.kind == "fixed" and self._calendar.step < DAY and self._calendar.zone is None:
            remedy += " If the clocks went back that night, give --timezone."
        return remedy

    def notes(self) -> list[str]:
        if not self._merged:
            return []
        if self._aggregate is None:
            return [f"Dropped {counted(self._merged, 'repeated row')}, identical to another in id, time and value."]
        return [f"Merged {counted(self._merged, 'row')} into others of the same period, by {self._aggregate}."]
