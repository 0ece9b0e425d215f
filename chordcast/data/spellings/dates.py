"""One date or time of day, as text. What only the whole column can decide is passed in as `order`."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache

from chordcast.data.calendar import HOUR, MINUTE, SECOND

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
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er|of|de|del|[年月日년월일]")
_PARTS_OF_YEAR = {"q": 3, "qtr": 3, "quarter": 3, "h": 6, "s": 6, "m": 1}
_WEEK_WORDS = ("w", "wk", "week", "kw", "cw")

Days = tuple[date, date]


def looks_like_date(cell: str) -> bool:
    """Numbers and amounts don't count, since only their column can tell."""
    text = cell.strip().lower()
    if len(text) > 60 or re.fullmatch(r"[^\w]*\d*[.,]?\d*[^\w]*|[^/]*\d[, '’\u00a0]\d{3}\b[^/]*", text):
        return False
    parts = re.match(DATE_AND_CLOCK, text)
    return bool(parts) and any(parse_days(parts["day"], order) for order in ("dmy", "mdy", "weeks"))  # type: ignore[index]


@lru_cache(maxsize=1 << 16)
def parse_days(text: str, order: str) -> Days | None:
    """The first and last day of what `text` names. `order` is dmy, mdy, ymd, or weeks (2019-05 as a week)."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFC", plain))
    tokens = [token for token in tokens if not _FILLER.fullmatch(token)]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]
    try:
        if not words:
            return _from_numbers(numbers, order)
        if len(words) > 1 or not numbers:
            return None
        if words[0] in MONTHS:
            return _from_month_name(MONTHS[words[0]], numbers, order)
        return _from_part_of_year(words[0], numbers, tokens.index(words[0]))
    except (ValueError, OverflowError):
        return None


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
        return _months(_year(year), int(rest[0]))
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
    if len(numbers) < 2:
        return None
    year, part = numbers[:2] if place > 0 and len(numbers[0]) > 1 and len(numbers[1]) < 4 else numbers[1::-1]
    if word in _WEEK_WORDS and len(numbers) <= 3:
        return _days(
            date.fromisocalendar(_year(year), int(part), int(numbers[2]) if numbers[2:] else 1), 1 if numbers[2:] else 7
        )
    if word in _PARTS_OF_YEAR and len(numbers) == 2:
        return _months(_year(year), (int(part) - 1) * _PARTS_OF_YEAR[word] + 1, _PARTS_OF_YEAR[word])
    return None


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
