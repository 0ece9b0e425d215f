"""The pieces that a time is split into: what their columns are called, and what their cells look like."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from chordcast.data.calendar import MINUTE
from chordcast.data.spellings.column_names import is_summary, simplified
from chordcast.data.spellings.dates import MONTHS, parse_clock, unaccented
from chordcast.data.spellings.plain_times import plain_time

PARTS_OF_YEAR = ("month", "quarter", "half", "week", "period")
SLOTS_A_DAY = (24, 48, 96, 144, 288)
_NAMES = {
    "year": "year yr yy yyyy jahr annee ano anno jaar år rok yıl год tahun fy 年 年度 年份 년 연도 년도",
    "half": "half halfyear semester semestre halbjahr",
    "quarter": "quarter qtr quartal trimestre kvartal kwartał kwartaal квартал 季度 四半期 분기",
    "month": "month mon mth mnth mo mm monat mois mes mese maand månad måned miesiąc ay месяц bulan 月 月份 월",
    "week": "week wk ww woche kw semaine semana vecka uge uke неделя 周 週 주",
    "day": "day dd dy doy weekday tag jour dia dag день 日 일",
    "dekad": "dekad dekade 旬",
    "date": "date datum fecha data yyyymmdd дата 日期 日付 年月日 날짜 일자",
    "hour": "hour hours hr hh he stunde heure hora 時 时 시",
    "minute": "minute min mn 分 분",
    "time": "time hhmm zeit uhrzeit 時刻 時間 时间 시간",
    "period": "period per periode periodo fortnight interval slot halfhour sp コマ 時刻コード",
}
_PART_OF = {simplified(name): part for part, names in _NAMES.items() for name in names.split()}
_QUALIFIERS = re.compile(
    r"^(fiscal|financial|calendar|cal|reporting|report|accounting|settlement|trading|delivery|iso|mmwr|epi|start|order"
    r"|sales?|ref|obs)+|(name|number|num|no|nr|id|ofyear|ofmonth|ofday|ending|end|beginning)$"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?"
_CLOCK_RANGE = rf"({_CLOCK}|\d\d? ?[ap]m)\s*(?:-|–|~|to)\s*{_CLOCK}"
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_AS_NUMBERS = {
    word: str(number)
    for words in (
        "i ii iii iv v vi vii viii ix x xi xii",
        "first second third fourth",
        "一 二 三 四 五 六 七 八 九 十 十一 十二",
    )
    for number, word in enumerate(words.split(), start=1)
}
_QUARTER = "(?:q|qtr|quarter|t|quartal|trimestre|kvartal|kwartał|квартал)"
_NUMBERED = {
    "quarter": rf"{_QUARTER}\W*0?([1-4])|([1-4])(?:st|nd|rd|th|er|e|o)?\W*{_QUARTER}",
    "half": r"[hs]\W*([12])",
    "month": r"(?:m|month)\W*(0?[1-9]|1[0-2])|(0?[1-9]|1[0-2]) ?[月월]",
    "week": r"(?:w|wk|week|kw|cw)\W*(\d\d?)",
    "period": r"(?:p|per|period|sp|hh)\W*(\d{1,3})",
    "day": r"(?:d|day)[\W_]*(\d\d?)",
    "hour": r"(?:h|he|hr|hour|hour ending)[\W_]*(\d\d?)",
    "number": r"(\d{1,3})",
}
# For each piece: the highest number that it may have, and the highest that a whole run of it has.
_RANGES: dict[str, tuple[int, tuple[int, ...]]] = {
    "half": (2, (2,)),
    "quarter": (4, (4,)),
    "month": (13, (12,)),
    "week": (54, (52, 53)),
    "period": (36, (12, 13)),
    "weekday": (7, ()),
    "day": (31, (30, 31)),
    "dekad": (3, ()),
    "yearday": (366, (365, 366)),
    "hour": (25, (23, 24)),
    "minute": (59, ()),
    "slot": (300, (47, 48, 50, 95, 96, 100, 144, 288)),
}
_ALSO_CALLED = {
    "period": ("week", "slot"),
    "day": ("yearday", "weekday"),
    "time": ("hour", "slot"),
    "dekad": ("period",),
}


def part_named(name: str) -> str | None:
    plain = simplified(name)
    return _PART_OF.get(plain) or _PART_OF.get(_QUALIFIERS.sub("", plain))


@lru_cache(maxsize=1 << 12)
def parts_in(cell: str) -> dict[str, int]:
    """What a cell could be a piece of, with its number: March is month 3, and H1 half 1 or hour 1."""
    if len(cell) > 20:
        return {}
    text = unicodedata.normalize("NFKC", cell).strip().lower().removesuffix(".0").rstrip(".")
    text = plain_time(text) if "月" not in text and "월" not in text else text
    if month := MONTHS.get(unaccented(text)):
        return {"month": month}
    if days := [place for place, name in enumerate(_WEEKDAYS) if len(text) >= 3 and name.startswith(text)]:
        return {"weekday": days[0]}
    if (pair := re.fullmatch(r"(\w+)\.? ?[-–] ?(\w+)", text)) and (part := _part_of_pair(*pair.groups())):
        return part
    text = re.sub(r"^(?:[a-z]+|[一二三四五六七八九十]+)", lambda word: _AS_NUMBERS.get(word[0], word[0]), text)
    found = {part: match for part, pattern in _NUMBERED.items() if (match := re.fullmatch(pattern, text, re.ASCII))}
    return {part: int(next(filter(None, match.groups()))) for part, match in found.items()}


def _part_of_pair(first: str, second: str) -> dict[str, int]:
    """Jan-Mar is a quarter, 01-Jan a month, and 13-14 an hour."""
    start, end = (MONTHS.get(unaccented(word), 0) for word in (first, second))
    if start % 3 == 1 and end == start + 2:
        return {"quarter": end // 3}
    if not re.fullmatch("[01]?[0-9]|2[0-3]", first):
        return {}
    if end and int(first) == end:
        return {"month": end}
    is_next = re.fullmatch("[0-9]{1,2}", second) and int(second) % 24 == (int(first) + 1) % 24
    return {"hour": int(first)} if is_next else {}


def year_in(cell: str) -> int | None:
    """2019, FY19, or the first of 2019-20."""
    text = plain_time(cell).strip().lower().removesuffix(".0")
    if short := re.fullmatch(r"fy ?([0-9]{2})", text):
        return 2000 + int(short[1])
    match = re.fullmatch(r"(?:fy ?)?((?:1[7-9]|2[01])[0-9]{2})(?:[-/–](?:[0-9]{2})?([0-9]{2}))?", text)
    return int(match[1]) if match and (not match[2] or int(match[2]) == (int(match[1]) + 1) % 100) else None


def clock_in(cell: str) -> str | None:
    """A time of day as the date parser reads it: the start of 00:00-00:30, and 18.00.00 with colons."""
    text = re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", plain_time(cell.strip()[:40]).lower())
    text = found[1] if (found := re.fullmatch(_CLOCK_RANGE, text)) else text
    return text if re.search(":|[ap]m", text) and parse_clock(text) else None


def are_packed_clocks(cells: Sequence[str]) -> bool:
    """As in 0, 30, 100, 130 and so on to 2330."""
    if len(cells) < 12 or not all(re.fullmatch("[0-9]{1,4}", cell) for cell in cells):
        return False
    numbers = list(map(int, cells))
    return 1200 <= max(numbers) <= 2400 and all(number % 100 < 60 and number % 5 == 0 for number in numbers)


def packed_clock(cell: str) -> str:
    return f"{int(cell) // 100:02}:{int(cell) % 100:02}" if re.fullmatch("[0-9]{1,4}", cell) else cell


def minutes_in(cell: str) -> int | None:
    reading = parse_clock(clock_in(cell) or "?")
    return reading[0] // MINUTE if reading else None


def parts_of_column(named: str | None, cells: Sequence[str], trusts_numbers: bool) -> set[str]:
    """The pieces that these distinct cells could be. With no name it takes a full run: W1 to W3 are warehouses."""
    cells = [cell for cell in cells if parts_in(cell) or not is_summary(cell)]
    if cells and sum(clock_in(cell) is not None for cell in cells) >= 0.8 * len(cells):
        return {"time"}
    if named in ("time", "hour") and are_packed_clocks(cells):
        return {"hhmm"}
    numbers: dict[str, list[int]] = defaultdict(list)
    for cell in cells:
        for part, number in parts_in(cell).items():
            numbers[part].append(number)
    called = {named, *_ALSO_CALLED.get(named or "", ())}
    kinds = set()
    for kind, (highest, whole_runs) in _RANGES.items():
        own = numbers["period" if kind == "slot" else kind]
        is_bare = len(own) < len(numbers["number"])
        found = numbers["number"] if is_bare else own
        # Quarters may stand among months as their subtotals.
        if not found or len(found) < (0.6 if kind == "month" else 0.8) * len(cells) or max(found) > highest:
            continue
        is_whole = max(found) in whole_runs and len(set(found)) >= 0.95 * max(found) and min(found) <= 1
        is_in_words = not is_bare and kind in ("month", "weekday") and sum(map(_is_word, cells)) >= 3
        is_called = (kind in called and _is_likely(kind, named, found)) or (
            named == "period" and kind in PARTS_OF_YEAR and not is_bare
        )
        if is_called or is_in_words or (is_whole and (not is_bare or (trusts_numbers and kind != "half"))):
            kinds.add(kind)
    return kinds


def _is_word(cell: str) -> bool:
    return bool(parts_in(cell)) and not (cell.isascii() and re.search(r"\d", cell))


def _is_likely(kind: str, named: str | None, numbers: list[int]) -> bool:
    highest = max(numbers)
    if kind == "slot":
        return any(count - 1 <= highest <= count + count // 24 for count in SLOTS_A_DAY)
    if kind == "minute":
        return min(numbers) == 0 and len(set(numbers)) * (60 - highest) == 60
    return kind == named or highest > {"week": 36, "yearday": 31}.get(kind, 0)


def heading_part(names: Sequence[str]) -> tuple[str | None, list[int]]:
    """The piece of a time that headings such as Jan to Dec are, and their places. Bare numbers are 'number'."""
    places: dict[str, list[int]] = defaultdict(list)
    for place, name in enumerate(names if len(names) <= 1500 else ()):
        for part in ["time"] if clock_in(name) else parts_in(name):
            places[part].append(place)
    for part, chosen in sorted(places.items(), key=lambda entry: -len(entry[1])):
        cells = [names[place].strip() for place in chosen]
        kinds = parts_of_column(None, cells, trusts_numbers=True)
        is_run = part != "number" or [parts_in(cell)[part] for cell in cells[1:]] == [
            parts_in(cell)[part] + 1 for cell in cells[:-1]
        ]
        if kinds and is_run and len(set(cells)) > 1 and 3 * len(chosen) >= len(names):
            return part, chosen
    return None, []
