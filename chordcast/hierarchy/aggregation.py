"""From an input of bottom series to one with every level: the totals first, and then the bottom series."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.collection import Attributes, Collection
from chordcast.data.faults import counted, listed
from chordcast.data.side.events import Event
from chordcast.data.source import Source
from chordcast.data.tidy.series_ids import quoted_id
from chordcast.hierarchy import checks
from chordcast.hierarchy.census import Census
from chordcast.hierarchy.checks import Keys
from chordcast.hierarchy.structure import TOTAL, Structure
from chordcast.hierarchy.summing import Summing
from chordcast.hierarchy.tree import Tree

_PATIENCE_PERIODS, _PATIENCE_DAYS = 3, 28
_SHARE_OF_AN_EVENT = 0.3  # of a total: parts this large give it their event


@dataclass(frozen=True)
class Aggregation:
    structure: Structure
    bottom: Source
    kept: BoolArray  # False for the input's own totals
    census: Census  # of those kept
    total_keys: list[Keys]
    tree: Tree
    holiday_place: int | None  # among the static columns
    dropped: list[str]

    @classmethod
    def of(cls, source: Source, structure: Structure, withheld: int, holidays: str | None) -> "Aggregation":
        everything = Census.of(source.batches(), withheld)
        keys = [structure.keys_in(row) for row in everything.attributes]
        kept = ~checks.named_totals(structure, keys, everything)
        census, keys = everything.take(np.flatnonzero(kept)), [keys[index] for index in np.flatnonzero(kept)]
        checks.check_nesting(structure, keys)
        checks.check_calendar(census)
        order = sorted(range(len(keys)), key=keys.__getitem__)
        total_keys, totals_of = _totals(structure, [keys[index] for index in order])
        old, names = census.lengths > 0, [column.name for column in source.info.static]
        timing = int(census.firsts[old].max()), int(census.skips[old].min()), _patience(next(source.batches()))
        tree, dropped = Tree(totals_of, np.array(order), *timing), np.array(everything.ids)[~kept].tolist()
        holiday_place = names.index(holidays) if holidays in names else None
        found = cls(structure, source, kept, census, total_keys, tree, holiday_place, dropped)
        checks.check_for_hidden_totals(structure, tree, census, [*found.total_ids, *census.ids])
        return found

    @cached_property
    def total_ids(self) -> list[str]:
        """The keys joined. A level whose ids would be another's names its columns too, as in `store=1`."""
        ids = [quoted_id([key for key in keys if key is not None]) or TOTAL for keys in self.total_keys]
        counts = Counter([*ids, *self.census.ids])
        taken = set(counts)
        for level in self.tree.levels[:-1]:
            for row in range(len(ids))[level] if any(counts[name] > 1 for name in ids[level]) else ():
                pairs = zip(self.structure.keys, self.total_keys[row], strict=True)
                name = quoted_id([f"{column}={key}" for column, key in pairs if key is not None]) or TOTAL
                while name in taken and (row or name in self.census.ids):
                    name = f"[{name}]"
                ids[row] = name
                taken.add(name)
        return ids

    @cached_property
    def _totals_of(self) -> IntArray:
        return self.tree.totals_of[:, np.argsort(self.tree.order)]

    @cached_property
    def _largest(self) -> IntArray:
        by_size = self.tree.order[np.argsort(self.census.sizes[self.tree.order], kind="stable")]
        largest = np.zeros(self.tree.total_count, dtype=int)
        for totals in self._totals_of:
            largest[totals[by_size]] = by_size
        return largest

    def source(self) -> Source:
        info, shell = self.bottom.info, next(self.bottom.batches())
        is_category = np.array([column.kind == "category" for column in info.all_columns], dtype=bool)
        scenarios = len(info.scenarios) or 1
        summing = Summing(self.tree, self.census, self._totals_of, self._largest, is_category, scenarios, shell.horizon)
        attributes, lengths = self._attributes(), summing.lengths()

        def batches() -> Iterator[Collection]:
            for block in summing.blocks():
                rows = slice(block.start, block.stop)
                totals = summing.totals(block, self._bottom_batches(0))
                yield replace(totals, ids=self.total_ids[rows], attribute_rows=attributes[rows])
            yield from self._bottom_batches(self.tree.total_count)

        points = int(lengths.sum() + self.census.lengths.sum())
        counts = replace(info, series_count=len(self.tree), point_count=points, longest=int(lengths.max()))
        key_types = ("", *info.key_types[1:]) if info.key_types else ()  # Ids are text, whatever the keys are.
        return Source(replace(counts, notes=(*info.notes, *self._notes()), key_types=key_types), batches)

    def _bottom_batches(self, position: int) -> Iterator[Collection]:
        seen = 0
        for batch in self.bottom.batches():
            kept, seen = self.kept[seen : seen + len(batch)], seen + len(batch)
            batch = batch if kept.all() else batch.take(kept)
            if len(batch):
                yield replace(batch, positions=position + np.arange(len(batch)), id_type="string")
            position += len(batch)

    def _attributes(self) -> list[Attributes]:
        """A total has those that all its parts share, and the holidays of its largest part."""
        rows, columns = self.census.attributes, []
        for place in range(len(self.bottom.info.static) - len(self.structure.keys)):
            numbers: dict[str | None, int] = {}
            codes = np.array([numbers.setdefault(row[place], len(numbers)) for row in rows])
            differs = codes != codes[self._largest[self._totals_of]]
            others = np.bincount(self._totals_of.ravel(), differs.ravel())
            is_shared = (others == 0) | (place == self.holiday_place)
            columns.append(
                [rows[part][place] if keep else None for part, keep in zip(self._largest, is_shared, strict=True)]
            )
        return [(*(column[row] for column in columns), *keys) for row, keys in enumerate(self.total_keys)]

    def with_totals(self, events: Sequence[Event]) -> list[Event]:
        """Each event, given to the totals too of which its series are a large enough share."""
        places = {name: place for place, name in enumerate(self.census.ids)}
        sizes = self.census.sizes + 1e-12 * (self.census.sizes.max() or 1)
        whole = self.tree.summed(sizes[self.tree.order])
        extended = {}
        for ids in {event.ids for event in events if event.ids}:
            parts = np.array([places[name] for name in ids if name in places], dtype=np.int64)
            totals, owners = np.unique(self._totals_of[:, parts].ravel(), return_inverse=True)
            shares = np.bincount(owners, np.tile(sizes[parts], len(self._totals_of))) / whole[totals]
            extended[ids] = (*ids, *(self.total_ids[row] for row in totals[shares >= _SHARE_OF_AN_EVENT]))
        return [replace(event, ids=extended[event.ids]) if event.ids else event for event in events]

    def _notes(self) -> list[str]:
        tree, census = self.tree, self.census
        sizes = (
            f"{name} {rows.stop - rows.start:,}"
            for name, rows in zip(self.structure.levels.values(), tree.levels, strict=True)
        )
        notes = [f"The hierarchy has {len(tree):,} series: {', '.join(sizes)}."]
        ended = [
            name
            for name, skip in zip(census.ids, census.skips.tolist(), strict=True)
            if tree.periods_since_it_ended(skip)
        ]
        unread = [name for name, _ in self.bottom.info.problems]
        for names, said in (
            (self.dropped, "Left out {} ({}), being totals of the others: totals are made afresh."),
            (ended, f"Since they ended over {tree.patience:,} periods before the others, {{}} ({{}}) count as zero."),
            (unread, "No total includes {} ({}), which can't be forecast."),
        ):
            if names:
                notes.append(said.format(counted(len(names), "series"), listed(names, 4)))
        return notes


def _totals(structure: Structure, keys: Sequence[Keys]) -> tuple[list[Keys], IntArray]:
    found: list[Keys] = []
    totals_of = []
    for has in list(structure.levels)[:-1]:
        own = [checks.only(row, has) for row in keys]
        rows = {each: len(found) + place for place, each in enumerate(sorted(set(own)))}
        totals_of.append([rows[each] for each in own])
        found += rows
    return found, np.array(totals_of)


def _patience(batch: Collection) -> int:
    if (times := batch.local_times(0, 12)) is None:
        return _PATIENCE_PERIODS
    days = float((times[-1] - times[0]) / np.timedelta64(1, "D")) / (len(times) - 1)
    return max(_PATIENCE_PERIODS, round(_PATIENCE_DAYS / days))
