"""What makes a forecast an order: its horizon, its items and its open orders, read before the job starts."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.side.matching import Matcher
from chordcast.data.side.table import read_side_table, written_id
from chordcast.data.source import Source
from chordcast.errors import DataError, OptionError
from chordcast.learners.model import Model
from chordcast.ordering import stock_list
from chordcast.ordering.items_table import ITEMS, TERMS, check_defaults, horizons, item_terms
from chordcast.ordering.open_orders import OPEN_ORDERS, arrivals
from chordcast.pipeline import option_checks
from chordcast.pipeline.stage import JobSpec

ITEMS_ARTIFACT = "items"
_NO_HISTORY = "It is in {}, row {}, but has no history, so it gets no order. Give it rows in --future or --lifecycle."


@dataclass(frozen=True)
class OrderInput:
    items: Any
    open_orders: Any
    defaults: dict[str, float]

    @classmethod
    def taken_from(cls, keywords: Json) -> Self:
        defaults = {name: option_checks.number(name, keywords.pop(name)) for name in TERMS if name in keywords}
        check_defaults(defaults)
        return cls(keywords.pop("items", None), keywords.pop("open_orders", None), defaults)

    def horizon(self, given: Any, reading: ReadOptions, model: Model | None) -> int:
        least, best = horizons(self.items, self.defaults, reading)
        if given is None:
            return int(np.clip(model.horizon, least, best)) if model else best
        if (horizon := int(option_checks.whole(1)("horizon", given))) < least:
            raise OptionError(f"The lead time and review period need a horizon of {least}. Leave --horizon out.")
        return horizon

    def read(self, spec: JobSpec, source: Source, matcher: Matcher, reading: ReadOptions) -> tuple[JobSpec, bytes]:
        """The job, with what its user should be told, and its stock list."""
        options, info, notes, unknown = spec.options, spec.info, list(spec.notes), []
        table = None if self.items is None else read_side_table(self.items, ITEMS, matcher, info, reading)
        if table is not None:
            rows = zip(table.rows.tolist(), table.keys, table.selections, strict=True)
            unknown = [
                (written_id(keys), _NO_HISTORY.format(table.name, row))
                for row, keys, own in rows
                if not len(own.series)
            ]
            if len(unknown) == len(table):
                raise matcher.no_match(table.name, [name for name, _ in unknown])
            notes += table.notes
        terms, is_listed, said = item_terms(table, self.defaults, matcher, options.backorders)
        absent = stock_list.DEFAULTS if "on_hand" in self.defaults else stock_list.NO_ROW
        due: Any = np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)
        if self.open_orders is not None:
            coming = read_side_table(self.open_orders, OPEN_ORDERS, matcher, info, reading)
            series, steps, late = arrivals(coming, source.batches(), options.horizon)
            due, said = (series, steps, coming.numbers["quantity"]), [*said, *coming.notes, *late]
        if options.replay:
            said += _replay_notes(spec, int(terms["lead_time"].min()))
        stock = stock_list.StockList.of(matcher.ids, terms, np.where(is_listed, stock_list.LISTED, absent), due)
        spec = replace(spec, given=(*spec.given, ITEMS_ARTIFACT), notes=(*notes, *said), unknown_items=tuple(unknown))
        return spec, stock.to_bytes()


def from_one_origin(data: Any, reading: ReadOptions) -> ReadOptions:
    """Stock is counted at the table's end, however long ago an item last sold."""
    has_own_ends = isinstance(data, Collection) or (isinstance(data, str) and data.startswith("dataset:"))
    return reading if has_own_ends or reading.origin is not None else replace(reading, origin="latest")


def _replay_notes(spec: JobSpec, shortest_lead: int) -> list[str]:
    periods = spec.options.replay or 0
    if periods <= shortest_lead:
        raise OptionError(f"No order would arrive within --replay {periods}. Give more than {shortest_lead} periods.")
    if periods + 2 > spec.info.longest:
        raise DataError(f"--replay {periods} needs a longer history than {spec.info.longest:,} points. Lower it.")
    notes = {
        "The replay uses the saved model, which may have learned from those periods.": "model" in spec.given,
        "The replay uses the covariates' actual values.": bool(spec.info.covariates),
        "The replay forecasts each bottom series on its own, without reconciling.": bool(spec.options.hierarchy),
    }
    return [note for note, holds in notes.items() if holds]
