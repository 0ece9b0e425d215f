"""A user's own named dates and ranges, read as forgivingly as an input."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from chordcast.data.cells.opening import input_name, open_table
from chordcast.data.faults import Faults, listed
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import RawTable, as_text
from chordcast.data.source import SourceInfo
from chordcast.data.spellings.column_names import ID_NAMES, rank
from chordcast.data.spellings.numbered_times import serial_text
from chordcast.data.spellings.spans import Span, parse_span, read_span
from chordcast.data.spool import Scratch
from chordcast.data.tidy.series_ids import folded
from chordcast.errors import DataError, OptionError

MOST_EVENTS = 200_000
_HEADINGS = {
    "name": ("name", "event eventname holiday campaign promotion title label", "description ereignis evenement evento"),
    "start": ("start startdate from begin first", "ds date day datum von beginn debut inicio fecha"),
    "end": ("end enddate to until last through bis ende fin",),
    "unique_id": ID_NAMES,
}

Record = dict[str, str]


@dataclass(frozen=True)
class Event:
    """`start` and `end` are its first and last instants, in a `Span`'s units. With no id it holds for every series."""

    name: str
    start: int
    end: int
    unique_id: str | None = None


def read_events(data: Any, info: SourceInfo | None = None, options: ReadOptions | None = None) -> list[Event]:
    """Sorted, and without repeats. `info` and `options` are the input's, whose times and encoding the events share."""
    name, scratch = input_name(data, "the events table"), Scratch()
    try:
        raw = open_table(data, name, (options or ReadOptions()).for_side_table(), scratch, is_side_table=True)
        records = _records(name, raw)
    finally:
        scratch.close()
    _unify_names(list(records.values()))
    is_counted, zone = bool(info and info.counted), info.zone if info else None
    order = _date_order(list(records.values()), info.date_order if info else None)
    events, faults = set(), Faults(name)
    for row, record in records.items():
        try:
            events.add(_event(record, is_counted, zone, order))
        except OptionError as error:
            complaint, _, remedy = str(error).rpartition(". ")
            faults.add(f"row {row}", complaint or remedy.rstrip("."), remedy if complaint else "Correct it.")
    faults.raise_any()
    return sorted(events, key=lambda event: (event.name, event.start, event.end, event.unique_id or ""))


def _records(name: str, raw: RawTable) -> dict[int, Record]:
    places: dict[str, int] = {}
    for job, headings in _HEADINGS.items():
        ranks = [
            (rank(label, headings), place) for place, label in enumerate(raw.names) if place not in places.values()
        ]
        if found := [(order, place) for order, place in ranks if order is not None]:
            places[job] = min(found)[1]
    if absent := [job for job in ("name", "start") if job not in places]:
        raise DataError(
            f"{name} has no column {absent[0]!r}. Its columns are {listed(raw.names, 12)}. "
            "Events need name and start, and may have end and unique_id."
        )
    records = {}
    for block in raw.blocks:
        columns = [as_text(block.columns[place], local=True).fill_null("").to_pylist() for place in places.values()]
        for row, cells in zip(block.rows.tolist(), zip(*columns, strict=True), strict=True):
            record = {job: cell.strip() for job, cell in zip(places, cells, strict=True)}
            if any(record.values()):
                records[row] = record
        if len(records) > MOST_EVENTS:
            raise DataError(f"{name} has over {MOST_EVENTS:,} events. Give so many as a column in --covariates.")
    return records


def _unify_names(records: list[Record]) -> None:
    """'Sale', 'sale' and 'Sale.' are one event, whose effect is learned from all its dates."""
    counts, usual = Counter(record["name"] for record in records), dict[str, str]()
    for name in sorted(counts, key=lambda name: (-counts[name], len(name), name)):
        usual.setdefault(folded(name), name)
    for record in records:
        record["name"] = usual[folded(record["name"])]


def _date_order(records: list[Record], inputs: str | None) -> str | None:
    """The only order that fits every date, else the input's."""
    cells = {cell for record in records for job in ("start", "end") if (cell := record.get(job))}
    counts = {order: sum(read_span(cell, order, None) is not None for cell in cells) for order in ("dmy", "mdy")}
    return inputs if counts["dmy"] == counts["mdy"] else max(counts, key=lambda order: counts[order])


def _event(record: Record, is_counted: bool, zone: str | None, order: str | None) -> Event:
    def span(job: str) -> Span:
        cell = record.get(job) or record["start"]
        return parse_span(cell if is_counted else serial_text(cell), f"its {job}", is_counted, zone, order)

    for job in ("name", "start"):
        if not record[job]:
            raise OptionError(f"the event has no {job}. Fill it in or remove the row.")
    first, last = span("start").first, span("end").last
    if last < first:
        raise OptionError(f"{record['name']!r} ends on {record['end']}, before it starts. Correct its dates.")
    return Event(record["name"], first, last, record.get("unique_id") or None)
