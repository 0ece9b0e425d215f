"""An item's stock on each path of demand, with today's order and no later one."""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.ordering.item import Item


class Projection(NamedTuple):
    """(paths, periods)."""

    stock: FloatArray  # at each period's end; negative for backorders
    unmet: FloatArray  # of that period's own demand


def projected(item: Item, demand: FloatArray, order: float) -> Projection:
    net = item.on_hand + np.cumsum(item.arrivals(demand.shape[1], order) - demand, axis=1)
    net[np.abs(net) < 1e-9 * demand.max()] = 0
    if item.backorders:
        return Projection(net, np.clip(-net, 0, demand))
    lost = np.maximum.accumulate(np.maximum(-net, 0), axis=1)
    return Projection(net + lost, np.diff(lost, axis=1, prepend=0))


def shortfalls(item: Item, demand: FloatArray) -> FloatArray:
    """(paths, the order's periods): how far the demand since its arrival exceeds the supply, were nothing ordered."""
    before = projected(item, demand[:, : item.lead_time + 1], 0).stock[:, -2:-1] if item.lead_time else item.on_hand
    found: FloatArray = np.cumsum(demand[:, item.window] - item.arrivals(demand.shape[1])[item.window], axis=1) - before
    return found


def service(projection: Projection, demand: FloatArray, window: slice) -> tuple[float, float]:
    """The service level and the fill rate, in percent."""
    unmet, wanted = projection.unmet[:, window].sum(axis=1), demand[:, window].sum()
    return 100 * float(np.mean(unmet == 0)), 100 * (1 - float(unmet.sum() / wanted) if wanted else 1)
