"""The columns of a future table, which are looked for under the input's names first."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import Block, RawTable, as_text, mask_of
from chordcast.data.spellings.column_names import simplified, time_headers
from chordcast.data.tidy.finding import find_layout
from chordcast.data.tidy.id_columns import named_ids
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.profiles import Profile, profiles_of
from chordcast.data.tidy.table import TidyTable
from chordcast.data.tidy.time_columns import find_time
from chordcast.data.tidy.time_pieces import TimeColumns
from chordcast.errors import DataError

SCENARIO = "scenario"


def future_layout(name: str, history: TidyTable, raw: RawTable, block: Block) -> Layout:
    """A scenario column comes last among the covariates. In a wide table, the values are the only covariate's."""
    known, names = history.layout, raw.names
    profiles = profiles_of(raw, block)
    index = profiles.pop() if raw.ends_with_index else None
    labels = known.labels(known.covariates)
    wanted, others = labels[: known.all_roles.count("known")], _other_columns(name, history, profiles)
    profiles = [profile for profile in profiles if profile.place not in [place for *_, place in others]]
    covariates = _named(profiles, wanted)
    if len(wanted) <= 1 and not covariates and _is_wide(names, history.ids):
        if others:
            raise DataError(f"With the column {others[0][1]!r}, {name} needs one row a series and period. Reshape it.")
        return _wide_layout(name, history, raw, block)
    if len(covariates) < len(wanted):
        absent = [label for label in wanted if not _named(profiles, [label])]
        raise DataError(
            f"{name} has no column {listed(absent)}. Its columns are {listed([one.label for one in profiles], 12)}. "
            "Add each covariate's future values, or leave it out of --covariates."
        )
    covariates += _named([profile for profile in profiles if profile not in covariates], [SCENARIO])
    static = _named(profiles, known.labels(known.static))
    free = [profile for profile in profiles if profile not in covariates]
    time = TimeColumns(_named(free, known.labels(known.times)), known.parts)
    if len(time.pieces) < max(len(known.times), 1) or known.across is not None:
        keys = [*static, *_named(free, known.labels(known.ids))]
        time = find_time(name, [one for one in free if one not in keys], profiles, can_choose=False, index=index)
    times = time.pieces
    ids = _ids([profile for profile in free if profile not in times], static, history)
    used = (*ids, *times, *covariates, *static)
    ignored = [one.label for one in profiles if one not in used and one.kind != "empty"]
    places = ([profile.place for profile in chosen] for chosen in (ids, times, covariates, static))
    layout = Layout(names, next(places), next(places), [], ignored, next(places), next(places), parts=time.parts)
    whole = replace(layout, covariates=layout.covariates[: len(wanted)]).with_roles(others)
    return replace(whole, covariates=[*whole.covariates, *layout.covariates[len(wanted) :]], roles=[])


def _other_columns(name: str, history: TidyTable, profiles: list[Profile]) -> list[tuple[str, str, int | None]]:
    """The input's columns that aren't plain covariates. Of those, only a bound or a price is read from the future."""
    known, found = history.layout, []
    for role, place, label in zip(known.all_roles, known.covariates, known.labels(known.covariates), strict=True):
        own = _named(profiles, [label]) if role in ("floor", "cap", "price") else []
        if not own and place >= len(history.raw.names):
            raise DataError(f"--{role} {label} is neither a number nor a column of the input or of {name}. Correct it.")
        found += [(role, label, own[0].place if own else None)] * (role != "known")
    return found


def _named(profiles: list[Profile], labels: list[str]) -> list[Profile]:
    """Those that are there, in the order of `labels`."""
    exact = {profile.label: profile for profile in reversed(profiles)}
    loose = {simplified(profile.label): profile for profile in reversed(profiles) if profile.label not in labels}
    return [found for label in labels if (found := exact.get(label) or loose.get(simplified(label)))]


def _ids(free: list[Profile], static: list[Profile], history: TidyTable) -> list[Profile]:
    """Some of the input's id columns may do: a store's row then holds for all its products."""
    labels = history.layout.labels(history.layout.ids)
    if not labels and len(history.ids) == 1:
        return []
    keys = _named(free, labels)
    if keys and len(keys) == len(labels):
        return keys
    ids = pa.array(history.ids, pa.string())
    likely = [one for one in free if one not in keys + static and (one.kind == "text" or named_ids([one]))]
    alike = [one for one in likely if mask_of(pc.is_in(as_text(one.probes), ids)).sum() > len(one.probes) / 2]
    # A column that is named like an id is one even if it matches nothing, so that the mismatch is reported.
    return _named(free, ["unique_id"]) or alike[:1] or keys or named_ids(likely)[:1]


def _is_wide(names: list[str], ids: list[str]) -> bool:
    return bool(time_headers(names)) or (len(ids) > 1 and len(set(names) & set(ids)) > 1)


def _wide_layout(name: str, history: TidyTable, raw: RawTable, block: Block) -> Layout:
    if not time_headers(raw.names):
        return replace(find_layout(name, ReadOptions(shape="columns"), raw, block), ignored=[])
    keys = [profile.label for profile in _named(profiles_of(raw, block), history.layout.labels(history.layout.ids))]
    return replace(find_layout(name, ReadOptions(shape="rows", id_col=keys), raw, block), ignored=[])
