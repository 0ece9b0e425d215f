"""Counts of periods from a start that the file states, as in 'days since 1900-01-01'."""

import re
from typing import NamedTuple, Self

import numpy as np

from chordcast.arrays import IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, SECOND, WEEK, day_in_month, first_day, month_of
from chordcast.data.spellings.numbered_times import Numbers
from chordcast.data.spellings.spans import read_span

_STEPS = {"second": SECOND, "minute": MINUTE, "hour": HOUR, "day": DAY, "week": WEEK}
_UNIT, _DATE = rf"({'|'.join(_STEPS)}|month)", r"(\d{4}-\d\d?-\d\d?(?:[ T]\d\d?:\d\d(?::\d\d)?)?|\d{8}\b)"


class Counted(NamedTuple):
    unit: str
    start: int
    first: int  # the number of the period at the start
    note: str

    @classmethod
    def stated(cls, heading: str, preamble: str, numbers: Numbers) -> Self | None:
        text = f"{heading}\n{preamble}"
        found = re.search(rf"(?i){_UNIT}s?[ _]since[ _]{_DATE}", text)
        first = int(not found and numbers.min() == 1 and "nth" not in heading.lower())
        if not found and numbers.min() < 1000:
            found = re.match(rf"(?is)[^\n]*?{_UNIT}.*?\bstart(?:s|ing)?(?: date| time)?\W+{_DATE}", text)
        if not found or not (span := read_span(found[2], "ymd", None)):
            return None
        note = f"The times count {found[1].lower()}s, with {first} at {found[2]}. --date-format integer reads a count."
        return cls(found[1].lower(), span.first, first, note)

    def stamps(self, numbers: Numbers) -> IntArray:
        most = 2e11 * SECOND / _STEPS.get(self.unit, 31 * DAY)  # beyond which a time would overflow
        counts = np.clip(numbers - self.first, -most, most)
        if self.unit in _STEPS:
            return self.start + np.rint(counts * (_STEPS[self.unit] // SECOND)).astype(np.int64) * SECOND
        month = month_of(np.array([self.start // DAY]))
        return day_in_month(month + np.floor(counts).astype(np.int64), self.start // DAY - first_day(month) + 1) * DAY
