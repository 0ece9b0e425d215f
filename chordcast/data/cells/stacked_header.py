"""A header of several rows: years above months, regions above products, or prices above tickers."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from chordcast.data.raw_table import Levels
from chordcast.data.spellings.column_names import TIME_NAMES, VALUE_NAMES, is_summary, rank
from chordcast.data.spellings.fiscal_years import under_years
from chordcast.data.spellings.part_names import parts_in, year_in

_MOST_ABOVE, _MOST_BELOW = 3, 12

Row = Sequence[str]


@dataclass(frozen=True)
class Stack:
    """`first` and `last` are the indices of the rows that it takes."""

    names: list[str]
    first: int
    last: int
    levels: Levels = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def stack_names(
    sample: Sequence[Row], own: list[str], index: int, body_start: int, is_header: Callable[[Row], bool]
) -> Stack:
    """`own` is the row at `index`. Others join it only where it leaves columns with one name, or without their year."""

    def cells(number: int) -> list[str]:
        row = [cell.strip() for cell in sample[number][: len(own)]]
        return own if number == index else row + [""] * (len(own) - len(row))

    above = [number for number in range(index - 1, max(index - _MOST_ABOVE, 0) - 1, -1) if any(cells(number))]
    below = range(index + 1, min(max(body_start, index + 2), index + _MOST_BELOW, len(sample) - 1))
    for top, bottom in [(number, index) for number in above] + [(index, number) for number in below[:1]]:
        if stack := _years_over_parts(cells(top), cells(bottom), top, bottom):
            return stack
    if index + 2 < len(sample) and _repeated(own) and not cells(index + 1)[0]:  # or the years are beneath
        years = cells(index + 1)
        if stack := _years_over_parts(years, own, index, index + 1):
            return stack
    stack = Stack(own, index, index)
    if repeated := _repeated(own):
        has_value = any(rank(name, VALUE_NAMES) is not None for name in set(own) - repeated)
        others = above + [number for number in below if not has_value and is_header(cells(number)[1:])]
        for chosen in itertools.chain.from_iterable(itertools.combinations(others, size) for size in (1, 2)):
            numbers = sorted([index, *chosen])
            if levels := _levels([cells(number) for number in numbers], numbers.index(index), repeated):
                stack = _joined(levels, numbers)
                break
    # pandas writes the name of its index on a row of its own.
    corner = cells(body_start - 1)
    if body_start - 1 > stack.last and not any(corner[1:]) and rank(corner[0], TIME_NAMES) is not None:
        return Stack([corner[0], *stack.names[1:]], stack.first, body_start - 1, stack.levels, stack.notes)
    return stack


def _repeated(names: list[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if name and count > 1}


def _carried(cells: list[str]) -> list[str]:
    carried = cells[:1]
    for cell in cells[1:]:
        carried.append(cell or carried[-1])
    return carried


def _spread(row: list[str]) -> list[str]:
    """A merged cell's text stands over its first column only. The corner heads no group."""
    return row[:1] + _carried(row[1:])


def _years_over_parts(top: list[str], bottom: list[str], first: int, last: int) -> Stack | None:
    start = next((place for place, cell in enumerate(top) if year_in(cell)), None)
    if start is None or not all(year_in(cell) or is_summary(cell) for cell in top[start:] if cell):
        return None
    start = start or next((place for place, cell in enumerate(bottom) if parts_in(cell)), 0)
    parts = [cell for cell in bottom[start:] if cell and (parts_in(cell) or not is_summary(cell))]
    if len(parts) < 2 or not all(map(parts_in, parts)):
        return None
    years = _carried([top[start] or top[0], *top[start + 1 :]])
    labels = [low or high for high, low in zip(top[:start], bottom, strict=False)]
    # Under a row of years, a first row of small sales isn't a row of months.
    if all(part.isdigit() for part in parts) and not (_repeated(years[: len(parts)]) and _counts_up(parts)):
        return None
    if not all(part.isdigit() for part in parts) and any(map(parts_in, labels[-1:])):
        return None  # the years are centred over their months, so where each starts isn't known
    names, notes = under_years(years, bottom[start:])
    names = [name if high or low else "" for name, high, low in zip(names, top[start:], bottom[start:], strict=True)]
    notes.append(f"The periods are read from rows {first + 1} and {last + 1} together.")
    return Stack(labels + names, first, last, notes=notes)


def _counts_up(parts: list[str]) -> bool:
    numbers = [parts_in(part).get("number", 0) for part in parts]
    return all(later in (earlier + 1, 1) for earlier, later in itertools.pairwise(numbers)) and len(set(numbers)) > 1


def _levels(rows: list[list[str]], own: int, repeated: set[str]) -> list[tuple[str, ...]] | None:
    """Each column's names from the top down, if they tell all the columns apart."""
    spread = [*map(_spread, rows[:-1]), rows[-1]]
    start = min(place for place, name in enumerate(rows[own]) if name in repeated)
    if not all(row[start] for row in spread):
        return None
    # A level that is the same everywhere, as the value's name is above a pivot, tells nothing.
    telling = [row for row in spread if len(set(row[start:]) - {""}) > 1]
    levels = []
    for place, lowest in enumerate(rows[-1]):
        names = [row[place] for row in (telling if lowest and place else rows) if row[place]]
        levels.append(tuple(dict.fromkeys(names if place else names[-1:])) or (lowest,))
    return None if _repeated(["/".join(level) for level in levels]) else levels


def _joined(levels: list[tuple[str, ...]], numbers: list[int]) -> Stack:
    note = f"The columns' names are read from rows {' and '.join(str(number + 1) for number in numbers)} together."
    stacked = {place: level for place, level in enumerate(levels) if len(level) > 1}
    return Stack(["/".join(level) for level in levels], numbers[0], numbers[-1], stacked, [note])
