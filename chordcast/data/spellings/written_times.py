"""Times written as text, a whole column at once."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import DAY
from chordcast.data.spellings.dates import DATE_AND_CLOCK, parse_clock, parse_days
from chordcast.data.spellings.numbered_times import serial_text

NO_OFFSET = np.iinfo(np.int64).min
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Times:
    """Where an offset from UTC is known the stamp is an instant. Elsewhere it is a clock reading."""

    stamps: IntArray
    valid: BoolArray
    offsets: IntArray | None = None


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
    parts = pc.extract_regex(plain, DATE_AND_CLOCK)
    days, clocks = (parts.field(name).fill_null("").dictionary_encode() for name in ("day", "clock"))
    ordinals = np.array([_ordinal(day, order) for day in days.dictionary.to_pylist()], dtype=np.int64)
    readings = [parse_clock(clock) or (-1, None) for clock in clocks.dictionary.to_pylist()]
    which_clock = clocks.indices.to_numpy()
    time_of_day = np.array([reading[0] for reading in readings], dtype=np.int64)[which_clock]
    ordinal = ordinals[days.indices.to_numpy()]
    stamps, valid = (ordinal - _EPOCH) * DAY + time_of_day, (ordinal > 0) & (time_of_day >= 0)
    if all(offset is None for _, offset in readings):
        return Times(stamps, valid)
    offsets = np.array([NO_OFFSET if offset is None else offset for _, offset in readings])[which_clock]
    return Times(stamps - np.where(offsets == NO_OFFSET, 0, offsets), valid, offsets)


def _ordinal(text: str, order: str) -> int:
    """0 if it isn't a date. A spreadsheet may have turned some of a column's dates into serials."""
    days = parse_days(serial_text(text), order) if len(text) < 60 else None
    return days[0].toordinal() if days else 0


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
