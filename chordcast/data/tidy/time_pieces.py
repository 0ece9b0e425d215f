"""Which columns are pieces of one time, judged by their names and their cells."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import as_text, matches
from chordcast.data.spellings.column_names import VALUE_NAMES, is_summary, is_unnamed, rank
from chordcast.data.spellings.dates import parse_days
from chordcast.data.spellings.fiscal_years import Turn, first_part
from chordcast.data.spellings.part_names import (
    SLOTS_A_DAY,
    minutes_in,
    part_named,
    parts_in,
    parts_of_column,
    year_in,
)
from chordcast.data.spellings.plain_times import plain_time
from chordcast.data.tidy.id_columns import named_ids
from chordcast.data.tidy.profiles import Profile, distinct_rows
from chordcast.data.tidy.time_parts import TimeParts

ACROSS = -1  # the place of the piece that a grid has across its top
# The finest first. A new way to split a time is one more line.
_WITHIN_DAY = (("hour", "minute"), ("time",), ("hhmm",), ("hour",), ("slot",))
_COMBINATIONS = (
    *((*day, *rest) for day in (("date",), ("year", "month", "day"), ("year", "yearday")) for rest in _WITHIN_DAY),
    ("year", "month", "day"),
    ("year", "month", "dekad"),
    ("yearmonth", "day"),
    ("year", "week", "weekday"),
    ("year", "yearday"),
    ("year", "week"),
    ("year", "month"),
    ("year", "period"),
    ("year", "quarter"),
    ("year", "half"),
    ("date", "weekday"),
)
_MOST_COLUMNS, _MOST_CELLS, _ORDERED_ROWS = 60, 400, 5000


@dataclass(frozen=True)
class TimeColumns:
    pieces: list[Profile]
    parts: TimeParts | None = None

    @property
    def columns(self) -> list[Profile]:
        return [piece for piece in self.pieces if piece.place != ACROSS]


def find_pieces(profiles: list[Profile], across: Profile | None = None) -> TimeColumns | None:
    """The columns that make a time together, unless one holds it whole. `across` is a grid's headings."""
    profiles = profiles[:_MOST_COLUMNS]
    kinds = {profile: _kinds(profile) for profile in [*profiles, *filter(None, [across])]}
    dated = [one for one in profiles if one.kind == "date" and not kinds[one] - {"date", "yearmonth"}]
    for combination in _COMBINATIONS:
        pieces = _matching(combination, kinds, across)
        if not pieces or (across and across not in pieces):
            continue
        is_rivalled = any(one not in pieces for one in dated) and not (across and across is pieces[-1])
        if is_rivalled and not (combination[0] == "date" and part_named(pieces[0].name) == "date"):
            continue
        if _is_needed(combination, pieces, profiles) and (parts := _parts(combination, pieces)):
            return TimeColumns(pieces, parts)
    return None


def given_pieces(profiles: list[Profile]) -> TimeColumns:
    """For the columns that --time-col names, whose numbers needn't prove what they are."""
    if len(profiles) == 1:
        return TimeColumns(profiles)
    kinds = {profile: _kinds(profile, is_given=True) for profile in profiles}
    for combination in _COMBINATIONS:
        pieces = _matching(combination, kinds, None)
        if len(pieces) == len(profiles) and (parts := _parts(combination, pieces)):
            return TimeColumns(pieces, parts)
    return TimeColumns(profiles, TimeParts(tuple(part_named(one.name) or "" for one in profiles)))


def _matching(combination: tuple[str, ...], kinds: dict[Profile, set[str]], across: Profile | None) -> list[Profile]:
    pieces: list[Profile] = []
    for kind in combination:
        fitting = [profile for profile, its_kinds in kinds.items() if kind in its_kinds and profile not in pieces]
        if not fitting:
            return []
        pieces.append(min(fitting, key=lambda one: (one is not across, part_named(one.name) != kind)))
    return pieces


def _kinds(profile: Profile, is_given: bool = False) -> set[str]:
    named = part_named(profile.name)
    is_spoken_for = not named and (named_ids([profile]) or rank(profile.name, VALUE_NAMES) is not None)
    if profile.kind == "empty" or (is_spoken_for and not is_given):
        return set()
    cells = _distinct_cells(profile)
    years = {year_in(cell) for cell in cells if year_in(cell) or not is_summary(cell)}
    if named == "year" and (any(years) or all(re.fullmatch(r"[0-9]{1,2}", cell) for cell in cells)):
        return {"year"} if any(years) or profile.kind == "number" else set()
    if (known := sorted(filter(None, years))) and None not in years and known[-1] - known[0] < 1.2 * len(known):
        return {"year"}
    if (profile.kind == "date" and not all(map(parts_in, cells))) or (named == "date" and profile.could_number_periods):
        return _date_kinds(cells)
    is_nameless = is_given or is_unnamed(profile.name) or bool(re.fullmatch(r"column \d+", profile.name))
    return parts_of_column(named, cells, trusts_numbers=is_nameless)


