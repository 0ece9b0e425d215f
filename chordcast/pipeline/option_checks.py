"""Turning what a caller gave for an option into its value, or saying what is wrong with it.

Each check takes the option's name and what was given.
"""

import math
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, TypeAlias

from chordcast.arrays import Json
from chordcast.errors import OptionError

Check: TypeAlias = Callable[[str, Any], Any]


def as_given(name: str, value: Any) -> Any:
    return value


def listed(value: Any) -> list[Any]:
    """From one value, any iterable, or comma-separated text."""
    if value is None:
        return []
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    single = isinstance(value, dict) or not hasattr(value, "__iter__")
    return [value] if single else list(value)


def names(given: Iterable[str] | None) -> list[str]:
    """Of columns, from a reading option."""
    return [name for text in given or () for name in listed(text)]


def hierarchy(name: str, value: Any) -> str:
    from chordcast.hierarchy.structure import Structure

    if not isinstance(value, str):
        raise OptionError(f'{name} must be text, such as "state/region*purpose"; got {value!r}.')
    return str(Structure.parse(value))


def whole(least: int) -> Check:
    def check(name: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Real) or float(value) % 1 != 0 or float(value) < least:
            raise OptionError(f"{name} must be a whole number of at least {least}; got {value!r}.")
        return int(math.floor(value))

    return check


def one_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if value not in choices:
            raise OptionError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
        return value

    return check


def some_of(*choices: str) -> Check:
    def check(name: str, value: Any) -> tuple[str, ...]:
        given = [one_of(*choices)(name, str(each).lower()) for each in listed(value)]
        return tuple(choice for choice in choices if choice in given)

    return check


def number(name: str, value: Any, wanted: str = "a number") -> float:
    try:
        found = float(value)
    except (TypeError, ValueError):
        found = math.nan
    if not math.isfinite(found):
        raise OptionError(f"{name} must be {wanted}; got {value!r}.")
    return found


def number_or_column(name: str, value: Any) -> float | str:
    is_name = (
        isinstance(value, str) and re.search(r"[^\W\d_eE]", value) and value.lower().strip("+- ") not in ("nan", "inf")
    )
    return str(value) if is_name else number(name, value, "a number, or the name of a column")


def numbers(name: str, value: Any) -> tuple[float, ...]:
    return tuple(sorted({number(name, item, "numbers separated by commas") for item in listed(value)}))


def probabilities(name: str, value: Any) -> tuple[float, ...]:
    for found in numbers(name, value := listed(value)):
        if not 0 < round(found, 10) < 1:
            hint = f" For {found:g}%, write {found / 100:g}." if 1 < found < 100 else ""
            raise OptionError(f"{name} must lie between 0 and 1, both excluded; got {found:g}.{hint}")
    return _rounded(numbers(name, value))


def percentages(name: str, value: Any) -> tuple[float, ...]:
    for found in numbers(name, value := listed(value)):
        if 0 < found < 1:
            raise OptionError(f"{name} is a percentage; got {found:g}. For {100 * found:g}%, write {100 * found:g}.")
        if not 0 < round(found, 9) < 100:
            raise OptionError(f"{name} must be a percentage between 0 and 100, both excluded; got {found:g}.")
    return _rounded(numbers(name, value))


def key_values(name: str, value: Any) -> Json:
    if isinstance(value, dict):
        return {str(key): item.item() if hasattr(item, "item") else item for key, item in value.items()}
    pairs = [str(item).partition("=") for item in listed(value)]
    if wrong := [key for key, equals, _ in pairs if not equals]:
        raise OptionError(f"{name} are written KEY=VALUE, such as combine=best; got {wrong[0]!r}.")
    return {key.strip(): text.strip() for key, _, text in pairs}


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise OptionError(f"{name} must be text; got {value!r}.")
    return value.strip()


def spans(name: str, value: Any) -> tuple[str | tuple[str, ...], ...]:
    """FROM:TO texts or pairs, or one of either, as text. What the times mean waits for the input."""
    if isinstance(value, list | tuple) and not value:
        return ()
    from chordcast.data.spellings.spans import time_as_text

    items = listed(value)
    is_one_pair = len(items) == 2 and not any(isinstance(item, list | tuple) or ":" in str(item)[:11] for item in items)
    pairs = [items] if is_one_pair and not isinstance(value, str) else items
    return tuple(
        tuple("" if end is None else time_as_text(end) for end in pair)
        if isinstance(pair, list | tuple)
        else time_as_text(pair)
        for pair in pairs
    )


def _rounded(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({round(value, 10) for value in values}))
