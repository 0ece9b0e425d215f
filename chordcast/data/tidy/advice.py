"""The options that would mend a reading, worked out from the table's own columns and only when one fails."""

import itertools
import re
import shlex
from dataclasses import dataclass, field

import numpy as np

from chordcast.data.raw_table import is_blank
from chordcast.data.spellings.column_names import VALUE_NAMES, rank, simplified
from chordcast.data.tidy.profiles import Profile, distinct_rows
from chordcast.data.tidy.time_pieces import given_pieces

_ORDER = r"(order|invoice|receipt|transaction|txn|ticket|bill|bestell|rechnungs?|beleg|commande)"
_ORDER += r"(id|no|nr|num|number|nummer)?"
_ITEM = r"(lineitem|item|product|stock|article|artikel)?(sku|name|code|id|)|description"
_QUANTITY, _MONEY = r".*(quantity|qty|units|menge)", r"(line|order|grand)?(total|amount|revenue|sales|umsatz|betrag)"
_MOST_COLUMNS = 12


def option(flag: str, profiles: list[Profile]) -> str:
    return f"{flag} {shlex.quote(','.join(profile.label for profile in profiles))}"


@dataclass(frozen=True)
class Advice:
    """From the first block's columns. The ids, times and values are those chosen, if any were."""

    every: list[Profile] = field(default_factory=list)
    ids: list[Profile] = field(default_factory=list)
    times: list[Profile] = field(default_factory=list)
    values: list[Profile] = field(default_factory=list)

    def for_order_lines(self, is_sure: bool = False) -> str | None:
        """`is_sure` is whether the times have already shown the rows to be transactions."""
        orders = self._named(_ORDER) or (self._named("name") if self._named("lineitem.*") else [])
        dated = [profile for profile in self.every[:100] if profile.kind == "date"]
        times = self.times or sorted(dated, key=lambda profile: int(is_blank(profile.column).sum()))[:1]
        quantities = self._named(_QUANTITY, "number")
        sums = [one for one in self._named(_MONEY, "number") if not _repeats_on_each_line(one, orders)]
        values = self.values[:1] or sums[:1] or quantities[:1]
        if not (orders or is_sure) or not times or not values:
            return None
        chosen = f"{option('--time-col', times)} {option('--value-col', values)}"
        advice = f"For the total of each day, give {chosen} --id-col none --freq daily --aggregate sum."
        items = [one for one in self._named(_ITEM) if one not in orders and 1 < one.distinct <= len(one.column) / 2]
        if items:
            each = f"{option('--time-col', times)} {option('--value-col', quantities[:1] or values)}"
            advice += f" For each product, give {each} {option('--id-col', items[:1])} --freq daily --aggregate sum."
        return f"The rows look like transactions. {advice}"

    @property
    def has_repeats(self) -> bool:
        """Whether the first block shows any, and so could be searched for the columns that part them."""
        keys = [*self.ids, *self.times]
        return bool(keys) and distinct_rows(keys) < len(keys[0].column)

    def for_repeats(self) -> str | None:
        """The columns that tell apart the rows of one series and period, if some do."""
        if not self.has_repeats:
            return None
        keys = [*self.ids, *self.times]
        rows, used = len(keys[0].column), {*keys, *self.values}
        spare = [one for one in self.every[:200] if one not in used and _could_label(one)][:_MOST_COLUMNS]
        for chosen in itertools.chain.from_iterable(itertools.combinations(spare, size) for size in (1, 2, 3)):
            if distinct_rows([*keys, *chosen]) < rows:
                continue
            parts = given_pieces([*self.times, *chosen]).parts if self.times else None
            if parts and all(parts.kinds) and "weekday" not in parts.kinds:
                return f"The time is in several columns: give {option('--time-col', [*self.times, *chosen])}."
            ids = sorted([*self.ids, *chosen], key=lambda profile: profile.place)
            # A column that marks one row in a hundred names no series.
            if not self.times or min(np.bincount(one.codes).min() for one in chosen) > 1:
                return f"They are different series: give {option('--id-col', ids)}."
        return None

    def _named(self, pattern: str, kind: str | None = None) -> list[Profile]:
        named = (one for one in self.every[:100] if one.name and re.fullmatch(pattern, simplified(one.name)))
        return [profile for profile in named if kind in (None, profile.kind)]


def _repeats_on_each_line(total: Profile, orders: list[Profile]) -> bool:
    """An order's total, written on all its lines, would be added up several times."""
    return bool(orders) and distinct_rows([orders[0], total]) == orders[0].distinct < len(total.column)


def _could_label(profile: Profile) -> bool:
    is_label = profile.kind in ("text", "date") or profile.whole_numbers is not None
    is_shared = 1 < profile.distinct <= max(len(profile.column) / 2, 2)
    return is_label and is_shared and rank(profile.name, VALUE_NAMES) is None