def _distinct_cells(profile: Profile) -> list[str]:
    column = profile.probes if len(pc.unique(profile.probes)) > _MOST_CELLS / 2 else profile.column
    cells = as_text(pc.unique(column).drop_null()[:_MOST_CELLS], local=True).to_pylist()
    return [cell.strip() for cell in cells if cell and cell.strip()]


def _date_kinds(cells: list[str]) -> set[str]:
    if matches(pa.array(cells), r"\d:\d").sum() > matches(pa.array(cells), r"[ t]0?0:00(:00\S*)?$").sum():
        return set()
    spans = [days for cell in cells[:30] if (days := parse_days(plain_time(cell).lower()[:40], "dmy"))]
    lengths = {(last - first).days for first, last in spans}
    are_months = bool(spans) and all(first.day == 1 for first, _ in spans) and max(lengths) <= 30
    return {"yearmonth"} if are_months and (min(lengths) > 0 or len(spans) > 1) else {"date"}


def _is_needed(combination: tuple[str, ...], pieces: list[Profile], profiles: list[Profile]) -> bool:
    """A store's opening hour or a product's launch month describes a series, and splits no period."""
    *coarser, last = pieces
    if last.place == ACROSS:
        return True
    if combination == ("date", "weekday"):
        return False
    side = [piece for piece in coarser if piece.place != ACROSS]
    is_named = part_named(last.name) == combination[-1] and len(last.name.split()) == 1 and side == coarser
    if is_named and combination[-1] not in ("minute", "weekday") and combination[0] != "yearmonth":
        is_week_of_month = combination[-1] == "week" and last.distinct <= 6
        return not (is_week_of_month and any(part_named(one.name) == "month" for one in profiles))
    others = [one for one in profiles if one not in pieces and (named_ids([one]) or one.kind == "text")]
    labels = [one for one in others if not _kinds(one) and (not side or one.distinct < len(one.column))]
    rest = [*side, *labels]
    return not rest or distinct_rows([*rest, last]) > distinct_rows(rest) or (bool(side) and _is_alone(side, last))


def _is_alone(side: list[Profile], last: Profile) -> bool:
    """Whether there is one series, whatever remarks stand beside it."""
    return distinct_rows([*side, last]) == len(last.column) > distinct_rows(side) >= last.distinct / 4 > 1


def _parts(combination: tuple[str, ...], pieces: list[Profile]) -> TimeParts | None:
    parts, last = TimeParts(combination), pieces[-1]
    if combination[:2] in (("year", "month"), ("year", "week")):
        kind = combination[1]
        numbers = {
            cell: (found := parts_in(cell)).get(kind, found.get("number")) for cell in _distinct_cells(pieces[1])
        }
        first = _first_in_order(pieces[0], pieces[1], numbers)
        parts = replace(parts, turn=Turn.of(first, pieces[0].name, _distinct_cells(pieces[0])[0]))
    if combination == ("date", "time"):
        minutes = {cell: minutes_in(cell) for cell in _distinct_cells(last)}
        order = sorted({minute for minute in minutes.values() if minute is not None})
        places = {cell: None if minute is None else order.index(minute) + 1 for cell, minute in minutes.items()}
        first = _first_in_order(pieces[0], last, places)
        return replace(parts, day_starts=order[first - 1] if first > 1 else 0)
    if combination[-1] == "slot":
        slots = [max(found.values()) for cell in _distinct_cells(last) if (found := parts_in(cell))]
        count = min(SLOTS_A_DAY, key=lambda count: abs(count - max(slots)))
        return replace(parts, slot_minutes=24 * 60 // count, first_slot=min(min(slots), 1))
    return _with_weeks(parts, *pieces) if combination == ("date", "weekday") else parts


def _first_in_order(whole: Profile, part: Profile, numbers: dict[str, int | None]) -> int:
    cells = as_text(part.column[:_ORDERED_ROWS]).to_pylist()
    is_crossed = ACROSS in (whole.place, part.place)
    wholes = np.zeros(len(cells), dtype=np.int64) if is_crossed else whole.head(_ORDERED_ROWS).codes
    pairs = [(code, numbers.get((cell or "").strip())) for code, cell in zip(wholes.tolist(), cells, strict=True)]
    known = [(code, number) for code, number in (dict.fromkeys(pairs) if is_crossed else pairs) if number]
    return first_part(*zip(*known, strict=True)) if known else 1


def _with_weeks(parts: TimeParts, dates: Profile, days: Profile) -> TimeParts | None:
    """Each date starts its week, unless it is said to end it or falls on the last of the weekdays."""
    weekdays = [parts_in(cell).get("weekday") for cell in _distinct_cells(days)]
    for order in ("dmy", "mdy"):
        spans = [parse_days(plain_time(cell).lower()[:40], order) for cell in _distinct_cells(dates)[:30]]
        found = {span[0].weekday() for span in spans if span}
        if len(found) == 1 and sum(map(bool, spans)) >= len(spans) - 1:
            weekday = found.pop()
            ends = bool(re.search(r"(?i)end|w/e", dates.name)) or (weekday == weekdays[-1] != weekdays[0])
            return replace(parts, weekday=weekday, dates_end_weeks=ends)
    return None
