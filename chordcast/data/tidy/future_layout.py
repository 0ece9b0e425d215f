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
    wanted = known.labels(known.covariates)
    covariates = _named(profiles, wanted)
    if len(wanted) <= 1 and not covariates and _is_wide(names, history.ids):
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
        others = [*static, *_named(free, known.labels(known.ids))]
        time = find_time(name, [one for one in free if one not in others], profiles, can_choose=False, index=index)
    times = time.pieces
    ids = _ids([profile for profile in free if profile not in times], static, history)
    used = (*ids, *times, *covariates, *static)
    ignored = [one.label for one in profiles if one not in used and one.kind != "empty"]
    places = ([profile.place for profile in chosen] for chosen in (ids, times, covariates, static))
    return Layout(names, next(places), next(places), [], ignored, next(places), next(places), parts=time.parts)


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
