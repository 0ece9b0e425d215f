"""Finding the header among a sheet's or a text file's first rows, below any title."""

from collections.abc import Sequence
from dataclasses import dataclass

from chordcast.data.spellings.column_names import is_known_name, time_headers
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.numbers import looks_like_number, means_missing

SAMPLE_ROWS = 200
_CANDIDATES = 12

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    names: list[str]
    body_start: int  # the index of the first row after it
    notes: list[str]
    padded: bool = False


def find_header(sample: Sequence[Row]) -> Header:
    """`sample` has at least one filled cell."""
    filled = {index: cells for index, row in enumerate(sample) if (cells := _filled(row))}
    busy = _busy_columns(list(filled.values()))
    # The corner may be empty, as it is above a frame's index.
    spanning = [index for index, cells in filled.items() if busy[1:] and set(busy[1:]) <= cells.keys()]
    first = next(iter(filled))
    if spanning and _is_header(sample[first]) and len(filled[first]) >= max(2, len(busy) - 1):
        spanning = sorted({first, *spanning})
    candidates = spanning[:_CANDIDATES] or [first]
    headers = [index for index in candidates if _is_header(sample[index])]
    width = max(len(row) for row in sample[candidates[0] :] if _filled(row))
    if not headers and any(looks_like_date(cell) for cell in filled[candidates[0]].values()):
        notes = [*_title_notes(filled, candidates[0]), "There is no header, so the columns are known by number."]
        return Header([f"column {place + 1}" for place in range(width)], candidates[0], notes)
    named = [index for index in headers if sum(map(is_known_name, sample[index])) >= 2]
    index = (named or headers or candidates)[0]
    row = sample[index]
    names = [cell.strip().lstrip("\ufeff") for cell in row]
    names[0] = names[0].removeprefix("# ")
    padded = sum(cell != cell.strip() for cell in row) >= max(1, len(row) - 1)
    return Header(names, index + 1, _title_notes(filled, index), padded)


def _filled(row: Row) -> dict[int, str]:
    return {place: cell.strip() for place, cell in enumerate(row) if cell.strip()}


def _busy_columns(rows: list[dict[int, str]]) -> list[int]:
    """The columns that most of the table's rows fill. Titles and notes are one cell wide, and don't count."""
    wide = [row for row in rows if len(row) > 1] or rows
    places = sorted({place for row in wide for place in row})
    return [place for place in places if 2 * sum(place in row for row in wide) > len(wide)]


def _is_header(row: Row) -> bool:
    cells = list(_filled(row).values())
    if time_headers(row) or (is_known_name(cells[0]) and not any(map(looks_like_date, cells)) and len(cells) > 2):
        return True
    if sum(map(means_missing, cells)) > len(cells) / 2:
        return False
    return not any(looks_like_number(cell) or looks_like_date(cell) for cell in cells)


def _title_notes(filled: dict[int, dict[int, str]], header: int) -> list[str]:
    above = [cells for index, cells in filled.items() if index < header]
    if not above:
        return []
    return [f"The table starts at row {header + 1}. Skipped what is above it: {next(iter(above[0].values()))[:60]!r}."]
