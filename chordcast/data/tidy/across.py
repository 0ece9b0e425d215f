"""Times across the top: whole, with one row a series, or in part, as in a grid of years by months."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from chordcast.data.spellings.column_names import (
    TIME_NAMES,
    counter_headers,
    is_summary,
    is_unnamed,
    rank,
    time_headers,
)
from chordcast.data.spellings.headings import plain_headings
from chordcast.data.spellings.part_names import heading_part, year_in
from chordcast.data.tidy.profiles import Profile
from chordcast.data.tidy.time_pieces import ACROSS, TimeColumns, find_pieces

_MOST_LABELS = 60


def periods_across(free: list[Profile], is_given: bool) -> list[Profile]:
    """The columns that are one period each. `is_given` is whether --shape says that there are some."""
    names = [profile.name for profile in free]
    periods = [free[place] for place in time_headers(names)]
    if not periods:
        return _counters(free, is_given)
    others = _besides(free, periods)
    # Numbered columns beside a time column are series whose ids are numbers.
    if not is_given and periods[0].name.replace(".", "").isdigit() and _has_time(others):
        return []
    # A mistyped heading among the dates must be named, not dropped.
    strays = [
        one for one in others if periods[0].place < one.place <= periods[-1].place + 1 and one.name[-1:].isdigit()
    ]
    strays = [one for one in strays if one.kind != "empty" and not is_unnamed(one.name) and not is_summary(one.name)]
    return sorted([*periods, *strays], key=lambda profile: profile.place)


def _counters(free: list[Profile], is_given: bool) -> list[Profile]:
    """As M5 has d_1, d_2 and so on, and M4 has V2, V3 after the ids in V1."""
    counters = [free[place] for place in counter_headers([profile.name for profile in free])]
    if is_given and not counters:
        counters = [profile for profile in free if any(map(str.isdigit, profile.name))]
    while counters and counters[0].kind in ("text", "date"):
        counters = counters[1:]
    others = _besides(free, counters)[:_MOST_LABELS]
    has_labels = any(one.kind == "text" or one.name.lower().endswith("id") for one in others)
    return counters if is_given or (counters and has_labels and not _has_time(others)) else []


def runs_down_index(index: Profile, periods: list[Profile]) -> bool:
    """Whether a frame whose rows and columns are both just numbered has its time down the side."""
    if not periods or not all(one.name.isdigit() and not year_in(one.name) for one in periods):
        return False
    has_years = year_in(str(index.column[0])) is not None
    return index.could_number_periods and (has_years or len(index.column) > len(periods))


def _besides(profiles: list[Profile], taken: list[Profile]) -> list[Profile]:
    places = {profile.place for profile in taken}
    return [profile for profile in profiles if profile.place not in places]


def _has_time(profiles: list[Profile]) -> bool:
    return any(one.kind == "date" or rank(one.name, TIME_NAMES) is not None for one in profiles[:_MOST_LABELS])


def find_grid(free: list[Profile], typed: bool, is_given: bool) -> tuple[TimeColumns, list[Profile]] | None:
    """The pieces of the time, and the columns of values."""
    names = [profile.name for profile in free]
    part, places = heading_part(names)
    for chosen in (places, time_headers(names)):
        values = [free[place] for place in chosen]
        if len(values) < 2:
            continue
        across = Profile(ACROSS, "", pa.array([profile.name for profile in values]))
        if (time := find_pieces(_besides(free, values), across)) is None:
            continue
        is_numbered = part == "number" and chosen[0] in places
        if is_given or not (is_numbered and (typed or _look_like_series(values, time))):
            return time, values
    return None


def under_plain_headings(free: list[Profile], typed: bool) -> list[Profile]:
    """The columns of periods, renamed, if the table has periods across its top only once they are."""
    plain = plain_headings([profile.name for profile in free])
    if not plain or find_grid(free, typed, False) or periods_across(free, False):
        return []
    renamed = [replace(one, name=plain[place]) if place in plain else one for place, one in enumerate(free)]
    changed = [renamed[place] for place in plain]
    is_rows = not _has_time(_besides(free, changed)) and periods_across(renamed, False)
    return changed if is_rows or find_grid(renamed, typed, False) else []


def _look_like_series(values: list[Profile], time: TimeColumns) -> bool:
    """Stores numbered 1 to 24 each keep to their own level, where one hour's level is near the next's."""
    numbers = np.array([profile.head(500).numbers for profile in values])
    if time.parts and time.parts.kinds[-1] == "day" and np.isfinite(numbers).all() and numbers.shape[1] > 1:
        return True  # no month is short
    numbers = numbers[:, np.isfinite(numbers).all(axis=0)]
    if len(values) < 12 or numbers.shape[1] < 3:
        return False
    with np.errstate(all="ignore"):
        levels = numbers.mean(axis=1)
        are_apart = levels.std() > 2 * (numbers - numbers.mean(axis=0)).std(axis=1).mean()
        return bool(are_apart and np.abs(np.diff(levels)).mean() > 0.55 * np.abs(levels - levels[:, None]).mean())
