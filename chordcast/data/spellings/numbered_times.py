"""Times written as bare numbers: counts, years, 20190131, 201901, spreadsheet serials and Unix times."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.calendar import DAY, HOUR, MINUTE, MONDAY, SECOND, WEEK, first_day
from chordcast.data.raw_table import matches
from chordcast.data.spellings.column_names import COUNTER, simplified
from chordcast.data.spellings.part_names import part_named

DESCRIPTIONS = {
    "count": "whole numbers that count periods",
    "years": "years",
    "yyyymm": "years and months, as in 201901",
    "yyyyww": "ISO weeks, as in 201952",
    "yyyymmdd": "dates, as in 20190131",
    "yyyymmddhh": "dates and hours, as in 2019013123",
    "yyyymmddhhmm": "dates and times, as in 201901312359",
    "yyyymmddhhmmss": "dates and times, as in 20190131235959",
    "yymm": "years and months, as in 1901 for January 2019",
    "mmyyyy": "months and years, as in 012019",
    "yymmdd": "dates, as in 190131",
    "ddmmyyyy": "dates, as in 31012019",
    "mmddyyyy": "dates, as in 01312019",
    "yyyymmm": "years and months, as in 2019001",
    "yyyyddd": "years and their days, as in 2019365",
    "serial": "spreadsheet serial dates",
    "unix-s": "Unix times in seconds",
    "unix-ms": "Unix times in milliseconds",
    "unix-us": "Unix times in microseconds",
    "unix-ns": "Unix times in nanoseconds",
}
# Each as the digits of a usual reading. They are tried only where that would leave the calendar mostly empty.
_RARER: dict[str, tuple[str, Callable[[IntArray], IntArray]]] = {
    "yymm": ("yyyymm", lambda n: n + np.where(n < 5000, 200_000, 190_000)),
    "mmyyyy": ("yyyymm", lambda n: n % 10_000 * 100 + n // 10_000),
    "yymmdd": ("yyyymmdd", lambda n: n + np.where(n < 500_000, 20_000_000, 19_000_000)),
    "ddmmyyyy": ("yyyymmdd", lambda n: n % 10_000 * 10_000 + n // 10_000 % 100 * 100 + n // 10**6),
    "mmddyyyy": ("yyyymmdd", lambda n: n % 10_000 * 10_000 + n // 10_000),
    "yyyymmm": ("yyyymm", lambda n: n // 1000 * 100 + np.minimum(n % 1000, 99)),
    "yyyyddd": ("yyyymmdd", lambda n: n // 1000 * 10_000 + 101),
}
_COUNTER_NAMES = ("ds", "t", "step", "timestep", "timeidx", "index")
_UNIX_UNITS = {"unix-s": 1, "unix-ms": 10**3, "unix-us": 10**6, "unix-ns": 10**9}
_SERIAL_OF_1970 = 25569
# Short of all, so that a mistyped date is named rather than turning its column into a count.
_MOST = 0.85

Numbers = IntArray | FloatArray


def as_numbers(text: pa.Array) -> tuple[Numbers, BoolArray]:
    text = pc.utf8_trim_whitespace(text)
    if matches(text[:1], COUNTER).any():
        text = pc.replace_substring_regex(text, COUNTER, r"\2")
    is_whole = matches(text, r"^-?\d{1,18}$|^[1-3]\d{18}$")
    if is_whole.all():
        whole: IntArray = text.cast(pa.int64()).to_numpy()
        return whole, is_whole
    # A spreadsheet may group a count's thousands, or write a serial's fraction after a comma.
    text = pc.replace_substring_regex(text, "^(\\d{1,3})[, \u00a0\u202f](\\d{3})$", r"\1\2")
    text = pc.replace_substring(text, ",", ".")
    is_number = matches(text, r"^-?\d+(\.\d*)?(e\+?\d+)?$") & ~matches(text, r"^\d{4}\.(0[1-9]|1[0-2])$|^\d\d\.\d{4}$")
    return pc.if_else(is_number, text, "0").cast(pa.float64()).to_numpy(), is_number


def serial_text(cell: str) -> str:
    """The date that a spreadsheet's serial stands for. Any other cell stays as it is."""
    is_serial = len(cell) == 5 and cell.isascii() and cell.isdigit() and 15_000 <= int(cell) <= 60_000
    return str(np.datetime64(int(cell) - _SERIAL_OF_1970, "D")) if is_serial else cell


