"""The course of a holiday or event over the weeks before and after it: a slump, a fast, a campaign that fades."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.series import Occasion

_FIRST_DAY, _LAST_DAY = -40, 30
# Wide tents and narrow ones together shrink a shape toward a smooth one.
_TENTS = [(float(day), 5.0) for day in range(-35, 30, 5)] + [(float(day), 15.0) for day in (-25, -10, 5, 15)]
_FADING_DAYS = (1.5, 5.0)
PRIORS = np.array([0.1 if width < 10 else 0.15 for _, width in _TENTS] + [0.25] * (len(_FADING_DAYS) + 1))


def shape_terms(occasions: Sequence[Occasion], starts: FloatArray, ends: FloatArray) -> FloatArray:
    """(PRIORS, periods), each the mean over a period's days. So a month gets the part of the shape that falls in it."""
    return _shape_terms(tuple(occasions), starts.tobytes(), ends.tobytes())


def first_days(occasions: Sequence[Occasion], starts: FloatArray, ends: FloatArray) -> FloatArray:
    """1 for each period in which the feast begins."""
    days = np.array(sorted(each.start for each in occasions))
    days = days[np.diff(days, prepend=-np.inf) >= 7]
    return (np.searchsorted(days, ends) > np.searchsorted(days, starts)) * 1.0


@lru_cache(maxsize=4)
def _shape_terms(occasions: tuple[Occasion, ...], starts: bytes, ends: bytes) -> FloatArray:
    begins, stops = np.frombuffer(starts), np.frombuffer(ends)
    days = np.arange(np.floor(begins.min()), np.ceil(stops.max()))
    by_day, (centres, widths), latest = np.zeros((len(PRIORS), len(days))), np.array(_TENTS).T[:, :, None], -np.inf
    for _, start, end in sorted(occasions, key=lambda each: each.start):
        if start - latest < 7:  # A day observed in lieu belongs to the same feast.
            continue
        near = slice(*np.searchsorted(days, [start + _FIRST_DAY, max(start + _LAST_DAY, end)]))
        since, latest = days[near] - np.floor(start), start
        during = (since >= 0) & (days[near] < end) & (end - start > 2)
        fading = [np.exp(-np.abs(since) / length) for length in _FADING_DAYS] + [
            np.exp(-np.abs(end - 1 - days[near]) / 2)
        ]
        by_day[:, near] += np.vstack([np.maximum(1 - np.abs(since - centres) / widths, 0), during * np.array(fading)])
    sums, edges = np.pad(np.cumsum(by_day, axis=1), ((0, 0), (1, 0))), np.r_[days, days[-1] + 1]
    return np.array([np.interp(stops, edges, row) - np.interp(begins, edges, row) for row in sums]) / (stops - begins)
