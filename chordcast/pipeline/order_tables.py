"""One chunk's orders, and the stock that they should lead to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.ordering.item import Item
from chordcast.ordering.policy import best_order
from chordcast.ordering.stock import projected, service
from chordcast.ordering.stock_list import DEFAULTS, NO_ROW, StockList
from chordcast.pipeline.order_input import ITEMS_ARTIFACT
from chordcast.pipeline.problems import NO_ITEM, Problem
from chordcast.pipeline.stage import JobOutput, JobSpec, Workspace
from chordcast.preparation.distribution import Distribution
from chordcast.tables import Tables, with_numbers

_NUMBERS = ("order", "on_hand", "on_order", "expected_demand", "safety_stock", "service_level", "fill_rate")
_PROJECTED = ("arriving", "demand", "stock-lo-80", "stock", "stock-hi-80")
_ABSENT = {
    NO_ROW: "The items table has no row for it, so it gets no order. Add one, or give --on-hand as a default.",
    DEFAULTS: "The items table has no row for it, so its order rests on the defaults.",
}
_parsed = lru_cache(maxsize=1)(StockList.from_bytes)


def items_of(spec: JobSpec, workspace: Workspace | JobOutput, chunk: Collection) -> dict[int, tuple[Item, int]]:
    return _parsed(workspace.artifact(ITEMS_ARTIFACT) or b"").items(chunk, spec.options.backorders)


class _Order(NamedTuple):
    row: int  # among the chunk's series and scenarios
    numbers: tuple[float, ...]
    arrives: int
    runs_out: int | None
    projection: FloatArray  # (steps, _PROJECTED)


@dataclass
class OrderTables:
    items: dict[int, tuple[Item, int]]
    _orders: list[_Order] = field(default_factory=list)

    def problems(self, index: int) -> list[Problem]:
        said = _ABSENT.get(self.items[index][1]) if index in self.items else None
        return [Problem(index, NO_ITEM, None, said)] if said else []

    def wants(self, index: int) -> bool:
        return index in self.items and self.items[index][1] != NO_ROW

    def add(self, index: int, first_row: int, scenarios: Sequence[Distribution]) -> None:
        item = self.items[index][0]
        self._orders += [
            _order(first_row + row, item, each.paths().clip(0), each.mean) for row, each in enumerate(scenarios)
        ]

    def finished(self, ids: pa.Table, keys: pa.Table, horizon: int) -> Tables:
        """`ids` has a row for each series and scenario, and `keys` one for each of their steps."""
        orders = self._orders
        table = with_numbers(
            ids.take(_places([each.row for each in orders])), _NUMBERS, [each.numbers for each in orders]
        )
        arrives = keys["ds"].take(_places([each.row * horizon + each.arrives for each in orders]))
        ends = [None if each.runs_out is None else each.row * horizon + each.runs_out for each in orders]
        table = table.add_column(table.column_names.index("on_hand"), "arrives", arrives)
        steps = _places([each.row * horizon + step for each in orders for step in range(horizon)])
        return {
            "orders": table.append_column("runs_out", keys["ds"].take(_places(ends))),
            "projected_stock": with_numbers(keys.take(steps), _PROJECTED, [each.projection for each in orders]),
        }


def _places(rows: Sequence[int | None]) -> pa.Array:
    return pa.array(rows, pa.int64())


def _order(row: int, item: Item, demand: FloatArray, means: FloatArray) -> _Order:
    order, end = best_order(item, demand), item.window.stop
    found, arrivals = projected(item, demand, order), item.arrivals(demand.shape[1], order)
    # Sales that will be lost before it arrives use up no stock.
    lost = 0.0 if item.backorders else float(found.unmet[:, : item.lead_time].sum(axis=1).mean())
    safety = item.on_hand + arrivals[:end].sum() - means[:end].sum() + lost
    numbers = order, item.on_hand, item.arriving.sum(), means[:end].sum(), safety, *service(found, demand, item.window)
    is_out = np.mean(np.cumsum(found.unmet, axis=1) > 0, axis=0) > 0.5
    stock = np.sort(found.stock, axis=0)[(np.array([0.1, 0.5, 0.9]) * len(demand)).astype(int)]
    runs_out = int(np.argmax(is_out)) if is_out.any() else None
    return _Order(row, numbers, item.lead_time, runs_out, np.vstack([arrivals, means, stock]).T)
