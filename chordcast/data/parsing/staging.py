"""The first pass: any shape becomes (series, time, value) cells, set aside until their spellings are decided."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.faults import Faults
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.times import TimeReader
from chordcast.data.raw_table import Block, RawTable, is_blank, is_text, matches
from chordcast.data.spellings.numbers import NumberReader, plain_floats
from chordcast.data.spool import Scratch, packed, unpacked
from chordcast.data.tidy.asides import Asides
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.series_ids import SeriesIds
from chordcast.data.tidy.time_parts import joined_time

_SHELF = "cells"


class Staging:
    def __init__(
        self, name: str, table: RawTable, layout: Layout, options: ReadOptions, named: Calendar | None, scratch: Scratch
    ) -> None:
        self.name, self.layout = name, layout
        self.ids: list[str] = []
        self.id_type = "string"
        self.counts = np.zeros(0, dtype=np.int64)  # cells of each series
        self.notes: list[str] = []
        time_name = " ".join(layout.labels(layout.times))
        where = f"{name}, column {time_name!r}" if layout.times else f"{name}, header"
        self.times = TimeReader(where, time_name, table.typed and bool(layout.times), options, named)
        self.numbers = NumberReader(options.decimal, points_may_group=table.separator == ";")
        self._table, self._scratch = table, scratch
        self._series = SeriesIds(trim=table.padded)
        self._blanks = Faults(name)

    def read(self, blocks: Iterator[Block]) -> None:
        asides = Asides(self.layout, self._table.typed)
        for block in blocks:
            block = self._without_blank_keys(asides.remove(block))
            if len(block.rows):
                self._stage(block)
        self._blanks.raise_any()
        self.id_type = self._series.arrow_type if self._table.typed or self._is_json_integer() else "string"
        self.ids, self.notes = self._series.finish(), asides.notes()
        self.numbers.decide()

    def _is_json_integer(self) -> bool:
        return self._table.keeps_integers and self._series.arrow_type == "int64"

    def cells(self, last_time: bool = True) -> Iterator[pa.RecordBatch]:
        """Batches of `code`, `time`, `value` and `row`."""
        return map(unpacked, self._scratch.drain(_SHELF) if last_time else self._scratch.read(_SHELF))

    def value_column(self, cells: pa.RecordBatch, index: int) -> str:
        if not self.layout.times:
            return str(cells["time"][index].as_py())
        return self.layout.labels(self.layout.values)[0 if self.layout.ids else cells["code"][index].as_py()]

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
        return block.filter(~blank) if blank.any() else block

    def _stage(self, block: Block) -> None:
        layout, count = self.layout, len(block.rows)
        times = self.times.observe(self._time_column(block))
        if layout.times and matches(times.dictionary[:20].cast(pa.string()), r"^\d\d?\.\d\d?\.\d").any():
            self.numbers.expect_points_to_group(self._table.separator not in (",", None))
        if layout.ids:
            codes = self._series.code([block.columns[place] for place in layout.ids])
        else:
            codes = self._series.code([pa.array(self._names_without_ids(block))])
        for chosen, values in self._value_groups(block):
            down, across = np.tile(np.arange(count), len(chosen)), np.repeat(chosen, count)
            by_row = bool(layout.ids) or not layout.times
            self._put(
                codes[down if by_row else across],
                times.take(down if layout.times else across),
                values,
                block.rows[down],
            )

    def _time_column(self, block: Block) -> pa.Array:
        layout = self.layout
        if not layout.times:
            return pa.array(layout.labels(layout.values))
        columns = [block.columns[place] for place in layout.times]
        return columns[0] if len(columns) == 1 else joined_time(layout.labels(layout.times), columns)

    def _names_without_ids(self, block: Block) -> list[str]:
        return self.layout.labels(self.layout.values) if self.layout.times else [str(row) for row in block.rows]

    def _value_groups(self, block: Block) -> Iterator[tuple[IntArray, pa.Array]]:
        """The value columns end to end: those of real numbers together, and those of text together."""
        groups: dict[bool, list[tuple[int, pa.Array]]] = {}
        for index, place in enumerate(self.layout.values):
            column = block.columns[place]
            floats = None if is_text(column) else plain_floats(column)
            groups.setdefault(floats is None, []).append(
                (index, column.cast(pa.string()) if floats is None else floats)
            )
        for group in groups.values():
            indices, columns = zip(*group, strict=True)
            yield np.array(indices), self.numbers.observe(pa.concat_arrays(columns))

    def _put(self, codes: IntArray, times: pa.Array, values: pa.Array, rows: IntArray) -> None:
        if len(self.counts) < len(self._series):
            self.counts = np.pad(self.counts, (0, len(self._series) - len(self.counts)))
        low = int(codes.min())
        tally = np.bincount(codes - low)
        self.counts[low : low + len(tally)] += tally
        self._scratch.put(
            _SHELF, packed({"code": codes, "time": times, "value": values, "row": rows.astype(np.uint32)})
        )
