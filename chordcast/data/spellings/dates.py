"""One date or time of day, as text. What only the whole column can decide is passed in as `order`."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache

from chordcast.data.calendar import HOUR, MINUTE, SECOND
from chordcast.data.spellings.plain_times import LONGEST_TIME, plain_time

# A date, and then perhaps a time of day with its offset. In the syntax that Python and Arrow share.
DATE_AND_CLOCK = (
    r"^(?P<day>.*?)(?:(?:,? +|t|_)(?P<clock>(?:\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?|\d{1,2} ?[ap]m)"
    r" ?(?:z|utc|gmt)? ?(?:[+-]\d\d(?::?\d\d)?)?))?$"
)
_CLOCK = re.compile(
    r"(\d+)(?::(\d+))?(?::(\d+)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)? ?(?:([+-])(\d\d):?(\d\d)?)?"
)

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Only whole, since their first letters are also products' codes. Polish, Turkish, Russian and Scandinavian.
_WHOLE_MONTH_NAMES = (
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "ocak subat mart nisan mayıs haziran temmuz agustos eylul ekim kasım aralık",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "янв фев мар апр мая июн июл авг сен окт ноя дек",
    "januari februari marts april maj juni juli augusti september oktober november desember",
)
MONTHS |= {name: number for names in _WHOLE_MONTH_NAMES for number, name in enumerate(names.split(), start=1)}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|of|de|del|fy|cy|"
    r"ending|ended|commencing|beginning"
)
_PARTS_OF_YEAR = {"q": 3, "qtr": 3, "quarter": 3, "h": 6, "s": 6, "m": 1}
# Short enough to be part of a product's code, so they count only beside a year of four digits.
_RARER_PARTS = {"t": 3, "k": 3, "kv": 3, "quartal": 3, "trimestre": 3, "trim": 3, "half": 6, "p": 1, "period": 1}
_ROMAN_QUARTERS = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_WEEK_WORDS = ("w", "wk", "week", "kw", "cw")

Days = tuple[date, date]


def looks_like_date(cell: str) -> bool:
    """Numbers and amounts don't count, since only their column can tell."""
    if len(cell.strip()) > LONGEST_TIME:
        return False
    text = plain_time(cell.strip()).lower()
    if re.fullmatch(r"[^\w]*\d*[.,]?\d*[^\w]*|[^/]*\d[, '’\u00a0]\d{3}\b[^/]*|\d\d?:\d\d.{0,20}", text):
        return bool(re.fullmatch(r"(1[89]|20)[0-9]{2}", text) and re.search(r"(?i)yr|年|년", cell))
    parts = re.match(DATE_AND_CLOCK, text)
    return bool(parts) and any(parse_days(parts["day"], order) for order in ("dmy", "mdy", "weeks"))  # type: ignore[index]


@lru_cache(maxsize=1 << 16)
def parse_days(text: str, order: str) -> Days | None:
    """The first and last day of what `text` names. `order` is dmy, mdy, ymd, or weeks (2019-05 as a week)."""
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", unaccented(re.sub(r"^(w[/.]?[ec]|week(?= [a-z]+ing| of))\b", "", text)))
    tokens = [token for token in tokens if not _FILLER.fullmatch(token)]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]
    try:
        if not words:
            return _from_year(numbers, "fy" in text, order) or _from_numbers(numbers, order)
        if not numbers:
            return None
        if words[0] in MONTHS:
            is_one = len(words) == 1 and len(numbers) < 3
            return _from_month_name(MONTHS[words[0]], numbers, order) if is_one else _from_range(text, words, order)
        if words[-1] in _ROMAN_QUARTERS and len(numbers) == 1 and len(numbers[0]) == 4 and words[:-1] in ([], ["q"]):
            return _from_part_of_year("q", [numbers[0], _ROMAN_QUARTERS[words[-1]]], 1)
        return _from_part_of_year(words[0], numbers, tokens.index(words[0])) if len(words) == 1 else None
    except (ValueError, OverflowError):
        return None


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return unicodedata.normalize("NFC", bare)


def _from_year(numbers: list[str], is_fiscal: bool, order: str) -> Days | None:
    """2019, FY19, and 2019/2020 or 2019-20, which are dated by their first year."""
    if not 1 <= len(numbers) <= 2 or len(numbers[0]) not in (4, 2 if is_fiscal else 4):
        return None
    year = _year(numbers[0])
    if len(numbers) == 2:
        follows = numbers[1] in (str(year + 1), str(year + 1)[2:])
        if not follows or not (
            is_fiscal or len(numbers[1]) == 4 or (order != "weeks" and not 1 <= int(numbers[1]) <= 12)
        ):
            return None
    return _months(year, 1, 12) if 1700 <= year <= 2200 else None


