"""One item's stock, terms of supply and target."""

import math
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray

_FEWEST_PERIODS_BEYOND = 6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Item:
    """Of the three kinds of target it has one, and the others are NaN. Levels and rates are percentages."""

    on_hand: float
    arriving: FloatArray  # (periods,) open orders, by the first period that each can serve
    lead_time: int = 0
    review_period: int = 1
    service_level: float = math.nan
    fill_rate: float = math.nan
    holding_cost: float = math.nan
    shortage_cost: float = math.nan
    pack: float = 0.0  # with 0, any amount
    minimum: float = 0.0
    backorders: bool = False

    @property
    def has_costs(self) -> bool:
        return not math.isnan(self.holding_cost)

    @property
    def window(self) -> slice:
        """The periods that today's order must serve, before the next can arrive."""
        return slice(self.lead_time, self.lead_time + self.review_period)

    @property
    def horizon(self) -> int:
        return int(periods_needed(np.array(self.lead_time), np.array(self.review_period), np.array(self.has_costs)))

    def rounded_up(self, quantity: float) -> float:
        """The least that can be ordered to get this much."""
        if quantity <= _ROUNDING * (self.pack or abs(self.on_hand)):
            return 0.0
        quantity = max(quantity, self.minimum)
        return math.ceil(quantity / self.pack - _ROUNDING) * self.pack if self.pack else quantity

    def arrivals(self, periods: int, order: float = 0.0) -> FloatArray:
        found = np.zeros(periods)
        found[: len(self.arriving)] = self.arriving[:periods]
        found[self.lead_time] += order
        return found


def periods_needed(lead_time: np.ndarray, review_period: np.ndarray, has_costs: np.ndarray) -> np.ndarray:
    """Costs need a look beyond the order's own periods, to see how long a surplus will lie."""
    own = lead_time + review_period
    needed: np.ndarray = own + has_costs * np.maximum(own, _FEWEST_PERIODS_BEYOND)
    return needed
