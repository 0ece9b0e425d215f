"""A tidy table's entries, set aside until their spellings are decided, and then parsed."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.calendar import DAY, HOUR, Calendar
from chordcast.data.faults import Faults, counted
from chordcast.data.frequency import Frequency
from chordcast.data.grids.placement import Rows
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.covariates import CovariateReader
from chordcast.data.parsing.sentinels import find_sentinels, may_hold_sentinel
from chordcast.data.parsing.times import TimeReader
from chordcast.data.parsing.values import NumberReader
from chordcast.data.parsing.zones import Clock, choose_clock
from chordcast.data.raw_table import matches
from chordcast.data.spool import Scratch, packed, unpacked
from chordcast.data.tidy.table import Entries, TidyTable
from chordcast.errors import DataError, OptionError

_OWN_COLUMNS = 4


class ParsedTable:
    """Making one is the first pass. Once its times are decided and its covariates given kinds, `rows` is the second.

    `values_as` names the covariate that the values are, in a wide future table.
    """

    def __init__(self, tidy: TidyTable, options: ReadOptions, scratch: Scratch, values_as: str | None = None) -> None:
        self.tidy, self.name, layout = tidy, tidy.name, tidy.layout
        time_name = " ".join(layout.labels(layout.times))
        where = f"{self.name}, column {time_name!r}" if layout.times else f"{self.name}, header"
        self.times = TimeReader(where, time_name, tidy.raw.typed and bool(layout.times), options, tidy.raw.preamble)
        self.numbers = NumberReader(options, points_may_group=tidy.raw.separator == ";", preamble=tidy.raw.preamble)
        self.covariates = [
            CovariateReader(label, options, tidy.raw)
            for label in ([values_as] if values_as else layout.labels(layout.covariates))
        ]
        self.clock = Clock()
        self.distinct_stamps = np.zeros(0, dtype=np.int64)
        self._options, self._scratch, self._values_as = options, scratch, values_as
        self._may_hold_sentinel, self._notes = False, list[str]()
        for entries in tidy.entries():
            self._set_aside(entries)
        self.numbers.decide(self.shown_decimal())
        # A refund may well be -99.99.
        if self._may_hold_sentinel and self.numbers.may_guess_codes and options.aggregate != "sum":
            self._find_sentinels()

    def _find_sentinels(self) -> None:
        blocks = map(unpacked, self._scratch.read(self))
        sure, odd = find_sentinels(self.numbers.read(cells["value"], counts=False)[0] for cells in blocks)
        self.numbers.add_codes(sure)
        self._notes += [
            f"{code} is far from every other value, so it is taken for a code. --na-values none keeps it."
            for code in sure
        ]
        self._notes += [
            f"{code} is far from every other value. If it means missing, give --na-values={code}." for code in odd
        ]

    def _set_aside(self, entries: Entries) -> None:
        times = self.times.observe(entries.times)
        if self.tidy.layout.times and matches(times.dictionary[:20].cast(pa.string()), r"^\d\d?\.\d\d?\.\d").any():
            self.numbers.expect_points_to_group(self.tidy.raw.separator not in (",", None))
        values, covariates = entries.values, entries.covariates
        if self._values_as:
            values, covariates = pa.nulls(len(values), pa.float64()), [values]
        columns = {"code": entries.codes, "time": times, "value": self.numbers.observe(values)}
        self._may_hold_sentinel = self._may_hold_sentinel or may_hold_sentinel(columns["value"])
        columns["row"] = entries.rows.astype(np.uint32)
        for place, (reader, column) in enumerate(zip(self.covariates, covariates, strict=True)):
            columns[str(place)] = reader.observe(column)
        self._scratch.put(self, packed(columns))

    def decide_times(self, frequency: Frequency | None) -> Frequency | None:
        """Returns what --freq means for these times."""
        distinct, given = self.times.decide(frequency.calendar if frequency else None), self._options.timezone
        if frequency and frequency.if_short and not self.times.is_count:
            frequency = self._months_or_minutes(frequency, np.unique(distinct.stamps[distinct.valid]))
        declared = self.times.zone or ("UTC" if given and "unix" in self.times.reading else None)
        if not self.times.is_count and self.times.reading != "elapsed":
            self.clock = choose_clock(distinct, declared, given, frequency.calendar if frequency else None)
        self.distinct_stamps = np.unique(self.clock.stamps(distinct)[0][distinct.valid])
        return frequency

    def _months_or_minutes(self, frequency: Frequency, stamps: IntArray) -> Frequency | None:
        text = self._options.freq
        if len(stamps) < 2 or np.median(np.diff(stamps)) >= HOUR:
            return frequency
        if self._options.aggregate is None or np.ptp(stamps) < 28 * DAY:
            return frequency.if_short
        if text[0].isdigit() and text.endswith("m"):
            raise OptionError(f"--freq {text} could be minutes or months. Write {text}in or {text.upper()}.")
        return frequency

    def decide_times_like(self, history: "ParsedTable", calendar: Calendar) -> None:
        """A future table is too short to judge alone, and must be on the input's clock."""
        distinct = self.times.decide(calendar, history.times)
        declared = self.times.zone or ("UTC" if "unix" in self.times.reading else None)
        self.clock = history.clock.for_other(distinct, declared)

    def shown_decimal(self) -> str | None:
        """The decimal mark that any of its columns leaves no doubt of."""
        readers = [self.numbers, *(covariate.numbers for covariate in self.covariates)]
        return next(filter(None, (reader.shown_decimal for reader in readers)), None)

    def notes(self) -> list[str]:
        return [*self.tidy.notes, *self.times.notes, *self.clock.notes, *self._notes, *self.numbers.notes()]

    def keys(self) -> Iterator[tuple[IntArray, IntArray]]:
        """The codes and stamps, ahead of `rows`."""
        for cells in map(unpacked, self._scratch.read(self)):
            yield cells["code"].to_numpy(), self._stamps(cells, Faults(""))

    def rows(self) -> Iterator[Rows]:
        """In the input's order. After a fault the rest is only counted, and the error comes at the end."""
        bad_times, bad_values, bad_covariates = (Faults(self.name) for _ in range(3))
        skipped, has_others = 0, np.zeros(len(self.tidy.ids), dtype=bool)
        for cells in map(unpacked, self._scratch.drain(self)):
            if self.times.periods.skipped:
                count, cells = len(cells), self._without_subtotals(cells)
                skipped += count - len(cells)
                has_others[cells["code"].to_numpy()] = True
            if self.tidy.layout.across is not None:
                cells = self._without_impossible_days(cells)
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
            self._check_bounds(covariates, numbers, bad_covariates)
            if not (bad_times or bad_values or bad_covariates):
                yield rows
        bad_times.raise_any()
        bad_values.raise_any("cell" if len(self.tidy.layout.values) > 1 else "row")
        bad_covariates.raise_any("cell")
        if skipped:
            self._account_for_subtotals(skipped, has_others)

    def _check_bounds(self, covariates: list[FloatArray], rows: IntArray, faults: Faults) -> None:
        own = {reader.column.role: column for reader, column in zip(self.covariates, covariates, strict=True)}
        given = {role: bound for role, bound in self._options.bounds.items() if role != "price"}
        if len(given) == 2 and {"floor", "cap"} & own.keys():
            floors, caps = np.broadcast_arrays(*(own.get(role, bound) for role, bound in given.items()))
            if (wrong := floors > caps).any():
                first, names = (
                    int(np.argmax(wrong)),
                    " and ".join(repr(each) for each in given.values() if isinstance(each, str)),
                )
                fault = f"the floor {floors[first]:g} is above the cap {caps[first]:g}"
                faults.add(f"row {rows[first]}, column {names}", fault, "Correct either.", int(wrong.sum()))

    def _without_subtotals(self, cells: pa.RecordBatch) -> pa.RecordBatch:
        skipped = self.times.parse(cells["time"].dictionary).skipped
        return cells if skipped is None else cells.filter(~skipped[cells["time"].indices.to_numpy()])

    def _without_impossible_days(self, cells: pa.RecordBatch) -> pa.RecordBatch:
        """A grid has an empty cell for 30 February, and for the 53rd week."""
        times = self.times.parse(cells["time"].dictionary)
        is_real = (times.valid & ~self.clock.stamps(times)[1])[cells["time"].indices.to_numpy()]
        return cells.filter(is_real | ~np.isnan(self.numbers.read(cells["value"], counts=False)[0]))

    def _account_for_subtotals(self, count: int, has_others: BoolArray) -> None:
        periods = self.times.periods.describe()
        if not has_others.all():
            raise DataError(
                f"{self.name}: series {self.tidy.ids[int(np.argmin(has_others))]!r} has only {periods} of the others, "
                "so its frequency isn't the table's. Forecast each frequency on its own."
            )
        self._notes.append(f"Skipped {counted(count, 'value')} for {periods}. --freq chooses which periods are read.")

    def _stamps(self, cells: pa.RecordBatch, faults: Faults) -> IntArray:
        column, layout = cells["time"], self.tidy.layout
        times = self.times.parse(column.dictionary)
        stamps, skipped = self.clock.stamps(times)
        indices = column.indices.to_numpy()
        bad = (~times.valid)[indices] if not times.valid.all() else np.zeros(0, dtype=bool)
        if not bad.any() and skipped.any():  # an export may hold an empty row for the hour that never was
            bad = skipped[indices] & ~np.isnan(self.numbers.read(cells["value"], counts=False)[0])
        if bad.any():
            first = int(np.argmax(bad))
            complaint, remedy = self.times.explain()
            if times.valid[indices[first]] and times.after_midnight is not None:
                complaint = "is past the end of its day, as when the clocks go back"
                remedy = "Give the zone, as in --timezone Europe/London."
            elif times.valid[indices[first]]:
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
