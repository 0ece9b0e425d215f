"""The year of a month or week that doesn't carry its own: one written once, or one that doesn't turn in January."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from chordcast.data.spellings.part_names import PARTS_OF_YEAR, parts_in, year_in


@dataclass(frozen=True)
class Turn:
    """`first` is the month or week that a labelled year starts with."""

    first: int = 1
    named_by_end: bool = False

    @classmethod
    def of(cls, first: int, heading: str, label: str) -> "Turn":
        """FY2020 ends in 2020. 2019-20, a plain year and Japan's 年度 start in theirs."""
        is_span = bool(re.search(r"\d{4}[-/–]\d", label))
        return cls(first, not is_span and bool(re.search(r"(?i)fy|fiscal|financial|water", f"{heading} {label}")))

    def years_later(self, part: int) -> int:
        return 0 if self.first == 1 else (part < self.first) - self.named_by_end

    def notes(self, part: str) -> list[str]:
        side = "ends" if self.named_by_end else "starts"
        note = f"Each year is read as starting with {part} {self.first}, and as named for the year that it {side} in."
        return [note] * (self.first != 1)


def first_part(wholes: Sequence[int], parts: Sequence[int]) -> int:
    """Where the written order shows each whole to begin: 7 if every year runs from July to June, and else 1."""
    pairs = list(dict.fromkeys(zip(wholes, parts, strict=True)))
    for ordered in (pairs, pairs[::-1]):
        steps, turns = Counter[str](), Counter[int]()
        for (whole, part), (next_whole, next_part) in itertools.pairwise(ordered):
            kind = "on" if next_part == part + 1 else "round" if next_part == 1 < part else "other"
            steps[kind if whole == next_whole or kind == "on" else "other"] += 1
            turns[next_part] += whole != next_whole
        turns = +turns or Counter({ordered[0][1]: 1} if len(pairs) == len(parts) > 0 else {})
        if steps["round"] and len(turns) == 1 and steps["other"] <= steps.total() / 20:
            return next(iter(turns))
    return 1


def under_years(years: Sequence[str], parts: Sequence[str]) -> tuple[list[str], list[str]]:
    """Headings such as 2022 above Jan as '2022 Jan', and any note on them."""
    known = [(year_in(year), parts_in(part).get("month")) for year, part in zip(years, parts, strict=True)]
    months = [(year, month) for year, month in known if year and month]
    turn = Turn.of(first_part(*zip(*months, strict=True)) if months else 1, "", next(filter(year_in, years), ""))
    names = [
        f"{year + turn.years_later(month)} {part}" if year and month else f"{year or label} {part}".strip()
        for (year, month), label, part in zip(known, years, parts, strict=True)
    ]
    return names, turn.notes("month")


@dataclass(frozen=True)
class LabelledMonths:
    """A month's name beside a label that isn't its calendar year: 'FY21 Jul', '2020-21 Jul', or year one's '1-Jan'."""

    turn: Turn

    @classmethod
    def of(cls, cells: Sequence[str]) -> "LabelledMonths | None":
        """`cells` are distinct, and in their written order."""
        found = [pair for cell in cells if (pair := _label_and_month(cell))]
        if len(found) < 0.85 * len(cells) or len({month for _, month in found}) < 4:
            return None
        years, months = [_labelled_year(label) for label, _ in found], [month for _, month in found]
        return cls(Turn.of(first_part(years, months), "", found[0][0]))

    def dated(self, cell: str) -> str:
        if not (pair := _label_and_month(cell)):
            return cell
        return f"{_labelled_year(pair[0]) + self.turn.years_later(pair[1])}m{pair[1]}"


def _label_and_month(cell: str) -> tuple[str, int] | None:
    label = r"(?:fy ?)?\d{4}[-/](?:\d\d){1,2}|fy ?(?:\d\d){1,2}"
    text = cell[:40].strip().lower()
    found = re.fullmatch(rf"(?P<label>{label}|[1-9](?=-))\W+(?P<month>[a-z]+)", text)
    found = found or re.fullmatch(rf"(?P<month>[a-z]+)\W+(?P<label>{label})", text)
    month = parts_in(found["month"]).get("month") if found else None
    return (found["label"], month) if found and month and _labelled_year(found["label"]) else None


def _labelled_year(label: str) -> int:
    return 2000 + int(label) if label.isdigit() else year_in(label) or 0


class CarriedYear:
    """'2020 Jan', or a line of just 2020, gives its year to the 'Feb' and 'Mar' that follow."""

    def __init__(self) -> None:
        self._year, self._month = 0, 0

    @staticmethod
    def is_needed(cells: Sequence[str]) -> bool:
        filled = [cell for cell in cells if cell.strip()]
        bare = [_is_bare(cell) for cell in filled]
        starts_with_year = any(bare) and any(map(_year_of, filled[: bare.index(True)][-1:]))
        return starts_with_year and sum(bare) >= max(2, len(filled) / 2)

    def complete(self, cell: str) -> str:
        if year := _year_of(cell):
            self._year, self._month = year, parts_in(re.sub(r"\W*\d{4}\W*", "", cell)).get("month", 0)
        elif self._year and _is_bare(cell):
            month = parts_in(cell).get("month", self._month)
            self._year, self._month = self._year + (month == 1 and self._month == 12), month
            return f"{self._year} {cell.strip()}"
        return cell


def _is_bare(cell: str) -> bool:
    return bool(parts_in(cell).keys() & set(PARTS_OF_YEAR))


def _year_of(cell: str) -> int | None:
    found = re.search(r"(?<!\d)(1[89]|20)\d\d(?!\d)", cell[:40])
    return int(found[0]) if found else None
