"""A time kept in several columns: Year and Month, Year and Week, Date and Time."""

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.raw_table import as_text, is_blank
from chordcast.data.spellings.column_names import simplified
from chordcast.data.spellings.numbered_times import YEAR_NAMES
from chordcast.data.tidy.profiles import Profile

_PARTS = {
    "year": YEAR_NAMES,
    "quarter": ("quarter", "qtr", "quartal", "trimestre"),
    "month": ("month", "monat", "mois", "mes", "mese", "maand"),
    "week": ("week", "wk", "woche", "kw", "semaine", "semana"),
    "day": ("day", "tag", "jour", "dia"),
    "date": ("date", "datum", "fecha", "data"),
    "hour": ("hour", "hr", "stunde", "heure", "hora"),
    "time": ("time", "zeit", "uhrzeit"),
}
# The finest first.
_COMBINATIONS = (
    ("date", "time"),
    ("date", "hour"),
    ("year", "month", "day", "hour"),
    ("year", "month", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
)


def part_named(name: str) -> str | None:
    return next((part for part, names in _PARTS.items() if simplified(name) in names), None)


def find_parts(profiles: list[Profile]) -> list[Profile]:
    """The columns that make a time together, unless one column holds it whole."""
    found = {part_named(profile.name): profile for profile in reversed(profiles) if profile.kind != "empty"}
    dated = [profile for profile in profiles if profile.kind == "date"]
    for combination in _COMBINATIONS:
        if all(part in found for part in combination):
            parts = [found[part] for part in combination]
            has_clock = dated and ":" in str(dated[0].probes[0].as_py()).removesuffix(" 00:00:00")
            if not dated or (dated == parts[:1] and not has_clock):
                return parts
    return []


def joined_time(names: list[str], columns: list[pa.Array]) -> pa.Array:
    """One text that the date parser understands; blank where the first part is."""
    pieces = []
    for name, column in zip(names, columns, strict=True):
        text, part = pc.utf8_trim_whitespace(as_text(column)).fill_null(""), part_named(name)
        if pa.types.is_timestamp(column.type):
            text = pc.utf8_slice_codeunits(text, 0, 10)
        template = {"quarter": r"Q\1", "week": r"W\1", "hour": r"\1:00"}.get(part or "", r"\1")
        pieces.append(pc.replace_substring_regex(text, r"^(\d+)$", template))
    return pc.if_else(is_blank(columns[0]), None, pc.utf8_trim_whitespace(pc.binary_join_element_wise(*pieces, " ")))
