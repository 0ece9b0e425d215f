"""The one reader of side tables. A kind of table declares its columns, and gets back rows matched to series."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.cells.opening import input_name, open_table
from chordcast.data.faults import Faults, listed
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import RawTable
from chordcast.data.side.cells import read_numbers, read_times, texts_of
from chordcast.data.side.columns import KeyColumns, find_key_columns, shared_columns
from chordcast.data.side.matching import Matcher, Selection, unmatched_note, unused_columns_notes
from chordcast.data.source import SeriesKeys, SourceInfo
from chordcast.data.spellings.column_names import rank
from chordcast.data.spellings.spans import Span
from chordcast.data.spool import Scratch
from chordcast.data.tidy.asides import without_blank_rows
from chordcast.errors import DataError


@dataclass(frozen=True)
class Field:
    """A column. `also` lists other headings for it, the likeliest first. In a `percent`, 5 and 5% are both 5."""

    name: str
    kind: Literal["text", "number", "percent", "time"]
    also: str = ""
    is_required: bool = False


@dataclass(frozen=True)
class TableKind:
    """`title` names a frame in messages. With `keeps_unmatched`, rows that select no series stay, for the caller."""

    title: str
    fields: tuple[Field, ...]
    most_rows: int = 5_000_000
    keeps_unmatched: bool = False


@dataclass(frozen=True)
class SideTable:
    """Every declared field is in one of `texts`, `numbers` and `times`, blank throughout if the table lacks it."""

    name: str
    rows: IntArray  # as the user's editor numbers them
    selections: list[Selection]
    keys: list[dict[str, str]]  # each row's filled key cells, under unique_id or the input's names
    texts: dict[str, list[str]]
    numbers: dict[str, FloatArray]
    times: dict[str, list[Span | None]]
    present: frozenset[str]
    unmatched: list[str]  # the ids of the rows that were left out, as written
    notes: list[str]
    ids: list[str]  # the matcher's

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, field: str) -> bool:
        return field in self.present

    def pairs(self) -> tuple[IntArray, IntArray]:
        """For each series of each row, the row's place in this table and the series' place in `ids`."""
        members = [selection.series for selection in self.selections]
        places = np.repeat(np.arange(len(self)), [len(each) for each in members])
        return places, np.concatenate([np.zeros(0, dtype=np.int64), *members])

    def by_series(self, field: str) -> tuple[FloatArray, IntArray]:
        """For each of `ids`, the number in the narrowest row that gives one, and that row's place; else NaN and -1."""
        numbers, breadths = self.numbers[field], np.array([each.breadth for each in self.selections], dtype=np.int64)
        rows, series = self.pairs()
        order = np.lexsort((breadths[rows], series))
        order = order[~np.isnan(numbers[rows[order]])]
        rows, series = rows[order], series[order]
        places, firsts = np.full(len(self.ids), -1), np.unique(series, return_index=True)[1]
        places[series[firsts]] = rows[firsts]
        best = places[series]
        if (differs := (breadths[rows] == breadths[best]) & (numbers[rows] != numbers[best])).any():
            one, other, name = (each[np.argmax(differs)] for each in (best, rows, series))
            raise DataError(
                f"{self.name}, rows {self.rows[one]} and {self.rows[other]}: series {self.ids[name][:60]!r} has two "
                f"values of {field}, {numbers[one]:.10g} and {numbers[other]:.10g}. Keep one."
            )
        return np.append(numbers, np.nan)[places], places

    def naming(self, places: Sequence[int]) -> str:
        """Such as "the overrides, rows 2 and 5"."""
        *first, last = sorted({int(self.rows[place]) for place in places})
        shown = f"rows {', '.join(map(str, first[:8]))}{', ...' * (len(first) > 8)} and" if first else "row"
        return f"{self.name}, {shown} {last}"

    def refuse(self, is_wrong: BoolArray | Sequence[bool], complaint: str, remedy: str) -> None:
        """Raises a DataError that names the first wrong row and counts the others, if there is one."""
        faults = Faults(self.name)
        if count := int(np.count_nonzero(is_wrong)):
            faults.add(f"row {self.rows[np.argmax(is_wrong)]}", complaint, remedy, count)
        faults.raise_any()


