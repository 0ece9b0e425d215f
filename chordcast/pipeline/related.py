"""`--related`: each series carries the others of its group as past covariates, so that a group is never split."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.data.source import Column, Source
from chordcast.errors import OptionError

LARGEST_GROUP = 8
MOST_POINTS = 200_000_000


def with_related(source: Source, name: str | None) -> Source:
    """`name` is one of the static columns. A series whose cell is empty stands alone."""
    info = source.info
    if name is None:
        return source
    if info.point_count > MOST_POINTS:
        raise OptionError(
            f"--related holds all series in memory, and takes at most {MOST_POINTS:,} points; this has "
            f"{info.point_count:,}. Forecast some of the groups at a time."
        )
    place = [column.name for column in info.static].index(name)
    groups, histories = defaultdict(list), dict[str, tuple[int, FloatArray]]()
    for batch in source.batches():
        for index, series_id in enumerate(batch.ids):
            if (group := batch.attributes(index)[place]) is not None:
                groups[group].append(series_id)
                histories[series_id] = int(batch.starts[index]), batch.usable_values(index)
    parts = [
        part.tolist() for ids in groups.values() for part in np.array_split(sorted(ids), -(-len(ids) // LARGEST_GROUP))
    ]
    others = {own: [histories[other] for other in part if other != own] for part in parts for own in part}
    width = max(map(len, others.values()), default=0)
    notes = [f"No two series share a value of {name!r}, so --related changes nothing."] * (not width)
    if large := sorted(group for group, ids in groups.items() if len(ids) > LARGEST_GROUP):
        notes.append(
            f"{counted(len(large), 'group')} of {name!r}, such as {large[0]!r}, had over {LARGEST_GROUP} series. Each "
            "is split, in the order of its ids, into equal parts of at most so many, which inform only each other."
        )
    columns = (*info.other_columns, *[Column(name, "number", role="related")] * width)
    info = replace(info, other_columns=columns, notes=(*info.notes, *notes))
    return source.changed(info, lambda batch: _with_others(batch, others, width) if width else batch)


def _with_others(batch: Collection, others: dict[str, list[tuple[int, FloatArray]]], width: int) -> Collection:
    added = np.full((len(batch.values), width), np.nan)
    for index, series_id in enumerate(batch.ids):
        start, own = int(batch.starts[index]), added[batch.offsets[index] : batch.offsets[index + 1]]
        for column, (its_start, values) in enumerate(others.get(series_id, ())):
            first, stop = max(start, its_start), min(start + len(own), its_start + len(values))
            if first < stop:
                own[first - start : stop - start, column] = values[first - its_start : stop - its_start]
    return batch.with_columns(added)
