"""Finding the column, or the columns, that hold the time."""

from chordcast.data.faults import listed
from chordcast.data.spellings.column_names import TIME_NAMES, VALUE_NAMES, rank
from chordcast.data.tidy.id_columns import named_ids
from chordcast.data.tidy.profiles import Profile, best_named
from chordcast.data.tidy.time_parts import find_parts
from chordcast.errors import DataError


def find_time(name: str, free: list[Profile], every: list[Profile], can_choose: bool = True) -> list[Profile]:
    """Among the `free` columns. `can_choose` is whether --time-col applies to this table."""
    if exact := best_named(free, TIME_NAMES[:1]):
        return exact[:1]
    if parts := find_parts(free):
        return parts
    dated = [profile for profile in free if profile.kind == "date"]
    unclaimed = [profile for profile in free if rank(profile.name, VALUE_NAMES) is None]
    numbered = [profile for profile in unclaimed if not named_ids([profile])]
    candidates = best_named(dated, TIME_NAMES) or best_named(free, TIME_NAMES[:2]) or dated
    candidates = candidates or best_named(free, TIME_NAMES)
    if not candidates and len(every) > 1:
        candidates = [profile for profile in numbered if profile.could_number_periods]
        candidates = [profile for profile in candidates if not profile.is_row_number] or candidates
    if len(candidates) > 1:
        remedy = "Choose with --time-col." if can_choose else "Name the right one ds."
        raise DataError(f"{name}: any of {listed([one.label for one in candidates])} could be the time. {remedy}")
    if not candidates:
        raise DataError(
            f"{name} has no column of dates or period numbers. Its columns are "
            f"{listed([profile.label for profile in every], 12)}. "
            f"Add one named ds{', or name it with --time-col' * can_choose}."
        )
    return candidates
