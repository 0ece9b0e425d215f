"""One time that a user names, such as 2020-03 or 2020Q2, as the stretch that it covers."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, SECOND, local_times
from chordcast.data.raw_table import cell_text
from chordcast.data.spellings.dates import DATE_AND_CLOCK, parse_clock, parse_days
from chordcast.data.spellings.plain_times import plain_time
from chordcast.errors import OptionError

_EPOCH = date(1970, 1, 1).toordinal()
_ENDLESS = 2**62


@dataclass(frozen=True)
class Span:
    """Ends included: local clock readings in microseconds since 1970, or the numbers of counted periods."""

    first: int
    last: int

    def covers(self, stamps: IntArray) -> BoolArray:
        return (stamps >= self.first) & (stamps <= self.last)


def parse_span(time: Any, flag: str, counted: bool = False, zone: str | None = None, order: str | None = None) -> Span:
    """From text or one of Python's own times. `order` settles 01/02/2020, and an offset is turned to `zone`."""
    text = time_as_text(time)
    if counted:
        if not re.fullmatch(r"-?[0-9]{1,18}", text):
            raise OptionError(f"{flag} must be a period's number, since the input has no dates; got {text!r}.")
        return Span(int(text), int(text))
    spans = {one: span for one in ("dmy", "mdy", order or "dmy") if (span := read_span(text, one, zone))}
    if order in spans:
        return spans[order]
    if len(set(spans.values())) != 1:
        fault = "could be day-first or month-first" if spans else "isn't a date"
        raise OptionError(
            f"{flag}: {text[:60]!r} {fault}. Write it as 2024-03-15, 2024-03, 2024Q1 or 2024-03-15T08:00."
        )
    return next(iter(spans.values()))


def parse_range(ends: Any, flag: str, counted: bool = False, zone: str | None = None, order: str | None = None) -> Span:
    """From FROM:TO, a pair, or one time. Either end may be left out."""
    if isinstance(ends, list | tuple):
        pairs = [tuple("" if end is None else time_as_text(end) for end in ends)] if len(ends) == 2 else []
    else:
        text = time_as_text(ends)
        # A time of day holds colons too, so each is tried, from the middle outwards.
        colons = sorted((match.start() for match in re.finditer(":", text)), key=lambda at: abs(2 * at - len(text)))
        pairs = [(text, text)] * bool(re.search(r"[ T]\d\d?:\d\d", text) or not colons)
        pairs += [(text[:at], text[at + 1 :]) for at in colons[:8]]
    error = OptionError(f"{flag} must be FROM:TO, such as 2020-03:2020-06; got {ends!r}.")
    for pair in (pair for pair in pairs if any(pair)):
        try:
            first, last = (parse_span(end, flag, counted, zone, order) if end else None for end in pair)
        except OptionError as fault:
            error = fault if len(pairs) == 1 else error
            continue
        span = Span(first.first if first else -_ENDLESS, last.last if last else _ENDLESS)
        if span.first > span.last:
            raise OptionError(f"{flag} ends before it starts: {pair[0]} is after {pair[1]}. Swap them.")
        return span
    raise error


def time_as_text(time: Any) -> str:
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[us]").item() if np.datetime_data(time.dtype)[0] not in "YM" else time
    if hasattr(time, "freqstr") and not isinstance(time, datetime) and "/" in str(time):
        return time.start_time.strftime("%G-W%V")  # a pandas week
    return (cell_text(time) or "").strip()


def read_span(text: str, order: str, zone: str | None) -> Span | None:
    text = " ".join(plain_time(text).lower().split())
    parts = re.match(DATE_AND_CLOCK, text) if len(text) < 80 else None
    if parts is None:
        return None
    days = parse_days(parts["day"], order)
    clock = parse_clock(parts["clock"] or "")
    if days is None or clock is None:
        return None
    first, last = ((day.toordinal() - _EPOCH) * DAY for day in days)
    if not parts["clock"]:
        return Span(first, last + DAY - 1)
    first += clock[0]
    if clock[1] is not None and zone:
        first = int(local_times(np.array([first - clock[1]]), zone)[0])
    colons = re.match(r"[\d:]*", parts["clock"])[0].count(":")  # type: ignore[index]
    return Span(first, first + (HOUR, MINUTE, SECOND)[colons] - 1)
