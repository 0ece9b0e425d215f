"""The order that meets an item's target, on (paths, periods) of demand."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.ordering.costs import cheapest_order
from chordcast.ordering.item import Item
from chordcast.ordering.stock import shortfalls

_HALVINGS = 24


def best_order(item: Item, demand: FloatArray) -> float:
    short = shortfalls(item, demand)
    if item.has_costs:
        return cheapest_order(item, demand[:, : item.horizon], short)
    own = demand[:, item.window]
    if np.isnan(item.fill_rate):
        needs = np.where(own > 0, short, 0).max(axis=1)
        return item.rounded_up(float(np.quantile(needs, item.service_level / 100, method="inverted_cdf")))
    return item.rounded_up(_for_fill_rate(item, own, short))


def _for_fill_rate(item: Item, demand: FloatArray, short: FloatArray) -> float:
    allowed, worst = (1 - item.fill_rate / 100) * demand.sum(), short.max(axis=1)

    def is_enough(order: float) -> bool:
        unmet = np.clip(short - order, 0, demand) if item.backorders else np.maximum(worst - order, 0)
        return bool(unmet.sum() <= allowed)

    low, high = 0.0, float(worst.max())
    for _ in range(0 if is_enough(0) else _HALVINGS):
        low, high = (low, middle) if is_enough(middle := (low + high) / 2) else (middle, high)
    return low
