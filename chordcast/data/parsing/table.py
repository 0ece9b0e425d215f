"""A tidy table's entries, set aside until their spellings are decided, and then parsed."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.calendar import Calendar
from chordcast.data.faults import Faults
from chordcast.data.grids.placement import Rows
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.covariates import CovariateReader
from chordcast.data.parsing.times import TimeHint, TimeReader
from chordcast.data.parsing.values import NumberReader
from chordcast.data.parsing.zones import Clock, choose_clock
from chordcast.data.raw_table import matches
from chordcast.data.spool import Scratch, packed, unpacked
from chordcast.data.tidy.table import Entries, TidyTable

_OWN_COLUMNS = 4


class ParsedTable:
    """Making one is the first pass. Once its times are decided and its covariates given kinds, `rows` is the second.

    `values_as` names the covariate that the values are, in a wide future table.
    """

    def __init__(self, tidy: TidyTable, options: ReadOptions, scratch: Scratch, values_as: str | None = None) -> None:
        self.tidy, self.name, layout = tidy, tidy.name, tidy.layout
        time_name = " ".join(layout.labels(layout.times))
        where = f"{self.name}, column {time_name!r}" if layout.times else f"{self.name}, header"
        self.times = TimeReader(where, time_name, tidy.raw.typed and bool(layout.times), options)
        self.numbers = NumberReader(options, points_may_group=tidy.raw.separator == ";")
        self.covariates = [
            CovariateReader(label, options, tidy.raw)
            for label in ([values_as] if values_as else layout.labels(layout.covariates))
        ]
        self.clock = Clock()
        self.distinct_stamps = np.zeros(0, dtype=np.int64)
        self._options, self._scratch, self._values_as = options, scratch, values_as
        for entries in tidy.entries():
            self._set_aside(entries)
        self.numbers.decide(self.shown_decimal())

    def _set_aside(self, entries: Entries) -> None:
        times = self.times.observe(entries.times)
        if self.tidy.layout.times and matches(times.dictionary[:20].cast(pa.string()), r"^\d\d?\.\d\d?\.\d").any():
            self.numbers.expect_points_to_group(self.tidy.raw.separator not in (",", None))
        values, covariates = entries.values, entries.covariates
        if self._values_as:
            values, covariates = pa.nulls(len(values), pa.float64()), [values]
        columns = {"code": entries.codes, "time": times, "value": self.numbers.observe(values)}
        columns["row"] = entries.rows.astype(np.uint32)
        for place, (reader, column) in enumerate(zip(self.covariates, covariates, strict=True)):
            columns[str(place)] = reader.observe(column)
        self._scratch.put(self, packed(columns))

    def decide_times(self, named: Calendar | None) -> None:
        distinct, given = self.times.decide(named), self._options.timezone
        declared = self.times.zone or ("UTC" if given and "unix" in self.times.reading else None)
        self.clock = Clock() if self.times.is_count else choose_clock(distinct, declared, given, named)
        self.distinct_stamps = np.unique(self.clock.stamps(distinct)[0][distinct.valid])

    def decide_times_like(self, history: "ParsedTable", calendar: Calendar) -> None:
        """A future table is too short to judge alone, and must be on the input's clock."""
        distinct = self.times.decide(
            calendar, TimeHint(history.times.reading, history.times.order, history.times.is_count)
        )
        self.clock = history.clock.for_other(
            distinct, self.times.zone or ("UTC" if "unix" in self.times.reading else None)
        )

    def shown_decimal(self) -> str | None:
        """The decimal mark that any of its columns leaves no doubt of."""
        readers = [self.numbers, *(covariate.numbers for covariate in self.covariates)]
        return next(filter(None, (reader.shown_decimal for reader in readers)), None)

    def notes(self) -> list[str]:
        return [*self.tidy.notes, *self.times.notes, *self.clock.notes, *self.numbers.notes()]

    def keys(self) -> Iterator[tuple[IntArray, IntArray]]:
        """The codes and stamps, ahead of `rows`."""
        for cells in map(unpacked, self._scratch.read(self)):
            yield cells["code"].to_numpy(), self._stamps(cells, Faults(""))

    def rows(self) -> Iterator[Rows]:
        """In the input's order. After a fault the rest is only counted, and the error comes at the end."""
        bad_times, bad_values, bad_covariates = (Faults(self.name) for _ in range(3))
        for cells in map(unpacked, self._scratch.drain(self)):
            numbers = cells["row"].to_numpy()
            columns = zip(self.covariates, cells.columns[_OWN_COLUMNS:], strict=True)
            covariates = [reader.parse(column, numbers, bad_covariates) for reader, column in columns]
            rows = Rows(
                cells["code"].to_numpy(),
                self._stamps(cells, bad_times),
                self._values(cells, bad_values),
                numbers,
                np.column_stack(covariates) if covariates else None,
            )
            if not (bad_times or bad_values or bad_covariates):
                yield rows
        bad_times.raise_any()
        bad_values.raise_any("cell" if len(self.tidy.layout.values) > 1 else "row")
        bad_covariates.raise_any("cell")

    def _stamps(self, cells: pa.RecordBatch, faults: Faults) -> IntArray:
        column, layout = cells["time"], self.tidy.layout
        times = self.times.parse(column.dictionary)
        stamps, skipped = self.clock.stamps(times)
        indices = column.indices.to_numpy()
        refused = ~times.valid | skipped
        if refused.any() and (bad := refused[indices]).any():
            first = int(np.argmax(bad))
            complaint, remedy = self.times.explain()
            if times.valid[indices[first]]:
                complaint = f"never happened in {self.clock.zone}, whose clocks skipped that hour"
                remedy = "If the times ignore daylight saving, leave --timezone out."
            names = layout.labels(layout.times)
            place = f"row {cells['row'][first]}, column {' and '.join(map(repr, names))}" if names else "header"
            count = int(bad.sum()) if names else not faults
            faults.add(place, f"{str(column[first].as_py())[:60]!r} {complaint}", remedy, count)
        return stamps[indices]

    def _values(self, cells: pa.RecordBatch, faults: Faults) -> FloatArray:
        column = cells["value"]
        values, bad = self.numbers.read(column)
        if bad.any():
            first = int(np.flatnonzero(bad)[np.argmin(cells["row"].to_numpy()[bad])])
            text = str(column[first].as_py())
            complaint, remedy = self.numbers.explain(text)
            heading = self.tidy.value_column(cells["code"][first].as_py(), str(cells["time"][first].as_py()))
            faults.add(
                f"row {cells['row'][first]}, column {heading!r}", f"{text[:60]!r} {complaint}", remedy, int(bad.sum())
            )
        return values
