"""Public holidays by country or subdivision, from the `holidays` package."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from chordcast.errors import OptionError
from chordcast.series import Occasion, WorkWeek

_EPOCH = date(1970, 1, 1).toordinal()
_RENAMED_WITHIN = 7  # days
# A holiday moved to a weekday, or whose date is a forecast, is the same holiday.
_ASIDE = re.compile(r"\s*\((?:observed|estimated|substituted)[^)]*\)", re.IGNORECASE)


def is_country_code(text: str) -> bool:
    return _country(text) in _countries()


def check_code(code: str, where: str = "--holidays:") -> None:
    country, part = _country(code), _part(code)
    if country not in _countries():
        names = {name.casefold(): short for name, short in _names().items()}
        near = difflib.get_close_matches(code.casefold().replace(" ", ""), names, 1, 0.7)
        hint = f"Did you mean {names[near[0]]}?" if near else "Give an ISO code such as US, DE or GB-ENG."
        raise OptionError(f"{where} there is no country {code!r}. {hint}")
    if part and part not in {known.upper() for known in _subdivisions(country)}:
        parts = ", ".join(f"{country}-{known}" for known in _subdivisions(country))
        offer = f"Choose from {parts}, or give {country} alone." if parts else f"Give {country} alone."
        raise OptionError(f"{where} {country} has no subdivision {part!r}. {offer}")


@lru_cache(maxsize=256)
def holidays_of(code: str, first_year: int, last_year: int) -> tuple[Occasion, ...]:
    """Consecutive days of one name are one occasion."""
    calendar = _calendar(code, first_year, last_year)
    days = sorted(
        {(_ASIDE.sub("", name), day.toordinal() - _EPOCH) for day in list(calendar) for name in calendar.get_list(day)}
    )
    found: list[Occasion] = []
    for name, day in days:
        if found and found[-1].name == name and found[-1].end == day:
            found[-1] = found[-1]._replace(end=day + 1)
        else:
            found.append(Occasion(name, day, day + 1))
    return tuple(found)


@lru_cache(maxsize=256)
def work_week_of(code: str, first_year: int, last_year: int) -> WorkWeek:
    """The weekend of the last year, and the weekend days that are worked in exchange for others."""
    calendar = _calendar(code, first_year, last_year)
    week = [date(last_year, 7, day) for day in range(1, 8)]
    weekend = sorted(day.weekday() for day in week if calendar.is_weekend(day))
    return WorkWeek(tuple(weekend), tuple(sorted(day.toordinal() - _EPOCH for day in calendar.weekend_workdays)))


def renamings(occasions: Sequence[Occasion]) -> Iterator[tuple[str, str]]:
    """A holiday's former name and its present one, where one ends and the other begins a year later."""
    firsts = {each.name: each.start for each in sorted(occasions, key=lambda each: -each.start)}
    lasts = {each.name: each.start for each in sorted(occasions, key=lambda each: each.start)}
    successors = {
        former: later[0]
        for former, last in lasts.items()
        if len(later := [name for name, first in firsts.items() if abs(first - last - 365) <= _RENAMED_WITHIN]) == 1
    }
    for former, present in successors.items():
        while present in successors:
            present = successors[present]
        yield former, present


def calendar_notes(code: str, first_year: int, last_year: int) -> list[str]:
    """What the calendar lacks for these years."""
    years, notes = {day.year for day in _calendar(code, first_year, last_year)}, []
    if empty := [str(year) for year in range(first_year, last_year + 1) if year not in years]:
        span = empty[0] if len(empty) == 1 else f"{len(empty)} years from {empty[0]} to {empty[-1]}"
        notes.append(f"The calendar of {code} has no holidays in {span}. List them in --events instead.")
    regions = [] if _part(code) else [f"{_country(code)}-{part}" for part in _subdivisions(_country(code))]
    national = set(_calendar(code, last_year, last_year))
    extra = {region: set(_calendar(region, last_year, last_year)) - national for region in regions}
    counts = Counter(day for days in extra.values() for day in days)
    if common := sorted(day for day, count in counts.items() if count > len(regions) / 2):
        region = next(region for region in regions if common[0] in extra[region])
        name = _calendar(region, last_year, last_year)[common[0]]
        notes.append(
            f"{code} alone lacks holidays that most of its regions have, such as {name}. Name one, as in {region}."
        )
    return notes


@lru_cache(maxsize=256)
def _calendar(code: str, first_year: int, last_year: int) -> Any:
    import holidays

    country, years = _country(code), range(first_year, last_year + 1)
    part = next((known for known in _subdivisions(country) if known.upper() == _part(code)), None)
    # Naming a language keeps the machine's locale from renaming a model's holidays.
    return holidays.country_holidays(country, subdiv=part, years=years, language="en_US", expand=False)


def _country(code: str) -> str:
    return re.split("[-_]", code.strip().upper())[0]


def _part(code: str) -> str:
    return code.strip().upper()[len(_country(code)) + 1 :]


@lru_cache(maxsize=1)
def _countries() -> set[str]:
    """By the registry, since `list_supported_countries` imports every country's module."""
    import holidays.registry

    entries: Any = holidays.registry.COUNTRIES.values()
    return {code for entry in entries for code in entry[1:]}


def _subdivisions(country: str) -> tuple[str, ...]:
    import holidays

    return tuple(getattr(holidays, country).subdivisions)


def _names() -> dict[str, str]:
    import holidays.registry

    entries: Any = holidays.registry.COUNTRIES.values()
    return {entry[0]: entry[1] for entry in entries}