def _from_range(text: str, words: list[str], order: str) -> Days | None:
    """Jan-Mar 2020, 1-7 Jan 2020 or 30 Dec - 5 Jan 2020, whose start takes from its end what it leaves out."""
    ends = re.split(r" - | ?[–—] ?| to ", text)
    ends = ends if len(ends) == 2 else text.split("-")
    if len(ends) != 2 or not (year := re.search(r"\b[0-9]{4}\b", text)):
        return None
    start, end = (end if re.search("[a-z]", end) else f"{words[0]} {end}" for end in ends)
    first, last = (parse_days(end if re.search("[0-9]{4}", end) else f"{end} {year[0]}", order) for end in (start, end))
    if first and last and first[0] > last[0] and not re.search("[0-9]{4}", start):
        first = parse_days(f"{start} {int(year[0]) - 1}", order)
    if not first or not last:
        return None
    return (first[0], last[1]) if first[0] != first[1] and first[0] < last[0] else first


def _year(digits: str) -> int:
    """Two digits are the latest such year that is at most ten years ahead."""
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2:
        raise ValueError(digits)
    latest = date.today().year + 10
    return latest - (latest - int(digits)) % 100


def _months(year: int, month: int, count: int = 1) -> Days:
    later_years, later_month = divmod(month - 1 + count, 12)
    return date(year, month, 1), date(year + later_years, later_month + 1, 1) - timedelta(1)


def _days(first: date, count: int = 1) -> Days:
    return first, first + timedelta(count - 1)


def _from_numbers(numbers: list[str], order: str) -> Days | None:
    if len(numbers) == 1 and len(numbers[0]) in (6, 8):
        digits = numbers[0]
        numbers = [part for part in (digits[:4], digits[4:6], digits[6:]) if part]
    if len(numbers) not in (2, 3):
        return None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[-1]) != 4)
    year, rest = (numbers[0], numbers[1:]) if year_first else (numbers[-1], numbers[:-1])
    if any(len(part) > 2 for part in rest) or (order == "ymd" and not year_first):
        return None
    if len(rest) == 1:
        if order == "weeks":
            return _days(date.fromisocalendar(_year(year), int(rest[0]), 1), 7) if len(year) == 4 else None
        return _months(_year(year.zfill(2) if year_first else year), int(rest[0]))
    month, day = rest if year_first or order == "mdy" else rest[::-1]
    return _days(date(_year(year), int(month), int(day)))


def _from_month_name(month: int, numbers: list[str], order: str) -> Days | None:
    if len(numbers) == 1:
        return _months(_year(numbers[0]), month)
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) != 4) else numbers[::-1]
    return _days(date(_year(year), month, int(day)))


def _from_part_of_year(word: str, numbers: list[str], place: int) -> Days | None:
    """2019Q1, Q1-19, 1Q19, 2019M01, 2019H2, 2019-W05 and 2019-W05-3."""
    if len(numbers) == 3 and word not in _WEEK_WORDS:  # 2019-20 Q1, and Q1 2019/20
        years = numbers[:2] if place else numbers[1:]
        if _from_year(years, True, "dmy") is None:
            return None
        numbers, place = [years[0], numbers[2 if place else 0]], 1
    if len(numbers) < 2:
        return None
    year, part = numbers[:2] if place > 0 and len(numbers[0]) > 1 and len(numbers[1]) < 4 else numbers[1::-1]
    if word in _WEEK_WORDS and len(numbers) <= 3:
        return _days(
            date.fromisocalendar(_year(year), int(part), int(numbers[2]) if numbers[2:] else 1), 1 if numbers[2:] else 7
        )
    months = _PARTS_OF_YEAR.get(word) or (_RARER_PARTS.get(word) if re.fullmatch("(19|20)..", year) else None)
    return _months(_year(year), (int(part) - 1) * months + 1, months) if months and len(numbers) == 2 else None


def parse_clock(text: str) -> tuple[int, int | None] | None:
    """Microseconds since midnight, and the offset from UTC if one is written."""
    if not text:
        return 0, None
    parts = _CLOCK.fullmatch(text.strip())
    if not parts:
        return None
    hour, minute, second = (int(parts[group] or 0) for group in (1, 2, 3))
    if minute > 59 or second > 60 or hour > (12 if parts[5] else 24):
        return None
    if parts[5]:
        hour = hour % 12 + 12 * (parts[5] == "p")
    offset = 0 if parts[6] else None
    if parts[7]:
        offset = (int(parts[8]) * HOUR + int(parts[9] or 0) * MINUTE) * (-1 if parts[7] == "-" else 1)
    return hour * HOUR + minute * MINUTE + second * SECOND + int((parts[4] or "").ljust(6, "0")[:6]), offset
