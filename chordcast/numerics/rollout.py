"""The cost of an order and of those that follow it, on sample paths of demand."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import kernel

_PERIODS_NEEDED_ANYWAY, _LONGEST_WAIT = 2.0, 26.0


@kernel
def rollout_cost(
    demand: FloatArray,
    arrivals: FloatArray,
    order: float,
    levels: FloatArray,
    caps: FloatArray,
    learning: FloatArray,
    terms: FloatArray,
    lead_time: int,
    review_period: int,
    backorders: bool,
) -> float:
    """The mean over the paths, the columns of `demand`. `levels`, `caps` and `learning` are by later review."""
    periods, paths = demand.shape
    on_hand, holding, shortage, pack, minimum = terms[0], terms[1], terms[2], terms[3], terms[4]
    floor = -np.inf if backorders else 0.0
    means, due = np.empty(periods), np.empty((periods, paths))
    stock, surprise, left, costs = np.full(paths, on_hand), np.zeros(paths), np.empty(paths), np.zeros(paths)
    for period in range(periods):
        means[period] = demand[period].mean()
        due[period] = arrivals[period] + order * (period == lead_time)
    for period in range(periods):
        review = period // review_period - 1
        if period % review_period == 0 and 0 <= review < len(levels):
            level = levels[review]
            left[:] = stock
            for later in range(period, period + lead_time):
                level -= means[later]
                for path in range(paths):
                    left[path] = max(left[path] + due[later, path] - means[later], floor)
            for path in range(paths):
                followed = learning[review] * surprise[path]
                wanted = min(level - left[path], caps[review]) + followed - due[period + lead_time, path]
                wanted = max(wanted, minimum) if wanted > minimum / 2 else 0.0
                due[period + lead_time, path] += np.floor(wanted / pack + 0.5) * pack if pack > 0 else wanted
        for path in range(paths):
            net = stock[path] + due[period, path] - demand[period, path]
            costs[path] += max(holding * net, -shortage * net)
            stock[path] = max(net, floor)
            surprise[path] += demand[period, path] - means[period]
    # What is left at the end lies until it is sold, at a rate that the path has had a say in.
    usual = means.mean() + 1e-300
    for path in range(paths):
        rate = means[-1] * (1 + 0.5 * surprise[path] / periods / usual) + 1e-300
        surplus = max(stock[path] - min(_PERIODS_NEEDED_ANYWAY, shortage / holding) * rate, 0.0)
        costs[path] += holding * surplus * min(surplus / (2 * rate), _LONGEST_WAIT)
    return float(costs.mean())
