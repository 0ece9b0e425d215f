"""A year and a number, such as 2018-1, whose meaning only the whole column shows. A new meaning is one more entry."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.calendar import DAY, WEEK, Calendar, first_day, weekday
from chordcast.data.raw_table import matches
from chordcast.data.spellings.written_times import Times

_WORD = r"(?P<word>w|wk|week|kw|cw|p|per|period)"
_FORMS = (
    rf"^(?:fy ?)?(?P<year>\d{{4}})(?:\W*{_WORD}\W*|\W+|)(?P<part>\d\d?)$",
    rf"^{_WORD}?\W*(?P<part>\d\d?)\W+(?:fy ?)?(?P<year>\d{{4}})$",
    rf"^fy ?(?P<year>\d\d)\W*{_WORD}\W*(?P<part>\d\d?)$",
    rf"^{_WORD}\W*(?P<part>\d\d?)\W+fy ?(?P<year>\d\d)$",
    r"^(?P<year>\d\d)\W*p(?P<part>\d\d?)$",
    r"^p(?P<part>\d\d?)\W+(?P<year>\d\d)$",
    r"^(?P<year>[1-9])-(?P<part>[1-4])$",
)
_SHORT_SPAN = r"^(?P<year>\d\d)[-/](?P<part>\d\d)$"  # 01/02, but only where the second follows the first
_MOST = 0.85

Stamps = tuple[IntArray, BoolArray]


@dataclass(frozen=True)
class Clues:
    """What a column's distinct cells, its name and --freq say."""

    years: IntArray
    parts: IntArray
    text: pa.Array
    column: str
    named: Calendar | None

    def says(self, pattern: str, months: int = 0) -> bool:
        is_named = self.named is not None and (self.named.kind, self.named.step) == ("months", months)
        return is_named or bool(re.search(pattern, self.column, re.IGNORECASE))

    def turns_after(self, last: int) -> bool:
        """Whether the numbers run up to `last`, and start again from 1 in the next year."""
        turns = np.isin(self.years[self.parts == last] + 1, self.years[self.parts == 1]).any()
        return bool(turns and self.parts.max() == last and len(set(self.parts.tolist())) > 0.7 * last)

    @property
    def are_months(self) -> bool:
        return self.says("month|yymm|monat|mois|mes\\b|月", 1)

    @property
    def are_weeks(self) -> bool:
        return self.says("week|woche|semaine|semana") or bool(matches(self.text[:20], "w").any())

    @property
    def long_years(self) -> IntArray:
        return np.unique(self.years[self.parts == 53])

    @property
    def has_odd_week(self) -> bool:
        """Whether a year has a 53rd week that its ISO calendar hasn't."""
        is_weekly = self.are_weeks or self.turns_after(53)
        return is_weekly and not _weeks_from(self.long_years, np.array(53), first_weekday=0)[1].all()


@dataclass(frozen=True)
class Spelling:
    """`name` is its word in --date-format. `calendar` is set where the times are only stand-ins for the periods."""

    name: str
    description: str
    fits: Callable[[Clues], bool]
    stamps: Callable[[IntArray, IntArray, Clues], Stamps]
    calendar: Calendar | None = None
    clues: Clues | None = None

    def read(self, text: pa.Array) -> Times:
        assert self.clues is not None
        if self.name == "decimal-years":
            return _read_decimal_years(text, self.clues)
        years, parts, valid = _years_and_parts(text, _pads_months(self.clues))
        is_sum = (parts == 13) & (self.name == "months") & self.clues.turns_after(13)  # the year's, among its months
        parts = np.where(is_sum, 1, parts)
        stamps, possible = self.stamps(np.where(valid, years, 2000), np.where(valid, parts, 1), self.clues)
        return Times(stamps, valid & possible, lengths=np.where(is_sum, 365, 31) if is_sum.any() else None)


def _years_and_parts(text: pa.Array, pads: bool = False) -> tuple[IntArray, IntArray, BoolArray]:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text))
    if pads:
        text = pc.replace_substring_regex(text, r"^(\d{4})\.1$", r"\1.10")
    years, parts = np.zeros((2, len(text)), dtype=np.int64)
    for form in (*_FORMS, _SHORT_SPAN):
        found = pc.extract_regex(text, form)
        new = found.is_valid().to_numpy(zero_copy_only=False) & (years == 0)
        for numbers, name in ((years, "year"), (parts, "part")):
            numbers[new] = found.field(name).filter(new).cast(pa.int64()).to_numpy()
        if form == _SHORT_SPAN:
            years[new] += np.where(years[new] < 50, 2000, 1900)
            years[new & (parts != (years + 1) % 100)] = 0
        else:
            years[new] += 2000 * ("{4}" not in form)
    return years, parts, (years >= 1700) & (years <= 2200)


