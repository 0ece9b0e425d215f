"""The Monash forecasting archive's .tsf: a few lines that start with @, and then one line a series."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.cells.listed_series import Listed, fits_the_calendar, long_table
from chordcast.data.frequency import Frequency, parse_frequency
from chordcast.data.raw_table import RawTable
from chordcast.data.spellings.numbers import plain_floats
from chordcast.data.spellings.spans import read_span
from chordcast.errors import DataError, OptionError

MARK = rb"(?im)\A(?:[ \t]*(?:#.*)?\n)*@(relation|attribute)\b"

Lines = Iterator[tuple[int, str]]


def open_monash(chunks: Iterator[bytes], name: str) -> RawTable:
    lines: Lines = enumerate((line.strip() for chunk in chunks for line in chunk.decode().splitlines()), start=1)
    tags = [line.split() for _, line in itertools.takewhile(lambda entry: entry[1].lower() != "@data", lines) if line]
    attributes = [tag[1:3] for tag in tags if tag[0].lower() == "@attribute" and len(tag) > 2]
    freq = next((tag[1] for tag in tags if tag[0].lower() == "@frequency" and len(tag) > 1), None)
    start = next((place for place, (_, kind) in enumerate(attributes) if kind.lower() == "date"), None)
    labels = [label for place, (label, _) in enumerate(attributes) if place != start]
    try:
        frequency = parse_frequency(freq) if freq else None
    except OptionError:
        raise DataError(f"{name} declares the @frequency {freq!r}, which isn't known. Correct that line.") from None
    dated = frequency if start is not None else None
    table = long_table(_series(name, lines, len(attributes), start, dated), dated, labels[1:])
    return replace(table, freq=freq, notes=["Read the file as Monash's .tsf format."])


def _series(name: str, lines: Lines, count: int, start: int | None, frequency: Frequency | None) -> Iterator[Listed]:
    for number, line in lines:
        if not line or line.startswith("#"):
            continue
        *labels, values = line.split(":")
        if len(labels) != count:
            raise DataError(
                f"{name}, row {number}: {line[:60]!r} has {len(labels)} fields before its values, but the file "
                f"declares {count} attributes. Correct the line."
            )
        text = pc.utf8_trim_whitespace(pa.array(values.split(",")))
        text = pc.if_else(pc.equal(text, "?"), None, text)
        written = labels.pop(start) if start is not None else ""
        span = read_span(re.sub(r" (\d\d)-(\d\d)-(\d\d)$", r" \1:\2:\3", written), "ymd", None)
        if frequency and not (span and fits_the_calendar(span.first, len(text), frequency)):
            raise DataError(f"{name}, row {number}: {written[:40]!r} can't start it. Write it as 2020-01-31 00-00-00.")
        floats = plain_floats(text)
        first = span.first if span and frequency else 1
        yield Listed((labels or [f"T{number}"])[0], first, text if floats is None else floats, number, (*labels[1:],))