def choose_reading(numbers: Numbers, column_name: str, typed: bool, may_be_years: bool) -> str:
    """`numbers` are the column's distinct values."""
    name = simplified(column_name)
    if part_named(column_name) == "year" and _share_between(numbers, 1000, 2999) >= _MOST:
        return "years"
    if may_be_years and _share_between(numbers, 1700, date.today().year + 30) >= _MOST:
        return "years"
    for reading in ("yyyymm", "yyyyww", "yyyymmdd", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss"):
        stamps, valid = read_numbers(numbers, reading)
        if np.mean(valid & (stamps > -100 * 365 * DAY) & (stamps < 130 * 365 * DAY)) >= _MOST:
            return reading
    steps = np.diff(np.sort(numbers))
    usual_step = float(np.median(steps)) if len(steps) else 0.0
    is_counter = typed and name in _COUNTER_NAMES and usual_step == 1
    if _share_between(numbers, 15_000, 60_000) >= _MOST and not is_counter:
        return "serial"
    for reading, per_second in _UNIX_UNITS.items():
        is_recent = 1e8 <= np.abs(numbers).max() / per_second <= 4.2e9
        if is_recent and (usual_step > 1 or name not in _COUNTER_NAMES):
            return reading
    return "count"


def better_reading(numbers: Numbers, reading: str) -> str:
    """A rarer reading, if it gives an unbroken calendar where `reading` gives mostly gaps or impossible dates."""
    if len(numbers) < 13 or numbers.min() < 901 or reading not in ("count", "years", "yyyymm", "yyyyww", "serial"):
        return reading
    if _fullness(numbers, reading) >= 0.5:
        return reading
    return next((rarer for rarer in _RARER if _fullness(numbers, rarer) >= 0.65), reading)


def _fullness(numbers: Numbers, reading: str) -> float:
    """The share of the periods from the first time to the last that have one."""
    stamps, valid = read_numbers(numbers, reading)
    if not valid.all() or (reading in _RARER and np.abs(stamps).max() > 100 * 365 * DAY):
        return float(valid.mean() >= _MOST and reading not in _RARER)
    steps = np.diff(np.unique(stamps))
    return float(np.median(steps) / steps.mean()) if len(steps) else 0.0


def _share_between(numbers: Numbers, low: int, high: int) -> float:
    return float(np.mean((numbers >= low) & (numbers <= high)))


def read_numbers(numbers: Numbers, reading: str) -> tuple[IntArray, BoolArray]:
    """Stamps, and which of them are valid."""
    valid = np.abs(numbers) < 4e18
    numbers = np.where(valid, numbers, 0)
    if reading == "serial":
        valid &= (numbers >= 1) & (numbers < 2_958_466)
        days = np.where(valid, numbers, 0).astype(np.float64) - _SERIAL_OF_1970
        return np.rint(days * 86_400).astype(np.int64) * SECOND, valid
    whole = numbers.astype(np.int64)
    if reading in _UNIX_UNITS:
        per_second = _UNIX_UNITS[reading]
        stamps = whole // 1000 if per_second > SECOND else whole * (SECOND // per_second)
        return stamps, valid & (np.abs(whole) / per_second < 2e11)
    valid &= whole == numbers
    if reading == "count":
        return whole, valid
    usual, as_usual = _RARER.get(reading, (reading, np.asarray))
    dates, possible = _packed_digits(as_usual(whole), usual)
    if reading == "yyyyddd":
        dates, possible = dates + (whole % 1000 - 1) * DAY, possible & (whole % 1000 >= 1) & (whole % 1000 <= 366)
    return dates, valid & possible


def _packed_digits(whole: IntArray, reading: str) -> tuple[IntArray, BoolArray]:
    count = 0 if reading == "years" else (len(reading) - 4) // 2
    year = whole // 100**count
    parts = [whole // 100**place % 100 for place in reversed(range(count))]
    valid = (year >= 1) & (year <= 9999)
    months = (np.where(valid, year, 1970) - 1970) * 12
    if reading == "yyyyww":
        start, following = (_first_iso_monday(months + ahead) for ahead in (0, 12))
        stamps = start + (parts[0] - 1) * WEEK
        return stamps, valid & (parts[0] >= 1) & (stamps < following)
    month, day, hour, minute, second = parts + [1, 1, 0, 0, 0][count:]
    months = months + month - 1
    days = first_day(months) + day - 1
    valid &= (month >= 1) & (month <= 12) & (day >= 1) & (days < first_day(months + 1))
    valid &= (hour <= 24) & (minute < 60) & (second < 60)
    return days * DAY + hour * HOUR + minute * MINUTE + second * SECOND, valid


def _first_iso_monday(januaries: IntArray) -> IntArray:
    fourth = (first_day(januaries) + 3) * DAY
    return fourth - (fourth - MONDAY) % WEEK
