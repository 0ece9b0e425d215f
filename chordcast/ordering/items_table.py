"""The items table and its defaults, as one row of terms for each series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.data.faults import counted, listed
from chordcast.data.options import ReadOptions
from chordcast.data.side.matching import Matcher
from chordcast.data.side.table import Field, SideTable, TableKind, read_numbers_alone
from chordcast.errors import DataError, OptionError
from chordcast.ordering.item import periods_needed

ITEMS = TableKind(
    "the items table",
    (
        Field("on_hand", "number", "stock stockonhand qtyonhand quantityonhand inventory soh bestand"),
        Field("lead_time", "number"),
        Field("review_period", "number"),
        Field("service_level", "percent"),
        Field("fill_rate", "percent"),
        Field("holding_cost", "number"),
        Field("shortage_cost", "number", "stockoutcost"),
        Field("pack", "number", "packsize casepack multiple ordermultiple"),
        Field("minimum", "number", "moq minimumorder minimumorderquantity"),
    ),
    keeps_unmatched=True,
)
TERMS = tuple(field.name for field in ITEMS.fields)
_TARGETS = (("service_level",), ("fill_rate",), ("holding_cost", "shortage_cost"))
_USUAL = {"on_hand": 0, "lead_time": 0, "review_period": 1, "service_level": 95, "minimum": 0}
_LONGEST = 1000
_ONE_TARGET = "Keep one of a service level, a fill rate, and the two costs."
# What each term must be, and what breaks that. A blank breaks nothing.
_RULES: dict[str, tuple[str, Any]] = {
    "lead_time": (
        f"a whole number of periods from 0 to {_LONGEST:,}",
        lambda x: (x < 0) | (x % 1 > 0) | (x > _LONGEST),
    ),
    "review_period": (f"a whole number from 1 to {_LONGEST:,}", lambda x: (x < 1) | (x % 1 > 0) | (x > _LONGEST)),
    **dict.fromkeys(
        ("service_level", "fill_rate"),
        ("a percentage above 1 and below 100, such as 95", lambda x: (x <= 1) | (x >= 100)),
    ),
    **dict.fromkeys(("holding_cost", "shortage_cost", "pack"), ("above zero", lambda x: x <= 0)),
    "minimum": ("zero or more", lambda x: x < 0),
}


def check_defaults(defaults: Mapping[str, float]) -> None:
    for name, (rule, breaks) in _RULES.items():
        if breaks(defaults.get(name, np.nan)):
            raise OptionError(f"--{name.replace('_', '-')} must be {rule}; got {defaults[name]:g}.")
    if len(given := [names[0] for names in _TARGETS if defaults.keys() & set(names)]) > 1:
        raise OptionError(f"{' and '.join(given)} are two kinds of target. {_ONE_TARGET}")


def horizons(items: Any, defaults: Mapping[str, float], reading: ReadOptions) -> tuple[int, int]:
    """The fewest periods that will do, and the best. They are needed before the series are read."""
    given = dict.fromkeys(TERMS, np.zeros(0)) if items is None else read_numbers_alone(items, ITEMS, reading)
    lead, review = (
        np.nanmax([*given[name][~_RULES[name][1](given[name])], defaults.get(name, _USUAL[name])]).astype(int)
        for name in ("lead_time", "review_period")
    )
    has_costs = "holding_cost" in defaults or np.isfinite(given["holding_cost"]).any()
    return int(lead + review), int(periods_needed(lead, review, np.array(has_costs)))


def item_terms(
    table: SideTable | None, defaults: Mapping[str, float], matcher: Matcher, backorders: bool
) -> tuple[dict[str, FloatArray], BoolArray, list[str]]:
    """Each term by series, whether each series has a row, and notes."""
    count, notes = len(matcher.ids), []
    terms, is_listed = {name: np.full(count, np.nan) for name in TERMS}, np.full(count, table is None)
    usual = next((kind for kind, names in enumerate(_TARGETS) if defaults.keys() & set(names)), 0)
    kinds, rows = np.full(count, usual), np.full(count, -1)
    if table is not None:
        kinds, rows = _target_kinds(table, usual)
        terms, is_listed[table.pairs()[1]] = {name: table.by_series(name)[0] for name in TERMS}, True
    for name in TERMS:
        is_blank = np.isnan(terms[name]) & is_listed
        if name in ("on_hand", "lead_time") and name not in defaults and is_blank.any():
            notes.append(f"No {name} is given for {_some(matcher, is_blank)}, so it is taken as 0.")
        terms[name] = np.where(np.isnan(terms[name]), (_USUAL | dict(defaults)).get(name, np.nan), terms[name])
    for kind, names in enumerate(_TARGETS):
        terms |= {name: np.where(kinds == kind, terms[name], np.nan) for name in names}
    if (lacks := np.isnan(terms["holding_cost"]) != np.isnan(terms["shortage_cost"])).any():
        first = int(np.argmax(lacks))
        where = f"{table.name}, row {table.rows[rows[first]]}: " if table and rows[first] >= 0 else ""
        raise DataError(f"{where}{matcher.ids[first]!r} has only one of holding_cost and shortage_cost. Give both.")
    if (is_negative := terms["on_hand"] < 0).any():
        rule = "is owed to customers" if backorders else "counts as none; with --backorders it would be owed"
        notes.append(f"The stock on hand is negative for {_some(matcher, is_negative)}, and {rule}.")
        terms["on_hand"] = terms["on_hand"] if backorders else terms["on_hand"].clip(0)
    return terms, is_listed, notes


def _target_kinds(table: SideTable, usual: int) -> tuple[np.ndarray, np.ndarray]:
    """For each series, the kind in its narrowest row that has one, and that row. It checks every term."""
    for name, (rule, breaks) in _RULES.items():
        values = table.numbers[name]
        wrong = breaks(values)
        table.refuse(wrong, f"its {name} is {values[np.argmax(wrong)]:g}", f"It must be {rule}.")
    given = np.array([np.isfinite([table.numbers[name] for name in names]).any(axis=0) for names in _TARGETS])
    table.refuse(given.sum(axis=0) > 1, "it has two kinds of target", _ONE_TARGET)
    table.numbers["the kind of target"] = np.where(given.any(axis=0), given.argmax(axis=0) + 1, np.nan)
    kinds, rows = table.by_series("the kind of target")
    return np.nan_to_num(kinds - 1, nan=usual), rows


def _some(matcher: Matcher, chosen: BoolArray) -> str:
    return f"{counted(int(chosen.sum()), 'item')} ({listed([matcher.ids[at] for at in np.flatnonzero(chosen)[:4]], 3)})"
