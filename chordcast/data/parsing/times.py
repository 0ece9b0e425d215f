"""The time column. How it is written is decided once, from its distinct values."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.calendar import WEEK, Calendar
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.date_order import ORDERS, WORDS, choose_order
from chordcast.data.parsing.mixed_periods import PeriodChoice, choose_periods
from chordcast.data.raw_table import as_text, is_text, matches
from chordcast.data.spellings.counted_times import Counted
from chordcast.data.spellings.fiscal_years import LabelledMonths
from chordcast.data.spellings.numbered_times import (
    DESCRIPTIONS,
    as_numbers,
    better_reading,
    choose_reading,
    read_numbers,
)
from chordcast.data.spellings.plain_times import plain_times
from chordcast.data.spellings.written_times import Times, read_elapsed, read_iso, read_pattern, read_text
from chordcast.data.spellings.year_parts import Spelling, choose_spelling

_SAMPLE_SIZE, _LATER_SAMPLE_SIZE = 200_000, 5_000


class TimeReader:
    """`observe` every block, `decide`, and then `parse`."""

    def __init__(self, where: str, column: str, typed: bool, options: ReadOptions, preamble: str = "") -> None:
        self.reading = ""
        self.spelling: Spelling | None = None
        self.periods = PeriodChoice()
        self.order = ORDERS.get(options.date_format or "")  # of day, month and year, where it mattered
        self.notes: list[str] = []
        self.arrow_type: pa.DataType | None = None  # set if the column holds real timestamps or durations
        self._where, self._column, self._typed, self._options = where, column, typed, options
        self.saw_all = True  # whether the sample holds every distinct time
        self._samples: list[pa.Array] = []
        self._is_integer = True
        self._labelled: LabelledMonths | None = None
        self._counted: Counted | None = None
        self._preamble = preamble

    @property
    def is_count(self) -> bool:
        """A frame's integer years stay integers, so that the forecasts join its rows."""
        return self.reading == "count" or (self.reading == "years" and self._typed and self._is_integer)

    @property
    def zone(self) -> str | None:
        return getattr(self.arrow_type, "tz", None)

    def observe(self, encoded: pa.DictionaryArray) -> pa.DictionaryArray:
        distinct = encoded.dictionary
        self._is_integer = self._is_integer and not is_text(distinct)
        if pa.types.is_temporal(distinct.type):
            self.arrow_type = self.arrow_type or distinct.type
        elif not is_text(distinct):
            distinct = as_text(distinct)
        if not self._samples or not distinct.equals(self._samples[-1]):
            is_full = sum(map(len, self._samples)) > _SAMPLE_SIZE
            self._samples.append(pa.concat_arrays([distinct[: _LATER_SAMPLE_SIZE if is_full else _SAMPLE_SIZE]]))
            self.saw_all = self.saw_all and len(self._samples[-1]) == len(distinct)
        return pa.DictionaryArray.from_arrays(encoded.indices, distinct)

    def decide(self, named: Calendar | None, like: "TimeReader | None" = None) -> Times:
        """`named` is the calendar if it is known, and `like` the input's reader. Returns the distinct times."""
        if self.arrow_type is not None:
            # For any file of a folder that holds them as text.
            self.reading = "elapsed" if pa.types.is_duration(self.arrow_type) else "dmy"
            parts = [self.parse(sample) for sample in self._samples]
            stamps = np.concatenate([part.stamps[part.valid] for part in parts])
            return Times(stamps, np.ones(len(stamps), dtype=bool))
        sample = pc.unique(pa.concat_arrays(self._samples))
        if like is None or not self._follows(like, sample):
            self._choose(plain_times(sample), named, like.order if like else None)
        self.periods = choose_periods(self._read(sample), named)
        times = self.parse(sample)
        return times if times.skipped is None else Times(times.stamps, times.valid & ~times.skipped, times.offsets)

    def _follows(self, like: "TimeReader", sample: pa.Array) -> bool:
        """Take the input's reading, if it fits. The order of day and month is judged afresh."""
        self._is_integer = self._is_integer and like.is_count
        self.reading, self.spelling = "count" if like.is_count else like.reading, like.spelling
        self._labelled, self._counted = like._labelled, like._counted
        if (like.reading not in WORDS or like._labelled) and self._read(sample).valid.mean() > 0.5:
            return True
        self.spelling = self._labelled = self._counted = None
        return False

    def _choose(self, sample: pa.Array, named: Calendar | None, on_a_tie: str | None) -> None:
        given, kind = self._options.date_format, None if named is None else (named.kind, named.step)
        expects_weeks = kind == ("fixed", WEEK) or bool(re.search("week|woche", self._column, re.IGNORECASE))
        numbers, is_number = as_numbers(sample)
        if not given and is_number.any() and is_number.all():
            self._counted = Counted.stated(self._column, self._preamble, numbers)
        if self._counted:
            self.reading = "counted"
            self.notes.append(self._counted.note)
        elif spelling := choose_spelling(sample, self._column, named, given):
            self.reading, self.spelling = spelling.name, spelling
            self.notes.append(f"Times such as {sample[0].as_py()!r} are read as {spelling.description}.")
        elif given is not None and given not in ORDERS:
            self.reading = {"integer": "count"}.get(given, given)
        elif len(sample) and is_number.mean() > 0.5:
            may_be_years = kind in (None, ("months", 12)) and not self._options.season_length
            self._choose_for_numbers(numbers[is_number], may_be_years, expects_weeks)
        elif len(sample) and read_elapsed(sample[:200]).valid.mean() > 0.5:
            self.reading = "elapsed"
        elif labelled := LabelledMonths.of(sample[:400].to_pylist()):
            self.reading, self._labelled, first = "ymd", labelled, sample[0].as_py()
            year, _, month = labelled.dated(first).partition("m")
            self.notes += [f"{first!r} is read as {year}-{month:0>2}.", *labelled.turn.notes("month")]
            return
        elif given:
            self.reading = ORDERS[given]
        else:
            self.reading, note = choose_order(self._where, sample, named, expects_weeks, on_a_tie)
            self.order = self.reading if note and self.reading in WORDS else self.order
            self.notes += [note] if note else []
        if not self.spelling and matches(sample[:50], r"(^|[^a-z])fy").any():
            self.notes.append("Fiscal periods are dated as if the fiscal year were the calendar year of its number.")

    def _choose_for_numbers(self, numbers: np.ndarray, may_be_years: bool, expects_weeks: bool) -> None:
        reading = choose_reading(numbers, self._column, self._typed, may_be_years)
        if reading == "yyyymm" and not read_numbers(numbers, reading)[1].all():
            weeks_fit = read_numbers(numbers, "yyyyww")[1].all()
            reading = "yyyyww" if weeks_fit and len(np.unique(numbers // 100)) == 1 else reading
        self.reading = "yyyyww" if reading == "yyyymm" and expects_weeks else reading
        if self._column != "ds" or not self._typed:
            self.reading = better_reading(numbers, self.reading)
        if self.reading != "count":
            self.notes.append(
                f"The times are read as {DESCRIPTIONS[self.reading]}. --date-format integer reads a count."
            )

    def parse(self, distinct: pa.Array) -> Times:
        return self.periods.apply(self._read(distinct))

    def _read(self, distinct: pa.Array) -> Times:
        if pa.types.is_temporal(distinct.type):
            kind = pa.duration("us") if pa.types.is_duration(distinct.type) else pa.timestamp("us", distinct.type.tz)
            stamps = distinct.cast(kind, safe=False).cast(pa.int64()).to_numpy()
            return Times(stamps, np.ones(len(stamps), dtype=bool))
        if "%" in self.reading:
            return read_pattern(distinct, self.reading)
        if self.reading in WORDS and (iso := read_iso(distinct)):
            return iso
        text = plain_times(distinct)
        if self._counted:
            numbers, is_number = as_numbers(text)
            return Times(self._counted.stamps(numbers), is_number)
        if self._labelled:
            text = pa.array([self._labelled.dated(cell) for cell in text.to_pylist()], pa.string())
        if self.spelling:
            return self.spelling.read(text)
        if self.reading in DESCRIPTIONS:
            return self._read_numbers(text)
        return read_elapsed(text) if self.reading == "elapsed" else read_text(text, self.reading)

    def _read_numbers(self, distinct: pa.Array) -> Times:
        numbers, is_number = as_numbers(distinct)
        stamps, valid = read_numbers(numbers, "count" if self.is_count else self.reading)
        if self.reading == "serial" and not is_number.all() and (iso := read_text(distinct, "ymd")).offsets is None:
            return Times(np.where(is_number, stamps, iso.stamps), np.where(is_number, valid, iso.valid))
        return Times(stamps, valid & is_number)

    def explain(self) -> tuple[str, str]:
        """Why a cell was refused, and the remedy."""
        described = self.spelling.description if self.spelling else DESCRIPTIONS.get(self.reading)
        if described or self.reading == "elapsed":
            return (
                f"doesn't fit the other times, which are {described or 'elapsed'}",
                "Correct it, or give --date-format.",
            )
        if "%" in self.reading:
            return f"doesn't fit --date-format {self.reading}", "Correct the value or the pattern."
        order = f" when read {WORDS[self.order]}" if self.order else ""
        return f"is not a date{order}", "Correct it, write dates as 2024-01-31, or give --date-format or --time-col."
