"""A table of any shape as entries of series, time and value, still spelled as they were written."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.faults import Faults, counted
from chordcast.data.raw_table import Block, RawTable, is_blank, is_text
from chordcast.data.spellings.numbers import plain_floats
from chordcast.data.tidy import sections
from chordcast.data.tidy.asides import Asides, without_blank_rows, without_lone_labels
from chordcast.data.tidy.attributes import AttributeTable
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.series_ids import SeriesIds
from chordcast.data.tidy.written_once import WrittenOnce
from chordcast.errors import DataError


@dataclass(frozen=True)
class Entries:
    """Columns of one length. `codes` number the series, and `rows` are the input's own numbers."""

    codes: IntArray
    times: pa.DictionaryArray
    values: pa.Array
    rows: IntArray
    covariates: list[pa.Array]


class TidyTable:
    """`entries` can be read once. The ids, counts, attributes and notes are complete after that."""

    def __init__(self, name: str, raw: RawTable, find_layout: Callable[[RawTable, Block], Layout]) -> None:
        self.name, self.raw = name, raw
        blocks: Iterator[Block] = (block for block in map(without_blank_rows, raw.blocks) if len(block.rows))
        first = next(blocks, None)
        if first is None:
            raise self._nothing()
        self._notes: list[str] = []
        if not raw.typed and (sectioned := sections.under_sections(raw.names, first)):
            second = next(blocks, None)  # Only a table of one block is judged whole.
            blocks = itertools.chain([second], blocks) if second else blocks
            first, self._notes = (first, []) if second else (sectioned, [sections.NOTE])
        self._once = None if raw.typed else WrittenOnce(raw.names, first)
        if self._once:
            first, blocks = self._once.fill(first), map(self._once.fill, blocks)
        try:
            self.layout = find_layout(raw, without_lone_labels(first))
        except DataError:
            self._check_formulas(list(raw.formulas))
            raise
        layout = self.layout
        self._check_formulas([*layout.ids, *layout.times, *layout.values, *layout.covariates, *layout.static])
        self._notes += [f"The formula in {cell} has no stored value." for cell in raw.formulas.values()][:1]
        self.series = SeriesIds(trim=raw.padded)
        self.ids: list[str] = []
        self.id_type = "string"
        self.counts = np.zeros(0, dtype=np.int64)  # entries of each series
        self.attributes = AttributeTable(name, self.layout.labels(self.layout.static))
        self.notes: list[str] = []
        self._blocks = itertools.chain([first], blocks)
        self._blanks = Faults(name)
        self._half_named: Counter[str] = Counter()  # by column, the rows that lack one part of their id

    def entries(self) -> Iterator[Entries]:
        asides = Asides(self.layout, self.raw.typed)
        for block in self._blocks:
            block = self._without_blank_keys(asides.remove(block))
            if len(block.rows):
                yield from self._melted(block)
        self._blanks.raise_any()
        if not len(self.series):
            raise self._nothing()
        keeps_type = self.raw.typed or (self.raw.keeps_integers and self.series.arrow_type == "int64")
        self.id_type = self.series.arrow_type if keeps_type else "string"
        self.ids = self.series.finish()
        if self.raw.names_type == "int64" and self.layout.times and not self.layout.ids and self.layout.across is None:
            self.id_type = "int64"
        self.attributes.check(self.ids)
        self.notes = [*self.raw.notes, self.layout.describe(), *self.layout.remarks, *self._notes, *asides.notes()]
        self.notes += self._once.notes() if self._once else []
        self.notes += [
            f"{label!r} is empty in {counted(count, 'row')}. Those are kept as series of their own."
            for label, count in (+self._half_named).items()
        ]

    @property
    def key_types(self) -> tuple[str, ...]:
        """The types of a frame's id and time, where each is one column."""
        types, layout = self.raw.types, self.layout
        if not types:
            return ()
        time = types[layout.times[0]] if layout.times else self.raw.names_type
        return types[layout.ids[0]] if len(layout.ids) == 1 else "", "" if layout.parts else time

    def value_column(self, code: int, time: str) -> str:
        """The heading above an entry's value."""
        if not self.layout.times or self.layout.across is not None:
            return time
        return self.layout.labels(self.layout.values)[0 if self.layout.ids else code]

    def _check_formulas(self, places: list[int]) -> None:
        if cells := [self.raw.formulas[place] for place in places if place in self.raw.formulas]:
            raise DataError(
                f"{self.name}, cell {cells[0]}: its formula has no stored value, as when a program wrote the file. "
                "Open it in a spreadsheet and save it."
            )

    def _nothing(self) -> DataError:
        return DataError(
            f"{self.name} is empty: it has no rows of data. It needs a row for each observation, as in unique_id,ds,y."
        )

    def _without_blank_keys(self, block: Block) -> Block:
        blank: BoolArray = np.zeros(len(block.rows), dtype=bool)
        remedies = (
            (self.layout.times[:1], "the time", "Fill it in or remove the row."),
            (self.layout.ids, "the id", "Give every row its id, or choose another column with --id-col."),
        )
        for places, job, remedy in remedies:
            if places and (empty := np.all([is_blank(block.columns[place]) for place in places], axis=0)).any():
                place = f"row {block.rows[np.argmax(empty)]}, column {self.layout.labels(places)[0]!r}"
                self._blanks.add(place, f"{job} is empty", remedy, int((empty & ~blank).sum()))
                blank |= empty
        for key in self.layout.ids if len(self.layout.ids) > 1 else ():
            self._half_named[self.layout.labels([key])[0]] += int((is_blank(block.columns[key]) & ~blank).sum())
        return block.filter(~blank) if blank.any() else block

    def _melted(self, block: Block) -> Iterator[Entries]:
        layout, count = self.layout, len(block.rows)
        is_grid = layout.across is not None
        times = self._time_column(block).dictionary_encode()
        keys = [block.columns[place] for place in layout.ids] or [pa.array(self._names_without_ids(block))]
        codes, by_row = self.series.code(keys), bool(layout.ids) or not layout.times
        blank = pa.nulls(len(block.rows), pa.float64())
        covariates = [block.columns[place] if place < len(block.columns) else blank for place in layout.covariates]
        if layout.static:
            owners = codes if by_row else np.zeros(count, dtype=np.int32)
            self.attributes.add(owners, [block.columns[place] for place in layout.static], block.rows)
        for chosen, values in self._value_groups(block):
            if layout.times and len(layout.values) <= 1:
                entries = Entries(codes if by_row else codes.repeat(count), times, values, block.rows, covariates)
            else:
                down, across = np.tile(np.arange(count), len(chosen)), np.repeat(chosen, count)
                entries = Entries(
                    codes[down if by_row else across * (not is_grid)],
                    times.take(across * count + down if is_grid else down if layout.times else across),
                    values,
                    block.rows[down],
                    [column.take(down) for column in covariates],
                )
            self._count(entries.codes)
            yield entries

    def _time_column(self, block: Block) -> pa.Array:
        layout = self.layout
        if not layout.times:
            return pa.array(layout.labels(layout.values))
        columns = [block.columns[place] for place in layout.times]
        if layout.across is not None:  # a time for every cell, a column at a time
            count, width = len(block.rows), len(layout.values)
            columns = [column.take(np.tile(np.arange(count), width)) for column in columns]
            columns.insert(layout.across, pa.array(layout.labels(layout.values)).take(np.arange(width).repeat(count)))
        return layout.parts.join(columns) if layout.parts else columns[0]

    def _names_without_ids(self, block: Block) -> list[str]:
        if not self.layout.times:
            return [str(row) for row in block.rows]
        return ["y"] if self.layout.across is not None else self.layout.labels(self.layout.values) or [""]

    def _value_groups(self, block: Block) -> Iterator[tuple[IntArray, pa.Array]]:
        """The value columns end to end: those of real numbers together, and those of text together."""
        if not self.layout.values:  # as in a future table
            yield np.array([0]), pa.nulls(len(block.rows), pa.float64())
        groups: dict[bool, list[tuple[int, pa.Array]]] = {}
        for index, place in enumerate(self.layout.values):
            column = block.columns[place]
            floats = None if is_text(column) else plain_floats(column)
            groups.setdefault(floats is None, []).append(
                (index, column.cast(pa.string()) if floats is None else floats)
            )
        for group in groups.values():
            indices, columns = zip(*group, strict=True)
            yield np.array(indices), columns[0] if len(columns) == 1 else pa.concat_arrays(columns)

    def _count(self, codes: IntArray) -> None:
        if len(self.counts) < len(self.series):
            self.counts = np.pad(self.counts, (0, len(self.series) - len(self.counts)))
        low = int(codes.min())
        tally = np.bincount(codes - low)
        self.counts[low : low + len(tally)] += tally