def _pads_months(clues: Clues) -> bool:
    """2018.1 is October among 2018.09 and 2018.11, whose last zero was lost when it was a number."""
    return all(matches(clues.text, rf"^\d{{4}}\.{part}$").any() for part in ("0[1-9]", "1")) and clues.parts.max() <= 12


def _are_months(clues: Clues) -> bool:
    if clues.are_months and clues.turns_after(13):
        return True
    is_dotted = matches(clues.text, r"^\s*\d{4}[.,]\d\s*$").any()
    return _pads_months(clues) or bool(is_dotted and (clues.parts.max() in (11, 12) or clues.are_months))


def _of_months(count: int) -> Callable[[IntArray, IntArray, Clues], Stamps]:
    return lambda years, parts, _: (
        first_day((years - 1970) * 12 + (parts - 1) * count) * DAY,
        (parts >= 1) & (parts <= 12 // count),
    )


def _on(calendar: Calendar, count: int) -> Callable[[IntArray, IntArray, Clues], Stamps]:
    return lambda years, parts, _: (
        calendar.stamps((years - 1970) * count + parts - 1, np.zeros_like(parts)),
        (parts >= 1) & (parts <= count),
    )


def _weeks_from(years: IntArray, parts: IntArray, first_weekday: int) -> Stamps:
    """Week 1 is the first with four days in the year."""
    fourths = (first_day((years + ahead - 1970) * 12) + 3 for ahead in (0, 1))
    start, following = (days - (weekday(days) - first_weekday) % 7 for days in fourths)
    days = start + (parts - 1) * 7
    return days * DAY, (parts >= 1) & (days < following)


def _consecutive_weeks(years: IntArray, parts: IntArray, clues: Clues) -> Stamps:
    first = clues.years.min()
    weeks = 52 * (years - first) + np.searchsorted(clues.long_years, years) + parts - 1
    start = _weeks_from(np.array([first]), np.array(1), first_weekday=0)[0]
    return start + weeks * WEEK, (parts >= 1) & (parts <= 52 + np.isin(years, clues.long_years))


def _are_financial_years(clues: Clues) -> bool:
    follows = clues.parts == (clues.years + 1) % 100
    return bool(follows.mean() >= _MOST and len(set(clues.years[follows].tolist())) > 1 + clues.are_months)


def _are_quarters(clues: Clues) -> bool:
    parts = set(clues.parts.tolist())
    if clues.says("quart|qtr|trimestre|季|四半期|분기"):
        return parts <= {1, 2, 3, 4} and (2 in parts or {3, 4} <= parts)
    is_dutch = bool(matches(clues.text, r"\dkw0").all())  # kwartaal, and not Kalenderwoche
    return clues.turns_after(4) and len(parts) == 4 and not clues.are_months and (is_dutch or not clues.are_weeks)


def _are_halves(clues: Clues) -> bool:
    is_likely = clues.says("half|semest|halbjahr", 6) or len(set(clues.years.tolist())) > 2
    return clues.turns_after(2) and is_likely and not clues.are_months and not clues.are_weeks


def _periods(count: int, calendar: Calendar, dated: str) -> Spelling:
    def fits(clues: Clues) -> bool:
        is_called = clues.says("period") or bool(matches(clues.text[:20], "p").any())
        is_whole_year = count == 13 and is_called and set(clues.parts.tolist()) == set(range(1, 14))
        return (clues.turns_after(count) or is_whole_year) and not clues.are_weeks and not clues.are_months

    return Spelling(f"{count}-periods", f"{count} periods a year, {dated}", fits, _on(calendar, count), calendar)


def _every(days: int, count: int) -> Calendar:
    return Calendar("year_slots", slots=tuple(range(0, days * count, days)))


SPELLINGS = (
    Spelling(
        "financial-years",
        "financial years, each dated 1 January of the year it starts in",
        _are_financial_years,
        lambda years, parts, _: (first_day((years - 1970) * 12) * DAY, parts == (years + 1) % 100),
        Calendar("months", 12),
    ),
    Spelling("months", "years and months", _are_months, _of_months(1)),
    Spelling("quarters", "years and quarters", _are_quarters, _of_months(3)),
    Spelling("halves", "years and their halves", _are_halves, _of_months(6)),
    _periods(13, _every(28, 13), "dated every 28 days from 1 January"),
    _periods(24, Calendar("month_slots", slots=(1, 16)), "dated the 1st and 16th"),
    _periods(26, _every(14, 26), "dated every 14 days from 1 January"),
    _periods(36, Calendar("month_slots", slots=(1, 11, 21)), "dated the 1st, 11th and 21st"),
    Spelling(
        "us-weeks",
        "US weeks, which start on Sunday",
        lambda clues: clues.has_odd_week and bool(_weeks_from(clues.years, clues.parts, first_weekday=6)[1].all()),
        lambda years, parts, _: _weeks_from(years, parts, first_weekday=6),
    ),
    Spelling(
        "53-weeks",
        "53 weeks in every year, dated every 7 days from 1 January",
        lambda clues: clues.has_odd_week and bool(np.any(np.diff(clues.long_years) == 1)),
        _on(_every(7, 53), 53),
        _every(7, 53),
    ),
    Spelling(
        "fiscal-weeks",
        "consecutive weeks of years with 52 or 53, dated from the first year's ISO week 1",
        lambda clues: clues.has_odd_week and clues.turns_after(53),
        _consecutive_weeks,
    ),
    Spelling("iso-weeks", "ISO weeks", lambda clues: False, lambda years, parts, _: _weeks_from(years, parts, 0)),
    Spelling("decimal-years", "years with a fraction", lambda clues: False, _of_months(1)),
)


def choose_spelling(text: pa.Array, column: str, named: Calendar | None, given: str | None) -> Spelling | None:
    """None where the usual reading of each cell is right. `given` is --date-format."""
    years, parts, valid = _years_and_parts(text)
    clues = Clues(years[valid], parts[valid], text, column, named)
    if valid.sum() == 0:
        clues = replace(clues, years=np.array([2000]), parts=np.array([1]))
    found = next((one for one in SPELLINGS if one.name == given), None)
    if not given and len(text) and valid.mean() >= _MOST:
        found = next((one for one in SPELLINGS if one.fits(clues)), None)
    if not given and not found and _are_decimal_years(text):
        found = SPELLINGS[-1]
    if found and found.name == "decimal-years" and (count := _periods_a_year(text)) in (13, 26, 52):
        found = replace(found, calendar=_every(364 // count, count))
    return None if found is None else replace(found, clues=clues)


def _decimal_years(text: pa.Array) -> FloatArray:
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), ",", ".")
    is_year = matches(text, r"^(1[7-9]|2[01])\d\d(\.\d+)?$")
    return pc.if_else(is_year, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _are_decimal_years(text: pa.Array) -> bool:
    years = _decimal_years(text)
    are_months = matches(text, r"^\s*\d{4}[.,](0?[1-9]|1[0-2])\s*$")
    return bool(
        len(text) > 2 and np.mean(years > 0) >= _MOST and np.mean(years % 1 > 0) > 0.3 and not are_months.mean() > _MOST
    )


def _periods_a_year(text: pa.Array) -> int:
    years = np.unique(_decimal_years(text))
    steps = np.diff(years[years > 0])
    usual = steps[steps < 1.5 * np.median(steps)].mean() if len(steps) else 1.0
    return round(1 / usual) if abs(1 / usual - round(1 / usual)) < 0.1 else 0


def _read_decimal_years(text: pa.Array, clues: Clues) -> Times:
    """R writes a period's start, and climate series its middle."""
    numbers, count = _decimal_years(text), _periods_a_year(clues.text)
    years, fractions = np.divmod(np.nan_to_num(numbers, nan=2000), 1)
    months = (years.astype(np.int64) - 1970) * 12
    if count in (1, 2, 3, 4, 6, 12):
        days = first_day(months + np.floor(fractions * count + 0.1).astype(np.int64) * (12 // count))
    elif count in (13, 26, 52):
        days = first_day(months) + np.floor(fractions * count + 0.3).astype(np.int64) * (364 // count)
    else:
        days = first_day(months) + np.floor(fractions * (first_day(months + 12) - first_day(months)) + 0.25).astype(
            np.int64
        )
    return Times(days * DAY, numbers > 0)
