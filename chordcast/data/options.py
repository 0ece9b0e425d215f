"""How to read a table. Each field is both a Python keyword and a command-line flag."""

import codecs
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import datetime
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

from chordcast.arrays import Seasons
from chordcast.errors import OptionError


def _option(
    help_text: str, choices: tuple[str, ...] = (), metavar: str = "TEXT", typed: str = "str", section: str = "Reading"
) -> Any:
    """`typed` is the keyword's type as editors show it."""
    if choices:
        metavar, typed = "|".join(choices), "Literal[{}]".format(", ".join(f'"{choice}"' for choice in choices))
    declared = {"help": help_text, "choices": choices, "metavar": metavar, "typed": typed, "section": section}
    return field(default=None, metadata=declared)


def _known(help_text: str, metavar: str = "COLUMNS", typed: str = "Names") -> Any:
    """What the user knows besides the values. A review has no use for it."""
    return _option(help_text, metavar=metavar, typed=typed, section="What you know")


@dataclass(frozen=True)
class ReadOptions:
    """Everything is inferred unless it is given here. Values may be Python's own or a flag's text."""

    freq: Any = _option(
        "The period: yearly, quarterly, monthly, weekly, daily, business, hourly, or a pandas alias such as "
        "15min or W-SUN. Default: inferred from the dates.",
        typed="Any",
    )
    season_length: Any = _option(
        "Periods in a season, such as 12 or 24,168; 1 for none. Default: inferred.", typed="Numbers"
    )
    id_col: Any = _option("The column, or comma-separated columns, that name a series.", typed="Names")
    time_col: Any = _option(
        "The column of dates or period numbers, or comma-separated parts such as Year,Month.", typed="Names"
    )
    value_col: Any = _option("The column to forecast.")
    shape: str | None = _option(
        "long: one row an observation. columns: one column a series. rows: one row a series, dates across the top. "
        "grid: part of the time down the side and the rest across the top.",
        ("long", "columns", "rows", "grid"),
    )
    table: str | None = _option("The table or view to read, when INPUT is a database's URL.", metavar="NAME")
    query: str | None = _option("The SELECT to read, when INPUT is a database's URL.", metavar="SQL")
    sheet: Any = _option("The workbook's sheet, by name or by number from 1.", typed="str | int")
    missing: str | None = _option(
        "What a missing period inside a series becomes. zero-to-end also fills up to the table's last period. "
        "Default: interpolate, or zero when --freq and --aggregate sum add up transactions.",
        ("interpolate", "zero", "zero-to-end", "error"),
    )
    aggregate: str | None = _option("How to merge rows of one series and period.", ("sum", "mean", "last"))
    decimal: str | None = _option("The decimal mark, where the numbers don't show it.", ("point", "comma"))
    date_format: str | None = _option(
        "day-first, month-first, year-first, serial (spreadsheet days), integer (a plain count), "
        "quarters, months or iso-weeks (for 2018-1), or a pattern such as %d.%m.%y."
    )
    timezone: str | None = _option("The zone of the times, such as Europe/Berlin.")
    encoding: str | None = _option("The text's encoding, such as cp1252, where it isn't Unicode.")
    separator: str | None = _option("The character between fields, or 'tab'. Default: inferred.")

    na_values: Any = _option(
        "More codes for a missing value, such as -99.99,n.p. Use ; between them if one has a comma.",
        typed="str | float | Iterable[str | float]",
    )
    covariates: Any = _known("Columns that are known in the past and over the horizon, such as price,promo.")
    future: Any = _known("A table of the periods to forecast: the id, the time and the covariates.", "FILE", "Table")
    static: Any = _known("Columns that are constant within a series, such as brand,store_type.")
    past_covariates: Any = _known("Columns that are known only up to the origin, such as web visits.")
    related: Any = _known("Series with the same value in this column inform each other.", "COLUMN", "str")
    in_stock: Any = _known(
        "A column of yes or no. Where it is no, the value is only a lower bound on demand.", "COLUMN", "str"
    )
    origin: Any = _known(
        "The last period of every series' history: latest, or a date. Later values are ignored.",
        "latest|DATE",
        "str | int | date",
    )

    def __post_init__(self) -> None:
        cleaned = {
            "freq": None if self.freq is None else str(getattr(self.freq, "freqstr", self.freq)).strip(),
            "season_length": _seasons(self.season_length),
            "id_col": _names(self.id_col),
            "time_col": _names(self.time_col),
            "covariates": _names(self.covariates),
            "static": _names(self.static),
            "past_covariates": _names(self.past_covariates),
            "related": None if self.related is None else str(self.related),
            "in_stock": None if self.in_stock is None else str(self.in_stock),
            "na_values": _codes(self.na_values),
            "origin": "latest" if str(self.origin).strip().lower() == "latest" else self.origin,
            "value_col": None if self.value_col is None else str(self.value_col),
            "decimal": {".": "point", ",": "comma"}.get(self.decimal or "", self.decimal),
            "separator": "\t" if self.separator in ("tab", "\\t") else self.separator,
        }
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
        self._check_choices()
        self._check_text_options()

    @property
    def bounds(self) -> dict[str, float | str]:
        """The floor, the cap and the price, if given, each as a number or a column's name."""
        return {}

    @property
    def absent_means_zero(self) -> bool:
        """Whether a period without a row sold nothing, as is assumed when transactions are summed."""
        return self.missing.startswith("zero") if self.missing else self.aggregate == "sum" and self.freq is not None

    def for_side_table(self) -> "ReadOptions":
        """For the future table or the events, which may be saved in another way than the input."""
        return ReadOptions(encoding=self.encoding, na_values=self.na_values)

    def _check_choices(self) -> None:
        for option in fields(ReadOptions):
            choices, value = option.metadata["choices"], getattr(self, option.name)
            if choices and value is not None and value not in choices:
                raise OptionError(f"--{option.name} must be one of {', '.join(choices)}; got {value!r}.")

    def _check_text_options(self) -> None:
        if self.table is not None and self.query is not None:
            raise OptionError("--table and --query each say what to read. Give one of them.")
        if self.separator is not None and (len(self.separator.encode()) != 1 or self.separator in '"\r\n'):
            raise OptionError(f"--separator must be one ASCII character or 'tab'; got {self.separator!r}.")
        if self.date_format not in (None, *DATE_FORMAT_WORDS) and "%" not in str(self.date_format):
            raise OptionError(
                f"--date-format must be one of {', '.join(DATE_FORMAT_WORDS)}, or a pattern such as %d.%m.%y; "
                f"got {self.date_format!r}."
            )
        if "%" in str(self.date_format):
            _check_pattern(str(self.date_format))
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise OptionError(
                f"--encoding must name an encoding such as utf-8, utf-16 or cp1252; got {self.encoding!r}."
            ) from None
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise OptionError(f"--timezone must name a zone such as Europe/Berlin; got {self.timezone!r}.") from None


