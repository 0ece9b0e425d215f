"""Whether a table of rows to be summed covers the whole of its first and last periods."""

from copy import copy

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, SECOND
from chordcast.data.frequency import Frequency

WHOLE = 0.98  # the share of a period that is as good as all of it
_SLOTS = {DAY: 7, HOUR: 24}
_FEWEST_GAPS = 5
_USUAL_GAP = 0.95  # the quantile of the waits between rows, beyond which a row is overdue


class PeriodEnds:
    """Time is counted in ticks: days where a period is longer than a day, else hours, minutes or seconds.

    `stamps` are the table's distinct times, and `latest` is the last that the history may hold.
    """

    def __init__(self, bins: Frequency, stamps: IntArray, latest: int) -> None:
        self._bins, past = bins, stamps[stamps <= latest]
        self.first, self.last = bins.period_of(past[[0, -1]]).tolist()
        length = int(np.diff(bins.start_of(self.last + np.arange(6))).min())
        self.tick = next((tick for tick in (DAY, HOUR, MINUTE, SECOND) if tick < length), 1)
        self.ticks = np.unique(past // self.tick)  # those that have a row
        cycle = _SLOTS.get(self.tick, 1)
        self._cycle = cycle if len(self.ticks) > 1 and np.median(np.diff(self.ticks)) < cycle else 1
        self._activity = np.bincount(self.ticks % self._cycle, minlength=self._cycle)
        (start, after_first), (last_start, end) = self.edges(np.array([self.first, self.last])).T.tolist()
        is_cut = bool((bins.period_of(stamps[stamps > latest][:1]) == self.last).any())
        self.first_share = self.last_share = 1.0
        if self._is_overdue(-self.ticks[::-1], self.ticks[0] - start):
            self.first_share = self._expected(self.ticks[0], after_first) / self._expected(start, after_first)
        if is_cut or self._is_overdue(self.ticks, end - 1 - self.ticks[-1]):
            self.last_share = self._expected(last_start, self.ticks[-1] + 1) / self._expected(last_start, end)

    @property
    def is_unfinished(self) -> bool:
        return self.last_share < WHOLE

    def without_last(self) -> "PeriodEnds":
        earlier = copy(self)
        earlier.last, earlier.last_share = self.last - 1, 1.0
        return earlier

    def edges(self, periods: IntArray) -> IntArray:
        """The first tick of each period, and that of the next."""
        return np.array([self._bins.start_of(periods + side) // self.tick for side in (0, 1)])

    def slots(self, stamps: IntArray) -> tuple[IntArray, int]:
        """Each time's weekday or hour, and how many of those there are."""
        return stamps // self.tick % self._cycle, self._cycle

    def shares_inside(self, periods: IntArray, firsts: IntArray, lasts: IntArray) -> FloatArray:
        """Of the ticks at which the table has rows in each period, the share that lies between two ticks."""
        low, high = np.searchsorted(self.ticks, self.edges(periods))
        inside = np.minimum(high, np.searchsorted(self.ticks, lasts, "right"))
        return (inside - np.maximum(low, np.searchsorted(self.ticks, firsts))) / np.maximum(high - low, 1)

    def _is_overdue(self, ticks: IntArray, silence: int) -> bool:
        """Whether another row would nearly always have come in so many ticks after the last."""
        gaps = np.diff(ticks)
        alike = gaps[(ticks[:-1] - ticks[-1]) % self._cycle == 0]
        gaps = alike if len(alike) >= _FEWEST_GAPS else gaps
        # A tenth more where rows are far apart, since months differ in length.
        return bool(len(gaps)) and silence >= (usual := np.quantile(gaps, _USUAL_GAP, method="higher")) + usual // 10

    def _expected(self, start: int, stop: int) -> float:
        return max(float(self._activity[np.arange(start, stop) % self._cycle].sum()), 1e-9)
