"""The order of least expected cost, found by playing out the orders that will follow it.

The newsvendor's quantity for the order's own periods is an upper bound (Morton, 1969). It ignores that a surplus goes
on costing. So smaller orders are tried too, each followed by capped base-stock orders (Xin, 2021) at the best level.
"""

from functools import cache

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.ordering.item import Item

# Of the newsvendor's chance of a shortage. Later orders accept a higher one, up to ordering nothing.
_BOLDNESS = np.array([0.8, 1.0, 1.4, 2.0, 2.8, 4.0, 8.0, np.inf])
_CANDIDATES, _ROUNDS = 7, 2


def cheapest_order(item: Item, demand: FloatArray, short: FloatArray) -> float:
    from chordcast.numerics.rollout import rollout_cost

    holding, shortage, review = item.holding_cost, item.shortage_cost, item.review_period
    risk = holding * (1 if item.backorders else review) / (holding * (1 if item.backorders else review) + shortage)
    most = item.rounded_up(float(np.quantile(short if item.backorders else short.max(axis=1), 1 - risk)))
    if not most:
        return 0.0
    by_period, arrivals = np.ascontiguousarray(demand.T), item.arrivals(demand.shape[1])
    levels, caps, learning = _later_orders(item, by_period, risk)
    terms = np.array([item.on_hand, holding, shortage, item.pack, item.rounded_up(1e-6 * most) * bool(item.minimum)])

    @cache
    def cost(order: float, boldness: int) -> float:
        timing = item.lead_time, review, item.backorders
        return rollout_cost(by_period, arrivals, order, levels[boldness], caps, learning, terms, *timing)

    best, low, high = most, 0.0, most
    for _ in range(_ROUNDS):
        boldness = min(range(len(_BOLDNESS)), key=lambda each: cost(best, each))
        orders = sorted({best, *(item.rounded_up(each) for each in np.linspace(low, high, _CANDIDATES))})
        best = min(orders, key=lambda order: cost(order, boldness))
        reach = max((high - low) / (_CANDIDATES - 1), item.pack)
        low, high = max(best - reach, 0), min(best + reach, most)
    return best


def _later_orders(item: Item, by_period: FloatArray, risk: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each later review: its levels by boldness, its cap, and how its level follows the demand seen by then."""
    totals = np.vstack([np.zeros(by_period.shape[1]), np.cumsum(by_period, axis=0)])
    reviews = np.arange(item.review_period, len(by_period) - item.lead_time, item.review_period)
    ends = np.minimum(reviews + item.window.stop, len(by_period))
    seen, covered = totals[reviews] - totals[reviews].mean(axis=1, keepdims=True), totals[ends] - totals[reviews]
    learning = (np.sum(seen * covered, axis=1) / (np.sum(seen**2, axis=1) + 1e-300)).clip(0)
    # For small counts, the rest of a regression is no guide to a quantile, so those of the totals themselves serve.
    chances = (1 - risk * _BOLDNESS).clip(0)
    ordered, last = np.sort(covered, axis=1), by_period.shape[1] - 1
    levels = np.where(chances[:, None] > 0, ordered[:, (chances * last).astype(int)].T, -np.inf)
    caps = np.sort(totals[ends] - totals[reviews + item.lead_time], axis=1)[:, int((1 - risk) * last)]
    return np.ascontiguousarray(levels), np.full(len(caps), np.inf) if item.backorders else caps.copy(), learning
