"""States of a driver, such as `open` = 0 or Christmas Day, under which a series is always zero."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from chordcast.arrays import BoolArray
from chordcast.drivers.design import Design
from chordcast.drivers.terms import View

_NEARLY_ALWAYS = 0.97
_MOST_CHANCE = 1e-4


def closing_states(design: Design, views: Sequence[View]) -> frozenset[tuple[str, str]]:
    """Those that close nearly every series of a collection, and so one that has yet to meet them."""
    points, zeros, surprise = Counter[tuple[str, str]](), Counter[tuple[str, str]](), dict[tuple[str, str], float]()
    for view in views if any(view.series.is_zero.any() for view in views) else ():
        for driver in design.drivers:
            for state, holds in driver.states(view):
                key, (count, zero_count, log_chance) = (driver.name, state), _tally(view, holds)
                points[key], zeros[key] = points[key] + count, zeros[key] + zero_count
                surprise[key] = surprise.get(key, 0) + log_chance
    return frozenset(
        key for key in points if zeros[key] >= _NEARLY_ALWAYS * points[key] and surprise[key] < math.log(_MOST_CHANCE)
    )


def closed_by(design: Design, view: View, closing: frozenset[tuple[str, str]]) -> dict[str, BoolArray]:
    """For each driver that closes the series, when it does, over the history and the horizon."""
    found: dict[str, BoolArray] = {}
    for driver in design.drivers if closing or np.count_nonzero(view.series.is_zero) > 1 else ():
        for state, holds in driver.states(view):
            count, zeros, log_chance = _tally(view, holds)
            is_evident = (driver.name, state) in closing or (count > 1 and log_chance < math.log(_MOST_CHANCE))
            if is_evident and zeros >= _NEARLY_ALWAYS * count:
                found[driver.name] = found.get(driver.name, False) | holds
    return found


def _tally(view: View, holds: BoolArray) -> tuple[int, int, float]:
    """The observed points in a state, the zeros among them, and the log of the chance of so many."""
    series = view.series
    during, zero = holds[: len(series)] & series.observed, series.is_zero
    count, zeros = int(np.count_nonzero(during)), int(np.count_nonzero(during & zero))
    elsewhere = (np.count_nonzero(zero) - zeros + 0.5) / (np.count_nonzero(series.observed) - count + 1)
    # Neighbouring hours are zero together, and so are the days of a slow seller's pauses.
    worth = zeros / math.sqrt(max(view.clock.per_day, 1)) * min(2 * (1 - elsewhere), 1) ** 2
    return count, zeros, worth * math.log(elsewhere)
