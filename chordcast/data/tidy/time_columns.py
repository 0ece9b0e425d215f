"""Finding the column, or the columns, that hold the time."""

import shlex

from chordcast.data.faults import listed
from chordcast.data.spellings.column_names import TIME_NAMES, VALUE_NAMES, rank
from chordcast.data.spellings.part_names import heading_part, part_named, year_in
from chordcast.data.tidy.id_columns import named_ids
from chordcast.data.tidy.profiles import Profile, best_named
from chordcast.data.tidy.time_pieces import TimeColumns, find_pieces
from chordcast.errors import DataError

_MOST_COLUMNS = 200  # that are searched for numbers that count periods


def find_time(
    name: str, free: list[Profile], every: list[Profile], can_choose: bool = True, index: Profile | None = None
) -> TimeColumns:
    """Among the `free` columns, or else a frame's `index`. `can_choose` is whether --time-col applies to this table."""
    if exact := best_named(free, TIME_NAMES[:1]):
        return TimeColumns(exact[:1])
    if pieces := find_pieces(free):
        return pieces
    dated = [profile for profile in free if profile.kind == "date"]
    candidates = best_named(dated, TIME_NAMES) or best_named(free, TIME_NAMES[:2]) or dated
    candidates = candidates or best_named(free, TIME_NAMES)
    candidates = candidates or [profile for profile in free if part_named(profile.name) == "year"]
    if not candidates and (index or len(every) > 1):
        candidates = _counting(free, index)
    if len(candidates) > 1:
        fullest = min(candidates, key=lambda profile: profile.column.null_count)
        remedy = f"Choose one, as in --time-col {shlex.quote(fullest.label)}." if can_choose else "Name one ds."
        raise DataError(f"{name}: any of {listed([one.label for one in candidates])} could be the time. {remedy}")
    if not candidates:
        raise _no_time(name, every, can_choose)
    return TimeColumns(candidates)


def _counting(free: list[Profile], index: Profile | None) -> list[Profile]:
    unclaimed = [one for one in free[:_MOST_COLUMNS] if rank(one.name, VALUE_NAMES) is None and not named_ids([one])]
    # Small sales run through consecutive numbers too, but not each as often as the next.
    counting = [one for one in unclaimed if one.could_number_periods and (one.is_in_steps or one.is_balanced)]
    # Digits that spell a regular calendar need no order besides.
    counting = [one for one in unclaimed if one.spells_dates] or counting
    years = [profile for profile in counting[:1] if year_in(str(profile.probes[0])) and profile.is_row_number]
    counting = years or [profile for profile in counting if not profile.is_row_number] or counting
    if index is None or not index.could_number_periods:
        return counting
    only_numbers_rows = index.is_in_runs and index.distinct == len(index.column) and index.column[0].as_py() == 0
    if only_numbers_rows and len(free) > 1 and (counting or any(one.kind == "text" for one in free)):
        return counting
    return [index]


def _no_time(name: str, every: list[Profile], can_choose: bool) -> DataError:
    labels = [profile.label for profile in every]
    if heading_part(labels)[0] in ("month", "quarter", "week"):
        return DataError(
            f"{name} has periods without their year across the top ({listed(labels, 5)}). "
            "Add a column named Year, or put the year in each heading, as in Jan 2024."
        )
    is_garbled = any(not label.isascii() for label in labels)
    return DataError(
        f"{name} has no column of dates or period numbers. Its columns are {listed(labels, 12)}. "
        f"Add one named ds{', or name it with --time-col' * can_choose}."
        + " If those names look garbled, give --encoding."
        * is_garbled
    )
