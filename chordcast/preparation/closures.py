"""Hours, days and dates on which a series is always zero. The members never see them, and their forecast is zero."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chordcast.arrays import BoolArray, IntArray
from chordcast.periods import month_keys
from chordcast.preparation.change import Change
from chordcast.preparation.distribution import Distribution
from chordcast.preparation.shape import runs_of
from chordcast.series import Series

_CYCLES_SEEN = 26
_FEWEST_CYCLES_OF_A_CHANGE = 4
_FEWEST_MONTHS = 3
_LEAST_EVIDENCE = 8.0  # in log-likelihood, beyond what it costs to name the closed phases
_SELDOM_OPEN = 0.35


def close_regular_times(series: Series) -> Change | None:
    if not series.may_be_closed:
        return None
    closed, is_seasonal = np.zeros(len(series.closed), dtype=bool), True
    for keys, is_a_season in _calendars(series):
        if (found := _closed_phases(series, keys, closed, is_a_season)).any():
            closed, is_seasonal = closed | found[keys], is_seasonal and is_a_season
    closed[: len(series)] &= series.is_zero | ~series.observed
    if not closed.any():
        return None
    if not is_seasonal and np.mean(~closed) < _SELDOM_OPEN:
        return _open_periods_only(series, closed)
    return closed_at(series, closed)


def closed_at(series: Series, closed: BoolArray) -> Change:
    """`closed` covers the history and the horizon."""
    ahead, zero = closed[len(series) :], series.zero[len(series) :]
    simpler = replace(series.forgetting(closed[: len(series)]), closed=series.closed | closed)
    return Change(simpler, lambda distribution: distribution.mapped(lambda values: np.where(ahead, zero, values)))


def _open_periods_only(series: Series, closed: BoolArray) -> Change:
    """Filling in so many closed periods would hide the noise of the few open ones."""
    ahead, zero = closed[len(series) :], series.zero[len(series) :]
    kept = ~closed
    kept[-1] |= ahead.all()
    steps = np.maximum(np.cumsum(kept[len(series) :]) - 1, 0)

    def undo(distribution: Distribution) -> Distribution:
        return distribution.mapped(lambda values: np.where(ahead, zero, values[..., steps]))

    return Change(replace(series.take(np.flatnonzero(kept), int(kept[: len(series)].sum())), seasons=()), undo)


def _calendars(series: Series) -> Iterator[tuple[IntArray, bool]]:
    """Each period's phase in a cycle, and whether that cycle is one of the series' seasons."""
    periods = np.arange(len(series.closed))
    for season in series.seasons:
        if season % 1 == 0:
            yield periods % int(season), True
    if series.times is not None and (series.period_days or 7) < 2:
        keys = month_keys(series.times, series.work_week.weekend)
        yield from ((days, False) for days in keys[:2])
    gaps, counts = np.unique(np.diff(np.flatnonzero(series.observed & ~series.is_zero)), return_counts=True)
    if len(gaps) and (usual := int(gaps[counts.argmax()])) > 1 and counts.max() >= max(0.6 * counts.sum(), 3):
        yield periods % usual, False


def _closed_phases(series: Series, keys: IntArray, already: BoolArray, is_a_season: bool) -> BoolArray:
    """For each key, whether its latest periods are too often zero for chance."""
    size, sold = int(keys.max()) + 1, series.observed & ~series.is_zero
    first, last = np.flatnonzero(sold)[[0, -1]]
    # A closing run of zeros is a stock-out or a stop, and says nothing of the calendar.
    places = first + np.flatnonzero((series.observed & ~already[: len(series)])[first : last + 1])
    places = places[-_CYCLES_SEEN * max(size, round(size / min(series.period_days or 1, 1)) * (size == 31)) :]
    keys, sold = keys[places], sold[places]
    seen, sales = np.bincount(keys, minlength=size), np.bincount(keys, sold, size)
    latest_sale = np.full(size, -1)
    latest_sale[keys[sold]] = places[sold]
    since = np.bincount(keys, places > latest_sale[keys], size)
    if since.max() < 2:
        return np.zeros(size, dtype=bool)
    # The hours of one day are one occasion, and a closure is certain only once it has repeated.
    occasions = np.bincount(keys, (np.diff(keys, prepend=-1) != 0) & (places > latest_sale[keys]), size)
    selling = since < np.minimum(seen, _FEWEST_CYCLES_OF_A_CHANGE)
    rate = (sales[selling].sum() + 0.5) / (seen[selling].sum() + 1)
    needed = max(_FEWEST_CYCLES_OF_A_CHANGE, math.log(0.002) / math.log1p(-rate))
    never = (sales == 0) & (seen >= 2) & ((1 - rate) ** seen < 0.05)
    closed = never | (since >= needed) | ((sales <= 0.05 * seen) & (since >= 2) & (rate > 0.8))
    closed &= occasions >= (2 if is_a_season else _FEWEST_MONTHS)
    if not closed.any() or not selling.any():
        return np.zeros(size, dtype=bool)
    zeros, total, sale_count = since[closed].sum(), seen[~closed].sum(), sales[~closed].sum()
    evidence = _surprise(sale_count, total + zeros) - _surprise(sale_count, total)
    used = int(np.count_nonzero(seen))
    cost = min(math.log(math.comb(used, int(closed.sum()))), 2 * math.log(used) * len(runs_of(closed)[0]))
    return closed & (evidence - cost > _LEAST_EVIDENCE)


def _surprise(sales: float, periods: float) -> float:
    """Minus the log-likelihood of this many periods with a sale, at their own rate."""
    return -sum(count * math.log(count / periods) for count in (sales, periods - sales) if count > 0)
