"""The time column. How it is written is decided once, from its distinct values."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.calendar import DAY, Calendar
from chordcast.data.grids.inference import regularity
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import as_text, is_text, matches
from chordcast.data.spellings.dates import MONTHS
from chordcast.data.spellings.numbered_times import DESCRIPTIONS, as_numbers, choose_reading, read_numbers
from chordcast.data.spellings.written_times import Times, read_iso, read_pattern, read_text
from chordcast.errors import DataError

_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_WORDS = {order: word for word, order in _ORDERS.items()}
_SAMPLE_SIZE, _LATER_SAMPLE_SIZE = 200_000, 5_000


@dataclass(frozen=True)
class TimeHint:
    """How the input's times were read, for a table that goes with it."""

    reading: str
    order: str | None
    is_count: bool


class TimeReader:
    """`observe` every block, `decide`, and then `parse`."""

    def __init__(self, where: str, column: str, typed: bool, options: ReadOptions) -> None:
        self.reading = ""
        self.order = _ORDERS.get(options.date_format or "")  # of day, month and year, where it mattered
        self.notes: list[str] = []
        self.arrow_type: pa.DataType | None = None  # set if the column holds real timestamps
        self._where, self._column, self._typed = where, column, typed
        self._options = options
        self._named: Calendar | None = None
        self._hint: TimeHint | None = None
        self._samples: list[pa.Array] = []
        self._is_integer = True

    @property
    def is_count(self) -> bool:
        """A frame's integer years stay integers, so that the forecasts join its rows."""
        return self.reading == "count" or (self.reading == "years" and self._typed and self._is_integer)

    @property
    def zone(self) -> str | None:
        return getattr(self.arrow_type, "tz", None)

    def observe(self, encoded: pa.DictionaryArray) -> pa.DictionaryArray:
        column = distinct = encoded.dictionary
        self._is_integer = self._is_integer and not is_text(column)
        if pa.types.is_timestamp(column.type):
            self.arrow_type = self.arrow_type or column.type
        elif not is_text(column):
            distinct = as_text(distinct)
        if not self._samples or not distinct.equals(self._samples[-1]):
            is_full = sum(map(len, self._samples)) > _SAMPLE_SIZE
            self._samples.append(pa.concat_arrays([distinct[: _LATER_SAMPLE_SIZE if is_full else _SAMPLE_SIZE]]))
        return pa.DictionaryArray.from_arrays(encoded.indices, distinct)

    def decide(self, named: Calendar | None, hint: TimeHint | None = None) -> Times:
        """`named` is the calendar, if it is known. Returns the sample of distinct times, as read."""
        self._named, self._hint = named, hint
        self._is_integer = self._is_integer and not (hint and not hint.is_count)
        if self.arrow_type is not None:
            self.reading = "dmy"  # for any file of a folder that holds them as text
            parts = [self.parse(sample) for sample in self._samples]
            stamps = np.concatenate([part.stamps[part.valid] for part in parts])
            return Times(stamps, np.ones(len(stamps), dtype=bool))
        sample = pc.unique(pa.concat_arrays(self._samples))
        self.reading = self._choose(sample)
        return self.parse(sample)

    def _choose(self, sample: pa.Array) -> str:
        if self._hint and (hinted := self._as_hinted(sample, self._hint)):
            return hinted
        given = self._options.date_format
        if given is not None and given not in _ORDERS:
            return {"integer": "count"}.get(given, given)
        numbers, is_number = as_numbers(sample)
        if len(sample) == 0 or is_number.mean() <= 0.5:
            return _ORDERS[given] if given else self._choose_order(sample)
        is_yearly = (
            self._named is None or (self._named.kind, self._named.step) == ("months", 12)
        ) and not self._options.season_length
        reading = choose_reading(numbers[is_number], self._column, self._typed, is_yearly)
        if reading == "yyyymm" and not read_numbers(numbers[is_number], reading)[1].all():
            weeks_fit = read_numbers(numbers[is_number], "yyyyww")[1].all()
            reading = "yyyyww" if weeks_fit and len(np.unique(numbers[is_number] // 100)) == 1 else reading
        if reading == "yyyymm" and self._expects_weeks():
            reading = "yyyyww"
        if reading != "count":
            self.notes.append(f"The times are read as {DESCRIPTIONS[reading]}. --date-format integer reads a count.")
        return reading

    def _as_hinted(self, sample: pa.Array, hint: TimeHint) -> str | None:
        """The input's own reading, if it fits. The order of day and month is judged afresh."""
        if hint.reading in _WORDS:
            return None
        self.reading = "count" if hint.is_count else hint.reading
        return self.reading if self.parse(sample).valid.mean() > 0.5 else None

    def _expects_weeks(self) -> bool:
        return (self._named is not None and (self._named.kind, self._named.step) == ("fixed", 7 * DAY)) or bool(
            re.search("week|woche", self._column, re.IGNORECASE)
        )

    def _choose_order(self, sample: pa.Array) -> str:
        self._check_years_are_given(sample)
        if read_iso(sample) is not None and not (self._expects_weeks() and matches(sample, r"^\d{4}-\d\d$").all()):
            return "dmy"
        readings = {order: read_text(sample, order) for order in ("dmy", "mdy", "ymd", "weeks")}
        counts = {order: int(times.valid.sum()) for order, times in readings.items()}
        is_weeks = counts["weeks"] >= counts["dmy"] if self._expects_weeks() else counts["weeks"] > 1.2 * counts["dmy"]
        is_weeks = is_weeks and regularity(readings["weeks"].stamps[readings["weeks"].valid], None) >= 0.6
        if is_weeks and counts["weeks"] >= max(counts.values()) and matches(sample, r"^\W*\d+\W\d+\W*$").any():
            self.notes.append(f"Times such as {sample[0].as_py()!r} are read as ISO weeks.")
            return "weeks"
        del readings["weeks"], counts["weeks"]
        # Two-digit years lead only with dashes; the other spellings must leave no other choice.
        if counts["ymd"] <= max(counts["dmy"], counts["mdy"]) and not matches(sample, r"^\s*\d\d-\d\d").any():
            del readings["ymd"]
        rivals: dict[str, Times] = {}
        for order, times in readings.items():
            if counts[order] == max(counts.values()) and not any(_same(times, other) for other in rivals.values()):
                rivals[order] = times
        order = next(iter(rivals)) if len(rivals) == 1 else self._most_regular(sample, rivals)
        if matches(sample, r"^\s*\d{1,2}\W+\d{1,2}\W+\d").any():
            self.order = order
            reason = "the only order that fits" if len(rivals) == 1 else "the order that makes a regular calendar"
            self.notes.append(f"The dates are read {_WORDS[order]}, {reason}. --date-format overrides this.")
        return order

    def _most_regular(self, sample: pa.Array, rivals: dict[str, Times]) -> str:
        scores = {order: regularity(times.stamps[times.valid], self._named) for order, times in rivals.items()}
        best, second = sorted(scores, key=lambda order: -scores[order])[:2]
        if scores[best] > 0.25 and scores[second] <= 0.8 * scores[best]:
            return best
        if self._hint and self._hint.order in rivals:
            return self._hint.order
        index = int(np.argmax((rivals[best].stamps != rivals[second].stamps) & rivals[best].valid))
        days = [np.datetime64(int(rivals[order].stamps[index] // DAY), "D") for order in (best, second)]
        raise DataError(
            f"{self._where}: the dates are ambiguous. {sample[index].as_py()!r} could be {days[0]} or {days[1]}, and "
            f"the rest fit both readings. Give --date-format {_WORDS[best]} or --date-format {_WORDS[second]}."
        )

    def _check_years_are_given(self, sample: pa.Array) -> None:
        """Jan-19 is a month of 2019, unless the numbers run through a month's days."""
        cells = [
            re.fullmatch(r"\W*(?:([a-z]+)\W+(\d\d?)|(\d\d?)\W+([a-z]+))\W*", cell.lower())
            for cell in sample[:400].to_pylist()
        ]
        if not cells or not all(cell and (cell[1] or cell[4]) in MONTHS for cell in cells):
            return
        numbers = {int(cell[2] or cell[3]) for cell in cells if cell}
        if numbers >= set(range(1, 29)) and max(numbers) <= 31:
            raise DataError(
                f"{self._where}: dates such as {sample[0].as_py()!r} seem to be days without a year. Export them with "
                "their year, or if the number is the year give it as a pattern, such as --date-format %b-%y."
            )

    def parse(self, distinct: pa.Array) -> Times:
        if pa.types.is_timestamp(distinct.type):
            stamps = distinct.cast(pa.timestamp("us", distinct.type.tz), safe=False).cast(pa.int64()).to_numpy()
            return Times(stamps, np.ones(len(stamps), dtype=bool))
        if "%" in self.reading:
            return read_pattern(distinct, self.reading)
        if self.reading in DESCRIPTIONS:
            return self._parse_numbers(distinct)
        return (self.reading != "weeks" and read_iso(distinct)) or read_text(distinct, self.reading)

    def _parse_numbers(self, distinct: pa.Array) -> Times:
        numbers, is_number = as_numbers(distinct)
        stamps, valid = read_numbers(numbers, "count" if self.is_count else self.reading)
        if self.reading == "serial" and not is_number.all() and (iso := read_text(distinct, "ymd")).offsets is None:
            return Times(np.where(is_number, stamps, iso.stamps), np.where(is_number, valid, iso.valid))
        return Times(stamps, valid & is_number)

    def explain(self) -> tuple[str, str]:
        """Why a cell was refused, and the remedy."""
        if self.reading in DESCRIPTIONS:
            return (
                f"doesn't fit the other times, which are {DESCRIPTIONS[self.reading]}",
                "Correct it, or give --date-format.",
            )
        if "%" in self.reading:
            return f"doesn't fit --date-format {self.reading}", "Correct the value or the pattern."
        order = f" when read {_WORDS[self.reading]}" if self.notes or self._options.date_format else ""
        return (
            f"is not a date{order if self.reading in _WORDS else ''}",
            "Correct it, write dates as 2024-01-31, or give --date-format or --time-col.",
        )


def _same(first: Times, second: Times) -> bool:
    return np.array_equal(first.valid, second.valid) and np.array_equal(
        first.stamps[first.valid], second.stamps[first.valid]
    )
