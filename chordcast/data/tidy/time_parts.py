"""A time kept in several pieces, such as Year and Month, or Date and Half-hour, joined into one text."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import as_text, is_blank
from chordcast.data.spellings.column_names import is_summary
from chordcast.data.spellings.dates import parse_days
from chordcast.data.spellings.fiscal_years import Turn
from chordcast.data.spellings.part_names import PARTS_OF_YEAR, clock_in, minutes_in, packed_clock, parts_in, year_in
from chordcast.data.spellings.plain_times import plain_time

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_LETTERS = {"half": "H", "quarter": "Q", "week": "W", "period": "P"}
_WHOLE_YEAR = r"(?i)m13|q05|s03|a01|year|jahr"  # as statistics offices code a year's mean among its months


@dataclass(frozen=True)
class TimeParts:
    """`kinds` says what each piece is, the coarsest first. A piece of no known kind is joined as it stands."""

    kinds: tuple[str, ...]
    turn: Turn = Turn()
    day_starts: int = 0  # earlier times of day, in minutes, belong to the next date
    slot_minutes: int = 30
    first_slot: int = 1
    weekday: int = 0  # of each date that stands for a week
    dates_end_weeks: bool = False

    def join(self, pieces: list[pa.Array]) -> pa.Array:
        """One text that the date parser understands; blank where the first piece is."""
        texts = [self._written(kind, piece) for kind, piece in zip(self.kinds, pieces, strict=True)]
        if self.turn.first != 1:
            later = _each(pieces[1], lambda cell: self._years_later(cell), pa.int64())
            years = _each(pieces[0], _year, pa.int64())
            texts[0] = pc.coalesce(pc.add(years, later).cast(pa.string()), texts[0])
        joined = pc.binary_join_element_wise(*texts, " ")
        if "minute" in self.kinds:
            joined = pc.replace_substring(joined, ":00 :", ":")
        return pc.if_else(is_blank(pieces[0]), None, pc.utf8_trim_whitespace(joined))

    def notes(self) -> list[str]:
        notes = self.turn.notes(self.kinds[1])
        if self.day_starts:
            start = f"{self.day_starts // 60:02}:{self.day_starts % 60:02}"
            notes.append(f"Each date's times run from {start}, so earlier ones are read as the next day's.")
        if "slot" in self.kinds:
            notes.append(f"Period {self.first_slot} of each day is read as its first {self.slot_minutes} minutes.")
        return notes

    def _written(self, kind: str, piece: pa.Array) -> pa.Array:
        if kind in ("date", ""):
            text = pc.utf8_trim_whitespace(as_text(piece)).fill_null("")
            return pc.replace_substring_regex(text, r"[ T]00:00(:00(\.0+)?)?(Z|[+-]\d{4})?$", "")
        return _each(piece, lambda cell: self._spelled(kind, cell), pa.string()).fill_null("")

    def _years_later(self, cell: str) -> int:
        parts = parts_in(cell)
        return self.turn.years_later(parts.get(self.kinds[1]) or parts.get("number") or self.turn.first)

    def _spelled(self, kind: str, cell: str) -> str:
        if kind == "year":
            return str(_year(cell) or cell)
        if kind == "yearmonth":
            days = parse_days(plain_time(cell).lower()[:40].removesuffix(" 00:00:00.000000"), "dmy")
            return f"{days[0].year} {_MONTHS[days[0].month - 1]}" if days else cell
        if kind in PARTS_OF_YEAR:
            return _part_of_year(kind, cell)
        if kind == "hhmm":
            return packed_clock(cell)
        if kind == "time" or (kind == "hour" and ":" in cell):
            is_next_day = (minutes := minutes_in(cell)) is not None and minutes < self.day_starts
            return (clock_in(cell) or cell) + " +1 days" * is_next_day
        parts = parts_in(cell)
        number = parts.get("period" if kind == "slot" else kind, parts.get("number"))
        return cell if number is None else self._numbered(kind, number, "weekday" in parts)

    def _numbered(self, kind: str, number: int, is_named_day: bool) -> str:
        if kind == "weekday" and self.kinds[0] == "date":
            days = -((self.weekday - number) % 7) if self.dates_end_weeks else (number - self.weekday) % 7
            return f"{days:+} days"
        spellings = {
            "hour": f"{number}:00",
            "minute": f":{number:02}",
            "slot": f"+{(number - self.first_slot) * self.slot_minutes} min",
            "dekad": str(10 * number - 9),
            "yearday": f"Jan 1 {number - 1:+} days",
            "weekday": str(number + is_named_day),
        }
        return spellings.get(kind, str(number))


def _each(piece: pa.Array, read: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    encoded = piece.dictionary_encode()
    cells = as_text(encoded.dictionary, local=True).to_pylist()
    return pa.array([read((cell or "").strip()) for cell in cells], kind).take(encoded.indices)


def _year(cell: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,2}", cell):
        return int(cell) + (2000 if int(cell) < 60 else 1900)
    return year_in(cell)


def _part_of_year(kind: str, cell: str) -> str:
    """A total becomes the bare year, which is then skipped as a subtotal."""
    parts = parts_in(cell)
    own = kind if kind in parts or "number" in parts else next((one for one in PARTS_OF_YEAR if one in parts), None)
    if own is None:
        return "" if is_summary(cell) or re.fullmatch(_WHOLE_YEAR, cell) else cell
    number = parts.get(own, parts.get("number", 0))
    if own == "month":
        return _MONTHS[number - 1] if 1 <= number <= 12 else "" if number == 13 else cell
    return f"{_LETTERS['week' if kind == 'week' and own == 'period' else own]}{number}"
