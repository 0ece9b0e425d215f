"""Headings that are periods only when seen together: 'Sales 2020, Sales 2021', or 'J, F, M, A'."""

import re
from collections import defaultdict
from collections.abc import Sequence

from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.part_names import SLOTS_A_DAY, are_packed_clocks, packed_clock, parts_in, year_in

SEASONS = frozenset({"spring", "summer", "autumn", "fall", "winter"})
# A bare number is a period only after one of these, and not in Store 1, Store 2.
_BEFORE_SLOTS = re.compile(r"(?i)(hh|[km]wh?|int|interval|slot)[\W_]*")
_DRESSINGS = (
    re.compile(r"(?P<before>[^\W\d]\D*?)(?P<time>\d.*)(?P<after>)"),
    re.compile(r"(?P<before>)(?P<time>.+)(?P<after>[ _][^\W\d][^ _]*)"),
    re.compile(r"(?P<before>[^\W\d][^ _]*[ _])(?P<time>.+)(?P<after>)"),
)


def plain_headings(names: Sequence[str]) -> dict[int, str]:
    """By place, the headings in a spelling that each can be read in alone. Empty if they aren't periods."""
    return _initials(names) or _seasons(names) or _clocks(names) or _unnamed_months(names) or _undressed(names)


def _numbered(places: Sequence[int], letter: str) -> dict[int, str]:
    return {place: f"{letter}{number}" for number, place in enumerate(places, start=1)}


def _initials(names: Sequence[str]) -> dict[int, str]:
    start = "".join(name[:1] if re.fullmatch(r"[A-Z](\.\d)?", name) else " " for name in names).find("JFMAMJJASOND")
    return _numbered(range(start, start + 12), "M") if start >= 0 else {}


def _seasons(names: Sequence[str]) -> dict[int, str]:
    places = [place for place, name in enumerate(names) if name.lower() in SEASONS]
    return _numbered(places, "Q") if len(places) == 4 else {}


def _clocks(names: Sequence[str]) -> dict[int, str]:
    clocks = {place: name for place, name in enumerate(names) if re.fullmatch("[0-9]{1,4}", name)}
    is_whole_day = len(clocks) in SLOTS_A_DAY and are_packed_clocks(list(clocks.values()))
    return {place: packed_clock(name) for place, name in clocks.items()} if is_whole_day else {}


def _unnamed_months(names: Sequence[str]) -> dict[int, str]:
    return _numbered(range(1, 13), "M") if list(names) == [f"column {number}" for number in range(1, 14)] else {}


def _undressed(names: Sequence[str]) -> dict[int, str]:
    """Without the words that most of them share."""
    for dressing in _DRESSINGS:
        alike: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
        for place, name in enumerate(names):
            if found := dressing.fullmatch(name[:80]):
                alike[found["before"], found["after"]][place] = found["time"].replace("_", "-")
        (before, _), times = max(alike.items(), key=lambda entry: len(entry[1]), default=(("", ""), {}))
        if len(times) < 2 or 2 * len(times) < len(names):
            continue
        if len(times) in SLOTS_A_DAY and _BEFORE_SLOTS.fullmatch(before):
            return _numbered(list(times), "P")
        if re.fullmatch(r"(?i)(year|yr)\W*", before) and list(times.values()) == [
            str(n + 1) for n in range(len(times))
        ]:
            return {place: str(2000 + int(number)) for place, number in times.items()}
        if all(map(_is_period, list(times.values())[:50])):
            return times
    return {}


def _is_period(text: str) -> bool:
    return bool(year_in(text) or looks_like_date(text) or parts_in(text).keys() & {"month", "quarter"})
