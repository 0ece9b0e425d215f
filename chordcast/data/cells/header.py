"""Finding the header among a sheet's or a text file's first rows: below any title, and above any rows of metadata."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from chordcast.data.cells.stacked_header import stack_names
from chordcast.data.faults import counted
from chordcast.data.raw_table import Block, Levels, RawTable
from chordcast.data.spellings.column_names import TIME_NAMES, is_known_name, rank, simplified, time_headers
from chordcast.data.spellings.dates import looks_like_date
from chordcast.data.spellings.fiscal_years import CarriedYear
from chordcast.data.spellings.numbers import looks_like_number, means_missing
from chordcast.data.spellings.part_names import heading_part, parts_in, year_in

SAMPLE_ROWS = 200
_CANDIDATES, _PROBED_CELLS = 12, 60

Row = Sequence[str]
Filled = dict[int, dict[int, str]]  # by row, and then by column


@dataclass(frozen=True)
class Header:
    names: list[str]
    body_start: int  # the index of the first row after it
    notes: list[str]
    padded: bool = False
    preamble: str = ""
    levels: Levels = field(default_factory=dict)

    def over(self, blocks: Iterator[Block]) -> RawTable:
        return RawTable(self.names, blocks, levels=self.levels, preamble=self.preamble, notes=self.notes)


def first_table(sample: list[list[str]]) -> list[list[str]]:
    """Up to a gap that follows many rows of numbers, so that a table below them isn't taken for this one."""
    run = 0
    for index, cells in enumerate(list(_filled(row[:3]).values()) for row in sample):
        if not cells and run >= _CANDIDATES:
            return sample[:index]
        is_data = len(cells) > 1 and (looks_like_number(cells[0]) or looks_like_date(cells[0]))
        run = run + 1 if is_data else 0
    return sample


def find_header(sample: Sequence[Row]) -> Header:
    """`sample` has at least one filled cell."""
    filled = {index: cells for index, row in enumerate(sample) if (cells := _filled(row))}
    busy = _busy_columns(list(filled.values()))
    index, body_start = _header_row(sample, filled, busy)
    if index is None:
        width = max(len(sample[number]) for number in filled if number >= body_start)
        notes = [*_title_notes(filled, body_start), "There is no header, so the columns are known by number."]
        names = [f"column {place + 1}" for place in range(width)]
        return Header(names, body_start, notes, preamble=_preamble(filled, body_start))
    if not time_headers(sample[index]):
        body_start = max(body_start, _metadata_end(filled, index, busy))
        index = _nearest_header(sample, filled, index, body_start)
    row = sample[index]
    own = [cell.strip().lstrip("\ufeff") for cell in row]
    own[0] = own[0].removeprefix("# ")
    stack = stack_names(sample, own, index, body_start, is_header)
    names, body_start = stack.names, max(body_start, stack.last + 1)
    if CarriedYear.is_needed(names[:_PROBED_CELLS]):
        names = list(map(CarriedYear().complete, names))
    notes = [*_title_notes(filled, stack.first), *stack.notes]
    if skipped := [cells for number, cells in filled.items() if stack.last < number < body_start]:
        example = next(iter(skipped[0].values()))[:60]
        notes.append(f"Skipped {counted(len(skipped), 'row')} of metadata under the header, starting with {example!r}.")
    padded = sum(cell != cell.strip() for cell in row) >= max(1, len(row) - 1)
    return Header(names, body_start, notes, padded, _preamble(filled, body_start), stack.levels)


def _header_row(sample: Sequence[Row], filled: Filled, busy: list[int]) -> tuple[int | None, int]:
    """The row of names, if there is one, and the earliest that the body can start."""
    needed = set(busy[1:])  # the corner may be empty, as it is above a frame's index
    spanning = [index for index, cells in filled.items() if needed and needed <= cells.keys()]
    first = next(iter(filled))
    if spanning and len(filled[first]) >= max(2, len(busy) - 1) and is_header(sample[first]):
        spanning = sorted({first, *spanning})
    candidates = spanning[:_CANDIDATES] or [first]
    if headers := [index for index in candidates if is_header(sample[index])]:
        named = [index for index in headers if len({simplified(c) for c in sample[index] if is_known_name(c)}) >= 2]
        return (named or headers)[0], (named or headers)[0] + 1
    start = candidates[0]
    while start - 1 in filled and len(filled[start - 1]) > 1 and _holds_data(filled[start - 1], filled[start]):
        start -= 1
    if (partial := _partial_header(sample, filled, start)) is not None:
        return partial, start
    return (None, start) if _has_time(filled[start]) else (candidates[0], candidates[0] + 1)