@dataclass(frozen=True)
class WithBounds(ReadOptions):
    """A job's floor, cap and price aren't options for reading, but may name columns."""

    floor: float | str | None = None
    cap: float | str | None = None
    price: str | None = None

    @property
    def bounds(self) -> dict[str, float | str]:
        return {
            role: bound
            for role, bound in (("floor", self.floor), ("cap", self.cap), ("price", self.price))
            if bound is not None
        }


DATE_FORMAT_WORDS: tuple[str, ...] = ("day-first", "month-first", "year-first", "serial", "integer")
# What a year and a number, such as 2018-1, may be.
DATE_FORMAT_WORDS += ("months", "quarters", "halves", "financial-years", "decimal-years")
DATE_FORMAT_WORDS += (
    "iso-weeks",
    "us-weeks",
    "fiscal-weeks",
    "53-weeks",
    *(f"{count}-periods" for count in (13, 24, 26, 36)),
)


def checked_keywords(function: str, keywords: dict[str, Any]) -> dict[str, Any]:
    known = [option.name for option in fields(ReadOptions)]
    if unknown := sorted(keywords.keys() - known):
        raise OptionError(f"{function} has no option {unknown[0]!r}. Its options are {', '.join(known)}.")
    return keywords


def _check_pattern(pattern: str) -> None:
    try:
        datetime.strptime("", pattern)
    except re.error:
        raise OptionError(
            f"--date-format {pattern!r} has a field twice. Leave the option out: a range is read by its start, and "
            "2005 [YR2005] as its year. If the day and month are in doubt, give day-first or month-first."
        ) from None
    except (ValueError, IndexError) as error:
        if "does not match" not in str(error):
            raise OptionError(f"--date-format {pattern!r} isn't a pattern such as %d.%m.%y ({error}).") from None


def _names(value: Any) -> tuple[str, ...] | None:
    """Commas are split later, against the header, because a column's own name may hold one."""
    if value is None:
        return None
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return tuple(map(str, value)) or None if is_several else (str(value),)


def _codes(value: Any) -> tuple[str, ...] | None:
    parts = value.split(";" if ";" in value else ",") if isinstance(value, str) else _names(value) or ()
    return tuple(dict.fromkeys(filter(None, map(str.strip, parts)))) or None


def _seasons(value: Any) -> Seasons | None:
    if value is None:
        return None
    try:
        parts = value.split(",") if isinstance(value, str) else [value] if isinstance(value, Real) else list(value)
        lengths = [float(part) for part in parts]
    except (TypeError, ValueError):
        lengths = [math.nan]
    if not all(length == 1 or 2 <= length <= 1e6 for length in lengths):
        raise OptionError(
            f"--season-length must be 1 (no season) or numbers from 2 to a million, such as 12 or 24,168; "
            f"got {value!r}."
        )
    return tidy_seasons(lengths)


def tidy_seasons(lengths: Any) -> Seasons:
    """Ascending, without repeats or 1, and whole numbers as integers."""
    return tuple(int(length) if length == int(length) else float(length) for length in sorted({*lengths} - {1}))
