"""JSON Lines, one object a row, and JSON arrays of the same objects."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from chordcast.data.cells.gluonts import Records, is_gluonts, open_gluonts
from chordcast.data.cells.text import check_width, checked_lines
from chordcast.data.faults import Faults
from chordcast.data.raw_table import Block, RawTable, column_from_cells
from chordcast.errors import DataError

_REMEDY = 'Each line must be one object, such as {"unique_id": "a", "ds": "2024-01-01", "y": 3}.'


def open_json_lines(chunks: Iterator[bytes], name: str, freq: str | None) -> RawTable:
    groups = _records(chunks, name)
    first = next(groups, {})
    if first and is_gluonts(next(iter(first.values()))):
        return open_gluonts(itertools.chain([first], groups), name, freq)
    names = list(dict.fromkeys(key for record in first.values() for key in record))
    check_width(name, len(names))
    blocks = (_block(records, names, name) for records in itertools.chain([first], groups))
    return RawTable([key.strip() for key in names], blocks, keeps_integers=True)


def _records(chunks: Iterator[bytes], name: str) -> Iterator[Records]:
    first = next(chunks, b"") + next(chunks, b"")
    if first.lstrip().startswith(b"["):
        yield _array_records(first + b"".join(chunks), name)
        return
    number = 0
    for chunk in itertools.chain([first], chunks):
        records, faults = {}, Faults(name)
        if not re.search(rb'"target"\s*:\s*\[', chunk[:10_000]):  # GluonTS has a whole series on a line
            checked_lines(chunk, name)
        for line in chunk.decode().removesuffix("\n").split("\n"):
            number += 1
            if (record := _object_in(line)) is not None:
                records[number] = record
            elif line.strip():
                faults.add(f"row {number}", f"{line[:80]!r} is truncated or isn't a JSON object", _REMEDY)
        faults.raise_any()
        yield records


def _object_in(line: str) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _array_records(text: bytes, name: str) -> Records:
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name} is truncated or isn't JSON ({error}). Export it again.") from None
    if not all(isinstance(record, dict) for record in records):
        raise DataError(f"{name} is a JSON array of something other than objects. {_REMEDY}")
    return dict(enumerate(records, start=1))


def _block(records: Records, names: list[str], name: str) -> Block:
    known = set(names)
    for number, record in records.items():
        if not record.keys() <= known:
            raise DataError(
                f"{name}, row {number}: the key {min(record.keys() - known)!r} is in none of the early rows. "
                "Give the first row every key, with null where it has no value."
            )
    columns = [column_from_cells([record.get(key) for record in records.values()]) for key in names]
    return Block(columns, np.fromiter(records, dtype=np.int64))