def _partial_header(sample: Sequence[Row], filled: Filled, start: int) -> int | None:
    """Words just above the numbers, where the columns of labels or of totals have no heading."""
    numbers = {place for place, cell in filled[start].items() if looks_like_number(cell) and not year_in(cell)}
    above = []
    for index in reversed([index for index in filled if index < start][-6:]):
        if 2 * len(numbers & filled[index].keys()) < max(len(numbers), 1) or not is_header(sample[index]):
            break
        above.append(index)
    return max(above, key=lambda index: (len(numbers & filled[index].keys()), -index), default=None)


def _holds_data(cells: dict[int, str], below: dict[int, str]) -> bool:
    first = next(iter(below))
    return _has_time({first: cells.get(first, ""), **dict(list(cells.items())[1:2])}) and _has_time(below)


def _has_time(cells: dict[int, str]) -> bool:
    first = list(cells.values())[:_PROBED_CELLS]
    is_in_parts = any(year_in(year) and parts_in(part) for year, part in zip(first[:3], first[1:], strict=False))
    return is_in_parts or any(map(looks_like_date, first))


def _metadata_end(filled: Filled, header: int, busy: list[int]) -> int:
    """Where times run down the first column, the rows before them with a word there describe the series."""
    corner = busy[0] if busy else 0
    rows = [(index, cells) for index, cells in filled.items() if index > header]
    labels = [cells.get(corner, "") for _, cells in rows]
    count = next((place for place, label in enumerate(labels) if re.search(r"\d", label) or parts_in(label)), 0)
    words = [place for place in range(count) if labels[place]]
    body = [cells for _, cells in rows[count:] if len(cells) > 1][:_CANDIDATES]
    if not words or not body or any(map(looks_like_date, list(body[0].values())[1:_PROBED_CELLS])):
        return 0
    are_times = [looks_like_date(cell) or year_in(cell) for cells in body if (cell := cells.get(corner, ""))]
    is_timed = rank(filled[header].get(corner, ""), TIME_NAMES) is not None or len(rows[words[-1]][1]) == 1
    return rows[words[-1]][0] + 1 if (are_times and all(are_times)) or (is_timed and len(words) > 1) else 0


def _nearest_header(sample: Sequence[Row], filled: Filled, index: int, body_start: int) -> int:
    """The last row of metadata is the true header if it names the time, or stands apart from the rest."""
    last = max(number for number in filled if number < body_start)
    cells = list(filled[last].values())
    is_apart = last - 1 not in filled or rank(cells[0], TIME_NAMES) is not None
    return last if is_apart and len(set(cells)) == len(cells) >= len(filled[index]) and is_header(cells) else index


def _filled(row: Row) -> dict[int, str]:
    return {place: cell.strip() for place, cell in enumerate(row) if cell.strip()}


def _busy_columns(rows: list[dict[int, str]]) -> list[int]:
    """The columns that most of the table's rows fill. Titles and notes are one cell wide, and don't count."""
    wide = [row for row in rows if len(row) > 1] or rows
    counts = Counter(place for row in wide for place in row)
    return sorted(place for place, count in counts.items() if 2 * count > len(wide))


def is_header(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if not cells:
        return False
    if time_headers(row) or (is_known_name(cells[0]) and len(cells) > 2 and not any(map(looks_like_date, cells))):
        return True
    part, places = heading_part(cells)
    if part not in (None, "number") and not _has_time({n: cell for n, cell in enumerate(cells) if n not in places}):
        return True
    if any(looks_like_number(cell) or looks_like_date(cell) for cell in cells):
        return False
    return sum(map(means_missing, cells)) <= len(cells) / 2


def _title_notes(filled: Filled, header: int) -> list[str]:
    above = [cells for index, cells in filled.items() if index < header]
    if not above:
        return []
    return [f"The table starts at row {header + 1}. Skipped what is above it: {next(iter(above[0].values()))[:60]!r}."]


def _preamble(filled: Filled, body_start: int) -> str:
    return "\n".join(" ".join(list(cells.values())[:4])[:300] for index, cells in filled.items() if index < body_start)