def read_side_table(data: Any, kind: TableKind, matcher: Matcher, info: SourceInfo, options: ReadOptions) -> SideTable:
    """Reads a file, an object or a frame. `info` and `options` are the input's, whose spellings it may share."""
    name = input_name(data, kind.title)
    with closing(Scratch()) as scratch:
        raw = open_table(data, name, options.for_side_table(), scratch, is_side_table=True)
        blocks, rows = _all_cells(name, raw, kind.most_rows)
    labels = {place: label.removeprefix("'") for place, label in enumerate(raw.names[: -raw.ends_with_index or None])}
    places = _field_places(name, kind, labels, matcher)
    free = {place: label for place, label in labels.items() if place not in places.values()}
    cells = {place: texts_of(blocks[place]) for place in labels}
    key_columns = find_key_columns(matcher, free, cells)
    unused = [
        free[place] or f"column {place + 1}" for place in free if place not in key_columns.places and any(cells[place])
    ]

    written = {
        field: [cell.strip() for cell in cells[places[field.name]]] if field.name in places else [""] * len(rows)
        for field in kind.fields
    }
    faults, numeric = Faults(name), [field for field in kind.fields if field.kind in ("number", "percent")]
    given = {labels[places[field.name]]: blocks[places[field.name]] for field in numeric if field.name in places}
    read = read_numbers(given, rows, options, raw.separator == ";", faults)
    numbers = {
        field.name: read[labels[places[field.name]]] if field.name in places else np.full(len(rows), np.nan)
        for field in numeric
    }
    for field in numeric:
        if field.kind == "percent":
            has_sign = np.array([cell.rstrip(")").endswith("%") for cell in written[field]], dtype=bool)
            numbers[field.name] = np.where(has_sign, np.round(100 * numbers[field.name], 10), numbers[field.name])
    texts, dates = (
        {field.name: written[field] for field in written if field.kind == each} for each in ("text", "time")
    )
    times = read_times(dates, rows, info, options, faults)
    faults.raise_any()
    for field in kind.fields:
        is_blank = np.isnan(numbers[field.name]) if field in numeric else np.array(written[field], dtype=object) == ""
        if field.is_required and is_blank.any():
            place, count = f"row {rows[np.argmax(is_blank)]}", int(is_blank.sum())
            faults.add(place, f"it has no {field.name}", "Fill it in or remove the row.", count)
            faults.raise_any()

    selections, keys = _matched(name, rows, key_columns, cells, matcher)
    is_kept = np.array([kind.keeps_unmatched or len(each.series) > 0 for each in selections], dtype=bool)
    unmatched = [written_id(each) for each, keep in zip(keys, is_kept, strict=True) if not keep]
    if unmatched and not is_kept.any():
        raise matcher.no_match(name, unmatched)
    notes = [unmatched_note(name, len(unmatched), unmatched)] if unmatched else []

    def kept(column: list[Any]) -> list[Any]:
        return [cell for cell, keep in zip(column, is_kept.tolist(), strict=True) if keep]

    return SideTable(
        name,
        rows[is_kept],
        kept(selections),
        kept(keys),
        {field: kept(column) for field, column in texts.items()},
        {field: column[is_kept] for field, column in numbers.items()},
        {field: kept(column) for field, column in times.items()},
        frozenset(places),
        list(dict.fromkeys(unmatched)),
        notes + unused_columns_notes(name, unused),
        matcher.ids,
    )


def read_numbers_alone(data: Any, kind: TableKind, options: ReadOptions) -> dict[str, FloatArray]:
    """Of a table that has no times, before there are series to match it to."""
    nothing = SourceInfo("", 0, 0, 0, None, ())
    return read_side_table(data, replace(kind, keeps_unmatched=True), Matcher(SeriesKeys([])), nothing, options).numbers


def written_id(keys: dict[str, str]) -> str:
    """A row's keys as one name, for messages."""
    return keys.get("unique_id") or "/".join(keys.values())


def _all_cells(name: str, raw: RawTable, most: int) -> tuple[list[list[pa.Array]], IntArray]:
    """Each column's blocks, and the rows' numbers."""
    columns: list[list[pa.Array]] = [[] for _ in raw.names]
    rows = np.zeros(0, dtype=np.int64)
    for block in map(without_blank_rows, raw.blocks):
        rows = np.concatenate([rows, block.rows])
        if len(rows) > most:
            raise DataError(f"{name} has over {most:,} rows. Give fewer: one row can name a whole group of series.")
        for parts, column in zip(columns, block.columns if len(block.rows) else (), strict=False):
            parts.append(column)
    return columns, rows


def _field_places(name: str, kind: TableKind, labels: dict[int, str], matcher: Matcher) -> dict[str, int]:
    """A heading that the input uses for its ids is a key first, unless a required field has no other column."""
    keys, places = shared_columns(labels, matcher.keys.id_columns).values(), dict[str, int]()
    # Own names come first, so that one field's other heading never takes another's column.
    for field, headings in [(one, one.name) for one in kind.fields] + [(one, one.also) for one in kind.fields]:
        free = [place for place in labels if place not in (*places.values(), *keys)]
        ranks = [(rank(labels[place], tuple(headings.split())), place) for place in free]
        if field.name not in places and (found := [(order, place) for order, place in ranks if order is not None]):
            places[field.name] = min(found)[1]
    for field in kind.fields:
        if field.is_required and field.name not in places:
            places |= shared_columns({place: labels[place] for place in keys}, [field.name])
    needed = [field.name for field in kind.fields if field.is_required]
    optional = [field.name for field in kind.fields if not field.is_required]
    if (absent := [field for field in needed if field not in places]) or not places:
        lacks = f"has no column {absent[0]!r}" if absent else "has none of the columns that it can have"
        wants = [f"needs {' and '.join(needed)}"] * bool(needed) + [f"may have {', '.join(optional)}"] * bool(optional)
        raise DataError(
            f"{name} {lacks}. Its columns are {listed(list(labels.values()), 12)}. "
            f"Beside the series' id, it {', and '.join(wants)}."
        )
    return places


def _matched(
    name: str, rows: IntArray, columns: KeyColumns, cells: dict[int, list[str]], matcher: Matcher
) -> tuple[list[Selection], list[dict[str, str]]]:
    """Rows with the same keys share one selection."""
    written = list(zip(*(cells[place] for place in columns.places), strict=True)) or [()] * len(rows)
    labels = ["unique_id"] * (columns.id is not None) + list(columns.keys)
    found: dict[tuple[str, ...], tuple[Selection, dict[str, str]]] = {}
    for row, keys in zip(rows.tolist(), written, strict=True):
        if keys not in found:
            filled = {label: cell.strip() for label, cell in zip(labels, keys, strict=True) if cell.strip()}
            try:
                found[keys] = columns.select(matcher, keys), filled
            except DataError as error:
                raise DataError(f"{name}, row {row}: {error}") from None
    return [found[keys][0] for keys in written], [found[keys][1] for keys in written]
