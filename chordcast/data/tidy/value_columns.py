"""Finding the column, or the columns, to forecast."""

import re
import shlex
from dataclasses import replace

import numpy as np

from chordcast.data.faults import listed
from chordcast.data.raw_table import Levels
from chordcast.data.spellings.column_names import (
    REMARK_NAMES,
    VALUE_NAMES,
    is_total,
    is_unnamed,
    price_fields,
    rank,
    simplified,
    time_headers,
)
from chordcast.data.tidy.profiles import Profile, best_named
from chordcast.data.tidy.subtotals import total_columns
from chordcast.errors import DataError

_PROBED_ROWS = 40
# Worked out from another column, as a statistics office prints beside its index.
_CHANGE = (
    r"(?i)(change|growth|variation|ver(ä|ae)nderung|évolution).*(previous|prior|year ago|vor(jahr|monat)|précédent)"
)


def named_value(free: list[Profile], notes: list[str]) -> list[Profile]:
    """One column, or each ticker's closing price, or none if the names don't settle it."""
    named = best_named(free, VALUE_NAMES)
    named = [profile for profile in named if profile.kind == "number"] or named
    is_trading = all(re.match("volume|turnover|amount|count|value", simplified(one.name)) for one in named)
    if is_trading and (closes := _closing_prices(free)):
        notes.append(_price_note(closes[0].name))
        return closes
    return named if len(named) == 1 else []


def _closing_prices(free: list[Profile]) -> list[Profile]:
    """One, or each ticker's. The headings suggest them, and the numbers must bear that out."""
    found = {field: [free[at] for at in places] for field, places in price_fields([one.name for one in free]).items()}
    closes = [one for one in found["close"] if "adj" not in one.name.lower()] or found["close"]
    closes = closes or found["price"] * bool(found["high"] and found["low"] and found["open"])
    if not closes or any(one.kind != "number" for one in closes) or len(closes) not in (1, len(found["open"])):
        return []
    close = closes[0].head(_PROBED_ROWS).numbers
    has_range = bool(found["high"] and found["low"])
    # A price keeps taking new values, as a closing hour doesn't, and lies near its neighbours in the row.
    beside = [one.head(_PROBED_ROWS).numbers for field in ("open", "high", "low") for one in found[field][:1]]
    is_near = bool(beside) and np.mean(np.abs(np.array(beside) - close) < 0.1 * close) > 0.8
    is_varied = 2 * len(np.unique(close)) >= len(close) and (has_range or bool(found["volume"]))
    is_stock = re.search("(?i)stock|balance|inventory", closes[0].name) and not has_range
    return closes * bool((is_near or is_varied) and not is_stock)


def _price_note(name: str) -> str:
    return f"These are prices, so {name!r} is forecast. --value-col chooses another column."


def numeric(profiles: list[Profile]) -> list[Profile]:
    return [profile for profile in profiles if profile.kind == "number" and not profile.is_row_number]


def values_by_contents(name: str, free: list[Profile], columns: str, is_long: bool, notes: list[str]) -> list[Profile]:
    """`columns` is a sentence that lists them all."""
    numbers = numeric(free)
    if not numbers:
        raise DataError(
            f"{name} has no column of numbers to forecast. {columns} Add one named y, or name it with --value-col."
        )
    numbers = [one for one in numbers if not re.search(_CHANGE, one.name[:200]) and not _is_a_time(one)] or numbers
    if is_long:
        if len(numbers) > 1:
            raise _which_value(name, [profile.label for profile in best_named(numbers, VALUE_NAMES) or numbers])
        return numbers
    # A series may be empty in the first block, or altogether, and must still be accounted for.
    empty = [one for one in free if one.kind == "empty" and simplified(one.name) not in REMARK_NAMES]
    empty = [one for one in empty if not is_unnamed(one.name) and not _is_spare(one, len(free))]
    remarks = min((one.place for one in free if one.kind == "text" and one.place > numbers[-1].place), default=None)
    empty = [profile for profile in empty if remarks is None or profile.place < remarks]
    series = sorted([*numbers, *empty], key=lambda profile: profile.place)
    totals = total_columns(series)
    if totals and len(totals) < len(series):
        notes.append(f"Skipped the totals in {listed([profile.label for profile in series if profile in totals])}.")
    kept = [one.label for one in series if one not in totals and is_total(one.name) and len(series) > 1]
    notes += [f"{label!r} isn't the sum of the other columns, so it is a series." for label in kept[:1]]
    return [profile for profile in series if profile not in totals] or series


def _is_a_time(profile: Profile) -> bool:
    """The time once more, as a decimal year."""
    is_called = re.search(r"(?i)decimal|date|year|time", profile.name)
    return bool(is_called) and bool(np.all((profile.numbers >= 1700) & (profile.numbers < 2200)))


def _is_spare(profile: Profile, count: int) -> bool:
    """R names the column that a trailing comma makes X, X16 or ...16."""
    return profile.place >= count and profile.name in ("X", f"X{profile.place + 1}", f"...{profile.place + 1}")


def _which_value(name: str, labels: list[str]) -> DataError:
    return DataError(
        f"{name}: any of {listed(labels)} could be the value to forecast. "
        f"Choose one, as in --value-col {shlex.quote(labels[0])}."
    )


def one_measure(
    name: str, profiles: list[Profile], levels: Levels, wanted: str | None, notes: list[str]
) -> tuple[list[Profile], list[Profile]]:
    """Under a header such as Close above each ticker: one measure's columns, named by the rest, and the others."""
    if not levels or any(profile.name == wanted for profile in profiles):
        return [], []
    for depth in range(min(map(len, levels.values()))):
        words = list(dict.fromkeys(level[depth] for level in levels.values()))
        rest = {place: "/".join(level[:depth] + level[depth + 1 :]) for place, level in levels.items()}
        if wanted:
            measure = next((word for word in words if word.casefold() == wanted.strip().casefold()), None)
        else:
            firsts = {level[depth]: profiles[place] for place, level in reversed(levels.items())}
            samples = [replace(firsts[word], name=word) for word in words]
            measure = _measure(name, words, list(dict.fromkeys(rest.values())), notes, samples)
        if measure is not None:
            stacked = [profile for profile in profiles if profile.place in levels]
            chosen = [replace(one, name=rest[one.place]) for one in stacked if levels[one.place][depth] == measure]
            return chosen, [one for one in stacked if levels[one.place][depth] != measure]
    return [], []


def _measure(name: str, words: list[str], rest: list[str], notes: list[str], samples: list[Profile]) -> str | None:
    if len(closes := _closing_prices(samples)) == 1:
        notes.append(_price_note(closes[0].name))
        return closes[0].name
    if not time_headers(rest) or time_headers(words) or all(word.isdigit() for word in words):
        return None
    named = [word for word in words if rank(word, VALUE_NAMES) is not None] or words
    if len(named) > 1:
        raise _which_value(name, named)
    return named[0]
