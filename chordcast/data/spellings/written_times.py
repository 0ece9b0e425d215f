"""Times written as text, a whole column at once."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, SECOND
from chordcast.data.raw_table import mask_of, matches
from chordcast.data.spellings.dates import DATE_AND_CLOCK, parse_clock, parse_days
from chordcast.data.spellings.numbered_times import serial_text

NO_OFFSET = np.iinfo(np.int64).min
ELAPSED = (
    r"^(?:(?P<days>-?\d{1,5}) days?,? ?\+?)?"
    r"(?:(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:\.(?P<fraction>\d{1,6})\d*)?)?)?$"
)
_AFTER_MIDNIGHT = r"^(?P<day>.*) \+(?P<minutes>\d{1,5}) min$"  # how a date and its period's number are joined
_DAYS_LATER = r"^(?P<day>.*?)(?: (?P<days>[+-]\d{1,3}) days)?$"  # and how a week's date and its weekday are
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Times:
    """Where an offset from UTC is known the stamp is an instant. Elsewhere it is a clock reading."""

    stamps: IntArray
    valid: BoolArray
    offsets: IntArray | None = None
    lengths: IntArray | None = None  # in days, of the period that each cell names
    # How much of the stamp is time elapsed since midnight, as a settlement period's is, and not a clock reading.
    after_midnight: IntArray | None = None
    skipped: BoolArray | None = None  # subtotals


def read_iso(text: pa.Array) -> Times | None:
    """The quick way, if every value is ISO 8601 without an offset."""
    try:
        text[:20].cast(pa.timestamp("us"))
        stamps = text.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return Times(stamps, np.ones(len(text), dtype=bool))


def read_text(text: pa.Array, order: str) -> Times:
    """Days and times of day are parsed apart, since a long column repeats few of each."""
    plain = pc.replace_substring_regex(pc.utf8_lower(pc.utf8_trim_whitespace(text)), "^'|[\\s\u00a0\u202f]+", " ")
    if mask_of(pc.ends_with(plain, " min")).any():
        found = pc.extract_regex(plain, _AFTER_MIDNIGHT)
        days = read_text(found.field("day").fill_null(""), order)
        after = _integers(found.field("minutes")) * MINUTE
        return Times(days.stamps + after, days.valid, after_midnight=after)
    later: IntArray = np.zeros(len(plain), dtype=np.int64)
    if mask_of(pc.ends_with(plain, " days")).any():
        found = pc.extract_regex(plain, _DAYS_LATER)
        plain, later = found.field("day").fill_null(""), _integers(pc.utf8_ltrim(found.field("days"), "+"))
    parts = pc.extract_regex(plain, DATE_AND_CLOCK)
    days, clocks = (parts.field(name).fill_null("").dictionary_encode() for name in ("day", "clock"))
    ordinals = np.array([_ordinals(day, order) for day in days.dictionary.to_pylist()], dtype=np.int64).reshape(-1, 2)
    readings = [parse_clock(clock) or (-1, None) for clock in clocks.dictionary.to_pylist()]
    which_clock = clocks.indices.to_numpy()
    time_of_day = np.array([reading[0] for reading in readings], dtype=np.int64)[which_clock]
    ordinal, last = ordinals[days.indices.to_numpy()].T
    stamps, valid = (ordinal - _EPOCH + later) * DAY + time_of_day, (ordinal > 0) & (time_of_day >= 0)
    if all(offset is None for _, offset in readings):
        return Times(stamps, valid, lengths=np.where(matches(text, " days$"), 1, last - ordinal + 1))
    offsets = np.array([NO_OFFSET if offset is None else offset for _, offset in readings])[which_clock]
    return Times(stamps - np.where(offsets == NO_OFFSET, 0, offsets), valid, offsets)


def _ordinals(text: str, order: str) -> tuple[int, int]:
    """Its first and last day, or 0 if it isn't a date. A spreadsheet may have turned some dates into serials."""
    days = parse_days(serial_text(text), order) if len(text) < 60 else None
    return (days[0].toordinal(), days[1].toordinal()) if days else (0, 0)


def read_elapsed(text: pa.Array) -> Times:
    """As in 3 days 04:00:00, or 76:00."""
    found = pc.extract_regex(pc.utf8_lower(pc.utf8_trim_whitespace(text)), ELAPSED)
    units = {"days": DAY, "hours": HOUR, "minutes": MINUTE, "seconds": SECOND}
    stamps = _integers(pc.utf8_rpad(found.field("fraction"), 6, "0"))
    for name, unit in units.items():
        stamps = stamps + _integers(found.field(name)) * unit
    return Times(stamps, matches(pc.utf8_trim_whitespace(text), ELAPSED) & matches(text, r"\d"))


def _integers(digits: pa.Array) -> IntArray:
    return pc.utf8_lpad(digits.fill_null(""), 1, "0").cast(pa.int64()).to_numpy()


def read_pattern(text: pa.Array, pattern: str) -> Times:
    stamps, offsets = np.zeros(len(text), dtype=np.int64), np.full(len(text), NO_OFFSET)
    valid = np.zeros(len(text), dtype=bool)
    for index, cell in enumerate(text.to_pylist()):
        try:
            moment = datetime.strptime(cell.strip(), pattern)
        except ValueError:
            continue
        if (offset := moment.utcoffset()) is not None:
            offsets[index] = offset // timedelta(microseconds=1)
        since_1970 = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
        stamps[index], valid[index] = since_1970 // timedelta(microseconds=1), True
    return Times(stamps, valid, offsets if np.any(offsets != NO_OFFSET) else None)
