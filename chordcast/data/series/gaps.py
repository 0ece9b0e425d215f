"""Periods without a value. They are always filled or refused, never closed up, which would shift the season."""

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.collection import ranges
from chordcast.data.faults import Faults, counted
from chordcast.data.grids.placement import Rows
from chordcast.data.series.calendar_checks import time_text

_PROBED_ROWS = 20_000


class Gaps:
    def __init__(self, name: str, ids: list[str], calendar: Calendar, missing: str) -> None:
        self.refused = Faults(name)
        self._ids, self._calendar, self.missing = ids, calendar, missing
        self.filled = self._series = self._present = self._zeros = self._ended_early = 0
        self._runs = self._longest_run = self._jumpy = 0

    @property
    def share(self) -> float:
        return self.filled / max(self.filled + self._present, 1)

    @property
    def are_like_sales(self) -> bool:
        """Scattered gaps among values that jump about and are never 0, unlike a sensor's outage."""
        is_scattered = self._runs >= 3 and 2 * self._longest_run <= self.filled
        return is_scattered and not self._zeros and 2 * self._jumpy >= self._present

    def fill(
        self, rows: Rows, periods: IntArray, phases: IntArray, lengths: IntArray
    ) -> tuple[FloatArray, BoolArray | None]:
        """Each series' values over `lengths` periods from its first, and which are real: a declared zero is."""
        self._present += len(periods)
        self._zeros += int(np.count_nonzero(rows.values == 0))
        self._jumpy += len(periods) * _are_jumpy(rows)
        if lengths.sum() == len(periods):
            return rows.values, None
        self.filled += int(lengths.sum()) - len(periods)
        self._series += int(np.count_nonzero(lengths > rows.counts))
        if self.missing == "error":
            self._refuse(rows, periods, phases, int(lengths.sum()) - len(periods))
        places = periods + rows.spread(np.cumsum(lengths) - lengths - periods[rows.firsts])
        values = np.zeros(lengths.sum())
        values[places] = rows.values
        if self.missing == "interpolate":
            before = np.flatnonzero(np.diff(places) > 1)
            counts = np.diff(places)[before] - 1
            self._runs, self._longest_run = self._runs + len(counts), max(self._longest_run, int(counts.max(initial=0)))
            share = ranges(np.ones_like(counts), counts) / np.repeat(counts + 1, counts)
            left, right = (np.repeat(rows.values[before + side], counts) for side in (0, 1))
            values[ranges(places[before] + 1, counts)] = left + share * (right - left)
            observed = np.zeros(len(values), dtype=bool)
            observed[places] = True
            return values, observed
        return values, None

    def count_early_ends(self, count: int) -> None:
        self._ended_early += count

    def _refuse(self, rows: Rows, periods: IntArray, phases: IntArray, count: int) -> None:
        index = int(np.argmax(rows.continues & (np.diff(periods) > 1)))
        stamp = self._calendar.stamps(periods[index : index + 1] + 1, rows.spread(phases)[index : index + 1])[0]
        self.refused.add(
            f"after row {rows.numbers[index]}",
            f"series {self._ids[rows.codes[index]]!r} has no value for {time_text(self._calendar, stamp)}",
            "Fill them in, or give --missing interpolate, or give --missing zero.",
            count,
        )

    def notes(self) -> list[str]:
        notes, share = [], self.share
        if self.filled:
            how = "by straight lines between their neighbours" if self.missing == "interpolate" else "with zero"
            holidays = ", holidays among them," if self._calendar.kind == "week_slots" else ""
            notes.append(
                f"Filled {counted(self.filled, 'missing period')}{holidays} in {counted(self._series, 'series')} "
                f"({share:.1%} of all) {how}. --missing changes this."
            )
        if self.missing == "interpolate" and share >= 0.08 and self.are_like_sales:
            notes.append(
                "Many periods are missing and no value is 0, as when rows exist only for sales. "
                "If so, give --missing zero: interpolating overstates demand."
            )
        if self._ended_early and self.missing != "zero-to-end":
            more = " If they sold nothing since, give --missing zero-to-end." if self.missing == "zero" else ""
            notes.append(
                f"{counted(self._ended_early, 'series')} end{'s' * (self._ended_early == 1)} before the table's last "
                f"period, and each is forecast from its own end. "
                f"--origin latest forecasts all for the same periods.{more}"
            )
        return notes


def _are_jumpy(rows: Rows) -> bool:
    """As sales are: small whole numbers, or positive amounts that differ much from one to the next."""
    values = rows.values[:_PROBED_ROWS]
    if np.mean(values < 0) > 0.05:
        return False
    with np.errstate(all="ignore"):
        changes = (np.abs(np.diff(values)) / (np.abs(values[1:]) + np.abs(values[:-1])))[
            rows.continues[: len(values) - 1]
        ]
    are_counts = np.all(values % 1 == 0) and np.median(values) <= 10
    return bool(are_counts or (len(changes) and np.nan_to_num(changes).mean() > 0.09))
