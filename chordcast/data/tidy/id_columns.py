"""Finding the column, or columns, that tell one series from another."""

import re
import shlex

from chordcast.data.faults import listed
from chordcast.data.spellings.column_names import ID_NAMES, rank
from chordcast.data.tidy.profiles import Profile, distinct_rows
from chordcast.errors import DataError

_MOST_CANDIDATES = 30


def _rank(profile: Profile) -> int | None:
    place = rank(profile.name, ID_NAMES)
    is_like_an_id = re.search(r"[\s_-](?i:id|code|no|nr|number|nbr)\.?$|[a-z]I[dD]$", profile.name)
    return len(ID_NAMES) - 1 if place is None and (is_like_an_id or profile.is_key) else place


def named_ids(profiles: list[Profile]) -> list[Profile]:
    """The likeliest first."""
    ranks = {profile: place for profile in profiles if (place := _rank(profile)) is not None}
    return sorted(ranks, key=lambda profile: ranks[profile])


def find_ids(
    name: str, free: list[Profile], times: list[Profile], aggregating: bool, needs_value: bool = False
) -> list[Profile]:
    """Without `times`, the table has one row a series. `needs_value` keeps one column of numbers back."""
    named = named_ids(free)[:_MOST_CANDIDATES]
    if named and _rank(named[0]) == 0:
        return named[:1]
    named = [profile for profile in named if len(profile.probes) and not _labels_each_row(profile, times)]
    if named:
        return _from_named(name, named, times, aggregating)
    texts = [profile for profile in free if profile.kind == "text" and not _labels_each_row(profile, times)]
    texts = texts[:_MOST_CANDIDATES]
    if not times:
        numbered = [profile for profile in free if profile.kind != "empty"]
        return _fewest_needed(name, texts or numbered[:1], times, aggregating) if numbered else []
    if distinct_rows(times) == len(times[0].column):
        is_wide = needs_value and sum(profile.kind == "number" for profile in free) > 1
        return [] if is_wide else _from_single_rows(name, texts, times[0])
    if texts:
        return _fewest_needed(name, texts, times, aggregating)
    return [] if aggregating else _from_numbers(free, times, needs_value)


def _labels_each_row(profile: Profile, times: list[Profile]) -> bool:
    """As an invoice number does."""
    rows = len(profile.column)
    return bool(times) and rows >= 4 and profile.distinct == rows and times[0].distinct > max(2, rows / 5000)


def _from_named(name: str, named: list[Profile], times: list[Profile], aggregating: bool) -> list[Profile]:
    if len(named) == 1:
        return named
    finest = distinct_rows(named)
    for profile in named:
        if profile.distinct == finest:
            return [profile]
    if aggregating:
        raise _ambiguous(name, named)
    most = distinct_rows([*named, *times])
    for profile in named:
        if distinct_rows([profile, *times]) == most:
            return [profile]
    return _without_spare(named, times)


def _without_spare(profiles: list[Profile], times: list[Profile]) -> list[Profile]:
    """Drop each column that the others imply, such as a store's region, starting with the least likely."""
    kept, most = list(profiles), distinct_rows([*profiles, *times])
    for profile in reversed(profiles):
        rest = [other for other in kept if other is not profile]
        if rest and distinct_rows([*rest, *times]) == most:
            kept = rest
    return sorted(kept, key=lambda profile: profile.place)


def _fewest_needed(name: str, texts: list[Profile], times: list[Profile], aggregating: bool) -> list[Profile]:
    texts = [profile for profile in texts if profile.distinct > 1] or texts[:1]
    if len(texts) == 1:
        return texts
    most = distinct_rows([*texts, *times])
    enough = [profile for profile in texts if distinct_rows([profile, *times]) == most]
    # A code and its description make the same series, so the first will do.
    if enough and not aggregating and distinct_rows(enough) == min(profile.distinct for profile in enough):
        return enough[:1]
    raise _ambiguous(name, texts)


def _from_single_rows(name: str, texts: list[Profile], time: Profile) -> list[Profile]:
    """Each time has one row, so text such as a weekday's name is a remark, unless it might name series in turn."""
    constant = [profile for profile in texts if profile.distinct == 1 and profile.place < time.place]
    in_turn = [profile for profile in texts if profile.distinct > 1 and profile.is_in_runs]
    if in_turn := [
        profile for profile in in_turn if not profile.column.null_count and profile.distinct < len(profile.column)
    ]:
        raise _ambiguous(name, in_turn)
    return constant[:1]


def _from_numbers(free: list[Profile], times: list[Profile], needs_value: bool) -> list[Profile]:
    """Times repeat and no column is text, so whole numbers that set the repeats apart are ids."""
    rows = len(times[0].column)
    if needs_value and sum(profile.kind == "number" for profile in free) < 2:
        return []
    keys = [
        profile
        for profile in free[:_MOST_CANDIDATES]
        if profile.whole_numbers is not None
        and profile.distinct <= rows / 2
        and distinct_rows([profile, *times]) == rows
    ]
    return keys if len(keys) == 1 and 2 * distinct_rows(times) <= rows + 1 else []


def _ambiguous(name: str, candidates: list[Profile]) -> DataError:
    labels = [profile.label for profile in sorted(candidates, key=lambda profile: profile.place)]
    offers = [f"one, as in --id-col {shlex.quote(labels[0])}"]
    offers += [f"several, as in --id-col {','.join(labels[:4])!r}"] * (len(labels) > 1)
    return DataError(
        f"{name}: it isn't clear whether {listed(labels)} name{'s' * (len(labels) == 1)} the series. "
        f"Choose {', or choose '.join(offers)}, or give --id-col 'none' for a single series."
    )
