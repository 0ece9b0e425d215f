"""Public holidays by country or subdivision, from the `holidays` package."""

import difflib
import re
from datetime import date
from functools import lru_cache
from typing import Any

from chordcast.errors import OptionError
from chordcast.series import Occasion

_EPOCH = date(1970, 1, 1).toordinal()
# A holiday moved to a weekday, or whose date is a forecast, is the same holiday.
_ASIDE = re.compile(r"\s*\((?:observed|estimated|substituted)[^)]*\)", re.IGNORECASE)


def is_country_code(text: str) -> bool:
    return _country(text) in _supported()


def check_code(code: str, where: str = "--holidays:") -> None:
    country, part = _country(code), _part(code)
    if country not in _supported():
        names = {name.casefold(): short for name, short in _names().items()}
        near = difflib.get_close_matches(code.casefold().replace(" ", ""), names, 1, 0.7)
        hint = f"Did you mean {names[near[0]]}?" if near else "Give an ISO code such as US, DE or GB-ENG."
        raise OptionError(f"{where} there is no country {code!r}. {hint}")
    if part and part not in {known.upper() for known in _supported()[country]}:
        parts = ", ".join(f"{country}-{known}" for known in _supported()[country])
        offer = f"Choose from {parts}, or give {country} alone." if parts else f"Give {country} alone."
        raise OptionError(f"{where} {country} has no subdivision {part!r}. {offer}")


@lru_cache(maxsize=256)
def holidays_of(code: str, first_year: int, last_year: int) -> tuple[Occasion, ...]:
    """Consecutive days of one name are one occasion."""
    import holidays

    country = _country(code)
    part = next((known for known in _supported()[country] if known.upper() == _part(code)), None)
    # Naming a language keeps the machine's locale from renaming a model's holidays.
    calendar = holidays.country_holidays(country, subdiv=part, years=range(first_year, last_year + 1), language="en_US")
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


def _country(code: str) -> str:
    return re.split("[-_]", code.strip().upper())[0]


def _part(code: str) -> str:
    return code.strip().upper()[len(_country(code)) + 1 :]


@lru_cache(maxsize=1)
def _supported() -> dict[str, list[str]]:
    import holidays

    return holidays.list_supported_countries()


def _names() -> dict[str, str]:
    import holidays.registry

    entries: Any = holidays.registry.COUNTRIES.values()
    return {entry[0]: entry[1] for entry in entries}
