"""Playing past periods under a policy, and the textbook's policy to compare with."""

from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.ordering.item import Item

_SCORES = np.linspace(4, -4, 161)
_LOSSES = np.array([NormalDist().pdf(score) - score * NormalDist().cdf(-score) for score in _SCORES])


class Record(NamedTuple):
    """Over the periods that the policy's own orders reached."""

    service_level: float
    fill_rate: float
    mean_stock: float
    cost: float  # NaN for an item without costs
    demand: float


def textbook_level(item: Item, recent: FloatArray) -> float:
    """A moving average over the lead time and the review period, and safety stock for normal errors."""
    periods, mean = item.window.stop, float(recent.mean())
    if not (spread := float(recent.std(ddof=len(recent) > 1)) * periods**0.5):
        return mean * periods
    if item.has_costs:
        score = NormalDist().inv_cdf(item.shortage_cost / (item.shortage_cost + item.holding_cost * item.review_period))
    elif np.isnan(item.fill_rate):
        score = NormalDist().inv_cdf(item.service_level / 100)
    else:
        score = float(np.interp((1 - item.fill_rate / 100) * mean * item.review_period / spread, _LOSSES, _SCORES))
    return max(mean * periods + score * spread, 0)


def textbook_order(item: Item, recent: FloatArray) -> float:
    return item.rounded_up(textbook_level(item, recent) - item.on_hand - item.arriving.sum())


def played(item: Item, demand: FloatArray, policy: Callable[[Item, int], float]) -> Record:
    """From `item.on_hand`, with nothing on order. `policy` takes the item as it stands, and the period."""
    due, stock = np.zeros(len(demand) + item.lead_time + 1), item.on_hand
    ends, unmet = np.zeros((2, len(demand)))
    for period, wanted in enumerate(demand.tolist()):
        if period % item.review_period == 0 and period + item.lead_time < len(demand):
            due[period + item.lead_time] += policy(replace(item, on_hand=stock, arriving=due[period:].copy()), period)
        ends[period] = net = stock + due[period] - wanted
        unmet[period], stock = min(max(-net, 0), wanted), net if item.backorders else max(net, 0)
    ends, unmet, total = ends[item.lead_time :], unmet[item.lead_time :], float(demand[item.lead_time :].sum())
    cycles = np.add.reduceat(unmet, np.arange(0, len(unmet), item.review_period))
    cost = item.holding_cost * ends.clip(0).sum() - item.shortage_cost * ends.clip(max=0).sum()
    fill_rate = 1 - unmet.sum() / total if total else 1.0
    return Record(100 * float(np.mean(cycles <= 1e-9 * total)), 100 * fill_rate, ends.clip(0).mean(), cost, total)
