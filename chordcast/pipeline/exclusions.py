"""`--exclude FROM:TO`: periods to treat as unknown."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from chordcast.arrays import BoolArray
from chordcast.errors import OptionError

if TYPE_CHECKING:
    from chordcast.data.collection import Collection

Span = tuple[str, str]
_EXAMPLE = "such as 2020-03-15:2020-05-31, 2020-03:2020-05, or 40:52 for numbered periods"
_TIME = r"-?\d+|\d{4}-?Q[1-4]|\d{4}-\d\d?(?:-\d\d?(?:[T ]\d\d?(?::\d\d(?::\d\d(?:\.\d+)?)?)?)?)?"
_SPAN = re.compile(rf"\s*({_TIME})\s*:\s*({_TIME})\s*", re.IGNORECASE)


def spans_of(name: str, value: Any) -> tuple[Span, ...]:
    """From FROM:TO texts or pairs, or one of either."""
    items: list[Any]
    items = value.split(",") if isinstance(value, str) else list(value) if hasattr(value, "__iter__") else [value]
    if len(items) == 2 and not any(isinstance(item, list | tuple) or _SPAN.fullmatch(str(item)) for item in items):
        items = [items]
    spans = []
    for item in items:
        text = ":".join(map(_as_text, item)) if isinstance(item, list | tuple) else str(item)
        if not (match := _SPAN.fullmatch(text)):
            raise OptionError(f"{name} is written FROM:TO, {_EXAMPLE}; got {item!r}.")
        first, last = match.groups()
        is_reversed = int(first) > int(last) if _are_numbers(first, last) else _instants(first)[0] > _instants(last)[1]
        if is_reversed:
            raise OptionError(f"{name} {first}:{last} ends before it starts. Write {last}:{first}.")
        spans.append((first, last))
    return tuple(spans)


def excluded(chunk: "Collection", index: int, spans: Sequence[Span]) -> BoolArray:
    """Over one series' history. A month, quarter or year is excluded if a span covers any of it."""
    from chordcast.periods import period_edges

    length, times = int(chunk.lengths[index]), chunk.local_times(index)
    found = np.zeros(length, dtype=bool)
    if times is None:
        numbers = chunk.calendar.stamps(chunk.starts[index] + np.arange(length), chunk.phases[index])
        for first, last in spans:
            if not _are_numbers(first, last):
                raise OptionError(
                    f"--exclude {first}:{last} names dates, but the input's periods are numbered. "
                    f"Give their numbers, such as {numbers[0]}:{numbers[-1]}."
                )
            found |= (int(first) <= numbers) & (numbers <= int(last))
        return found
    starts = ends = times
    if chunk.calendar.kind == "months":
        starts, following = period_edges(times)
        ends = following - np.timedelta64(1, "us")
    for first, last in spans:
        found |= (_instants(first)[0] <= ends) & (starts <= _instants(last)[1])
    return found


def _as_text(time: Any) -> str:
    """A midnight stands for its whole day, and a zone's time for its clock reading."""
    if getattr(time, "tzinfo", None):
        time = time.replace(tzinfo=None)
    return re.sub(r"[T ]00:00:00(\.0+)?$", "", str(time))


def _are_numbers(*texts: str) -> bool:
    return all(text.removeprefix("-").isdigit() for text in texts)


@lru_cache(maxsize=256)
def _instants(text: str) -> tuple[np.datetime64, np.datetime64]:
    """The first and last microsecond of the year, quarter, month, day or moment that the text names."""
    quarter = re.fullmatch(r"(\d{4})-?Q(\d)", text, re.IGNORECASE)
    spelt = f"{quarter[1]}-{3 * int(quarter[2]) - 2}" if quarter else text
    try:
        if _are_numbers(text) and len(text) != 4:
            raise ValueError(text)
        start = np.datetime64(re.sub(r"(?<=[-T ])(\d)(?!\d)", r"0\1", spelt))
    except ValueError:
        raise OptionError(f"--exclude needs dates, {_EXAMPLE}; {text!r} isn't one.") from None
    end = (start + (3 if quarter else 1)).astype("datetime64[us]") - np.timedelta64(1, "us")
    return start.astype("datetime64[us]"), end
