"""A side table's numbers and times, read as forgivingly as an input's."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.faults import Faults
from chordcast.data.options import ReadOptions
from chordcast.data.parsing.values import NumberReader
from chordcast.data.raw_table import as_text
from chordcast.data.source import SourceInfo
from chordcast.data.spellings.numbered_times import serial_text
from chordcast.data.spellings.spans import Span, parse_span, read_span
from chordcast.errors import OptionError


def texts_of(blocks: Sequence[pa.Array]) -> list[str]:
    return [cell for block in blocks for cell in as_text(block, local=True).fill_null("").to_pylist()]


def read_numbers(
    columns: Mapping[str, Sequence[pa.Array]], rows: IntArray, options: ReadOptions, is_european: bool, faults: Faults
) -> dict[str, FloatArray]:
    """Each column's blocks as floats, by heading. One decimal mark holds for all; in doubt it is the input's."""
    reader = NumberReader(options.for_side_table(), points_may_group=is_european)
    observed = {label: [reader.observe(block) for block in blocks] for label, blocks in columns.items()}
    reader.decide(options.decimal)
    found = {}
    for label, blocks in observed.items():
        parts = [(np.zeros(0), np.zeros(0, dtype=bool)), *map(reader.read, blocks)]
        found[label], bad = map(np.concatenate, zip(*parts, strict=True))
        if bad.any():
            cell = texts_of(columns[label])[first := int(np.argmax(bad))]
            complaint, remedy = reader.explain(cell, otherwise="")
            faults.add(f"row {rows[first]}, column {label!r}", f"{cell[:60]!r} {complaint}", remedy, int(bad.sum()))
    return found


def read_times(
    columns: Mapping[str, Sequence[str]], rows: IntArray, info: SourceInfo, options: ReadOptions, faults: Faults
) -> dict[str, list[Span | None]]:
    """Each cell as the stretch of time that it names, on the input's clock. None where it is blank."""
    distinct = {cell for cells in columns.values() for cell in cells if cell}
    order = _date_order(distinct, info.date_order)
    spans: dict[str, Span | None] = {"": None}
    for label, cells in columns.items():
        for row, cell in zip(rows.tolist(), cells, strict=True):
            try:
                if cell not in spans:
                    text = cell if info.counted else _plain(cell, options.date_format)
                    spans[cell] = parse_span(text, f"its {label}", info.counted, info.zone, order)
            except OptionError as error:
                complaint, _, remedy = str(error).rpartition(". ")
                faults.add(f"row {row}", complaint or remedy.rstrip("."), remedy if complaint else "Correct it.")
    return {label: [spans.get(cell) for cell in cells] for label, cells in columns.items()}


def _plain(cell: str, date_format: str | None) -> str:
    """A date in the input's --date-format, or a spreadsheet's day number, as ISO text."""
    if date_format and "%d" in date_format:
        with suppress(ValueError):
            return datetime.strptime(cell, date_format).isoformat(sep=" ").removesuffix(" 00:00:00")
    return serial_text(cell)


def _date_order(cells: set[str], inputs: str | None) -> str | None:
    """The only order that fits every date, else the input's."""
    counts = {order: sum(read_span(cell, order, None) is not None for cell in cells) for order in ("dmy", "mdy")}
    return inputs if counts["dmy"] == counts["mdy"] else max(counts, key=lambda order: counts[order])
