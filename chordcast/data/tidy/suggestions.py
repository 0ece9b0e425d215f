"""Unused columns that might serve as drivers."""

import numpy as np

from chordcast.data.spellings.column_names import REMARK_NAMES, TIME_NAMES, VALUE_NAMES, is_total, rank, simplified
from chordcast.data.spellings.numbers import plain_floats
from chordcast.data.spellings.part_names import clock_in, part_named
from chordcast.data.tidy.profiles import Profile, distinct_rows

_MOST_COLUMNS, _MOST_CATEGORIES, _PROBED_ROWS = 30, 50, 50_000
_DISGUISE = 0.97


def possible_drivers(unused: list[Profile], ids: list[Profile], value: Profile | None) -> tuple[list[str], list[str]]:
    """The covariates and the static columns. `value` is None where a row is a whole series."""
    covariates, static = [], []
    ids = [profile.head(_PROBED_ROWS) for profile in ids]
    series = distinct_rows(ids) if ids else 1
    for profile in (profile.head(_PROBED_ROWS) for profile in unused[:_MOST_COLUMNS]):
        if not _might_matter(profile):
            continue
        if ids and distinct_rows([*ids, profile]) == series:
            # A description names one series, and so says nothing that others share.
            static += [profile.name] * (profile.distinct < series)
        elif value is not None and _is_like_a_covariate(profile, value.head(_PROBED_ROWS)):
            covariates.append(profile.name)
    return covariates, static


def _might_matter(profile: Profile) -> bool:
    name = profile.name
    is_of_time = rank(name, TIME_NAMES) is not None or part_named(name) is not None
    if not name or is_of_time or is_total(name) or simplified(name) in REMARK_NAMES:
        return False
    if profile.kind == "text" and clock_in(str(profile.probes[0])):
        return False
    return profile.kind in ("number", "text") and profile.distinct > 1 and not profile.is_row_number


def _is_like_a_covariate(profile: Profile, value: Profile) -> bool:
    """Revenue beside units is another outcome, and isn't known ahead."""
    if rank(profile.name, VALUE_NAMES) is not None:
        return False
    if profile.kind == "text":
        return profile.distinct <= min(_MOST_CATEGORIES, len(profile.column) / 2)
    pair = [floats for one in (profile, value) if (floats := plain_floats(one.column)) is not None]
    if len(pair) < 2:
        return True
    both = np.array([column.to_numpy(zero_copy_only=False) for column in pair])
    with np.errstate(all="ignore"):
        both = both[:, np.isfinite(both).all(axis=0)]
        return profile.distinct <= 3 or both.shape[1] < 3 or not abs(np.corrcoef(both)[0, 1]) > _DISGUISE
