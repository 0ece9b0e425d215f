"""Times that don't belong on the calendar: mistyped years, strays, and series of another frequency."""

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, Calendar
from chordcast.data.faults import Faults
from chordcast.data.frequency import frequency_name
from chordcast.data.grids.placement import Placement, Rows

_YEAR = 365 * DAY
_SHORTEST_SUSPECT_GAP = 24
# A gap this long is refused whatever the series looks like: no forecast is worth its invented points.
LONGEST_GAP, _LONGEST_GAP_YEARS = 200_000, 100


def time_text(calendar: Calendar, stamp: int) -> str:
    if calendar.kind == "count":
        return str(stamp)
    if calendar.elapsed or (calendar.zone and not calendar.wall_clock):
        return str(calendar.to_arrow(np.array([stamp]))[0].as_py())
    return str(np.datetime64(int(stamp), "us").astype("datetime64[s]")).replace("T", " ").removesuffix(" 00:00:00")


class CalendarChecks:
    def __init__(self, name: str, column: str, ids: list[str], calendar: Calendar, fills_zeros: bool) -> None:
        self._column, self._ids, self._calendar, self._fills_zeros = column, ids, calendar, fills_zeros
        self._far, self._astray, self._coarse = Faults(name), Faults(name), Faults(name)
        self._kind = frequency_name(calendar) or f"steps of {calendar.step}"

    def passes(self, rows: Rows, placed: Placement) -> bool:
        jumps = np.where(rows.continues, np.diff(placed.periods), 0)
        self._find_far_times(rows, jumps)
        if placed.astray.any():
            index = int(np.argmax(placed.astray))
            self._astray.add(
                self._place(rows, index),
                f"{self._time(rows, index)} is off the calendar of the other times ({self._kind})",
                "Correct it, or give --freq with --aggregate to gather the rows into periods.",
                int(placed.astray.sum()),
            )
        if not self._fills_zeros and jumps.max(initial=0) > 1:
            self._find_coarser_series(rows, jumps)
        return not (self._far or self._astray or self._coarse)

    def raise_any(self) -> None:
        self._far.raise_any()
        self._coarse.raise_any("series")
        self._astray.raise_any()

    def _place(self, rows: Rows, index: int) -> str:
        return f"row {rows.numbers[index]}, {self._column}"

    def _time(self, rows: Rows, index: int) -> str:
        return f"{time_text(self._calendar, rows.stamps[index])} in series {self._ids[rows.codes[index]]!r}"

    def _find_far_times(self, rows: Rows, jumps: IntArray) -> None:
        """A row or two, further from a well-filled series than that series is long."""
        before = np.flatnonzero(jumps > _SHORTEST_SUSPECT_GAP)
        if len(before) == 0:
            return
        series = np.searchsorted(rows.firsts, before, side="right") - 1
        first, last = rows.firsts[series], rows.firsts[series] + rows.counts[series] - 1
        elapsed = np.concatenate([[0], np.cumsum(jumps)])
        stray_is_later = last - before <= before + 1 - first
        strays = np.where(stray_is_later, last - before, before + 1 - first)
        kept = rows.counts[series] - strays
        span = np.where(stray_is_later, elapsed[before] - elapsed[first], elapsed[last] - elapsed[before + 1]) + 1
        gap = jumps[before]
        years = (rows.stamps[before + 1] - rows.stamps[before]) / _YEAR * (self._calendar.kind != "count")
        is_lonely = (strays <= np.maximum(2, kept // 50)) & (kept >= 4) & (gap > span) & (2 * kept >= span)
        # A slow seller may well rest for a few years; a series that never missed a period doesn't.
        is_steady = (kept >= 12) & (kept >= 0.9 * span) & (gap > 3 * span) & (not self._fills_zeros)
        is_lonely &= is_steady | (years > 9) | ((self._calendar.kind == "count") & (gap > 20 * span))
        far = is_lonely | (gap > LONGEST_GAP) | (years > _LONGEST_GAP_YEARS) | ((years > 40) & (gap > 3 * span))
        if far.any():
            which = int(np.argmax(far))
            stray, neighbour = (before[which] + 1, before[which])[:: 1 if stray_is_later[which] else -1]
            self._far.add(
                self._place(rows, stray),
                f"{self._time(rows, stray)} is {gap[which]:,} periods from the series' nearest time, "
                f"{time_text(self._calendar, rows.stamps[neighbour])}, which would leave a vast gap",
                "Correct it if it is mistyped, as a year often is, or remove the row."
                + " If nothing was sold in between, give --missing zero."
                * bool(is_steady[which] and years[which] <= 9),
                int(far.sum()),
            )

    def _find_coarser_series(self, rows: Rows, jumps: IntArray) -> None:
        """Filling a quarterly series out to months would invent two thirds of it."""
        padded = np.append(jumps, 0)
        widest = np.maximum.reduceat(padded, rows.firsts)
        narrowest = np.minimum.reduceat(np.where(padded > 0, padded, padded.max()), rows.firsts)
        steps = np.add.reduceat((padded > 0).astype(np.int64), rows.firsts)
        coarser = (narrowest > 1) & (widest <= 1.3 * narrowest) & (steps >= 7)
        if coarser.any():
            series = int(np.argmax(coarser))
            self._coarse.add(
                self._place(rows, rows.firsts[series]),
                f"series {self._ids[rows.codes[rows.firsts[series]]]!r} has a row only every {narrowest[series]} "
                f"periods, so its frequency isn't the table's ({self._kind})",
                "Forecast each frequency on its own, or give a longer --freq with --aggregate, "
                "or give --missing zero if the other periods had no sales.",
                int(coarser.sum()),
            )
