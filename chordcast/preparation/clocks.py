"""Across a clock change, a daily pattern follows the local clock, unless the history shows that it follows the sun."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import IntArray
from chordcast.preparation.change import Change
from chordcast.series import DAY, Series

_HOUR = np.timedelta64(1, "h")
_DAYS_COMPARED = 7
_CLEARLY_BETTER = 0.7


def follow_local_clock(series: Series) -> Change | None:
    """Gives the members a series with one period for each reading of the clock."""
    if series.times is None or not series.seasons or (series.period_days or 1) > 0.05:
        return None
    steps = np.diff(series.times)
    step = np.sort(steps)[len(steps) // 2]
    changes = np.flatnonzero(steps != step)
    if not len(changes) or not step or DAY % step or (np.abs(steps - step) > _HOUR).any() or (steps % step).any():
        return None
    slots = np.maximum((series.times - series.times[0]) // step, 0)
    if _follows_the_sun(series, slots, changes, int(DAY // step)):
        return None
    length = int(slots[: len(series)].max()) + 1
    grid = np.arange(max(slots.max(), length) + 1)
    # A repeated hour keeps its first reading, and a skipped one stands unobserved.
    periods = np.minimum(np.searchsorted(np.maximum.accumulate(slots), grid), len(slots) - 1)
    periods[length:] = np.maximum(periods[length:], min(len(series), len(slots) - 1))
    local = replace(series.take(periods, length), times=series.times[0] + grid * step)
    ahead = np.maximum(slots[len(series) :] - length, 0)
    local = local.forgetting(slots[periods[:length]] != grid[:length])
    return Change(local, lambda distribution: distribution.mapped(lambda values: values[..., ahead]))


def _follows_the_sun(series: Series, slots: IntArray, changes: IntArray, day: int) -> bool:
    by_clock = by_sun = 0.0
    for change in changes[-4:].tolist():
        span = min(_DAYS_COMPARED, (change - day // 12) // day, (len(series) - change - 1) // day) * day
        if span > 0:
            after, shift = np.arange(change + 1, change + 1 + span), int(slots[change + 1] - slots[change] - 1)
            usable = after - span + shift <= change
            now = series.known[after[usable]]
            by_sun += np.nansum(np.abs(now - series.known[after[usable] - span]))
            by_clock += np.nansum(np.abs(now - series.known[after[usable] - span + shift]))
    return bool(by_sun < _CLEARLY_BETTER * by_clock)
