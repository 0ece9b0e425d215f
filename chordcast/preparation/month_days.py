"""A pattern by the day of the month, such as a rush at its end, once it has repeated."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.periods import month_keys
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.shape import Shape, effective_count, is_slow, key_means, moments, shape_of
from chordcast.series import Series

_FEWEST_POINTS, _FEWEST_CYCLES, _MOST_CYCLES = 18, 3, 36
_LEAST_GAIN, _LEAST_EVIDENCE = 0.12, 22.0
_MONTH_DAYS = 31


def month_cycles(series: Series) -> list[tuple[IntArray, int]]:
    """For each way to count a month's days: each period's phase, and the month's length in periods."""
    days = series.period_days or 30
    if series.times is None or days >= 2 or len(series) * days < _FEWEST_CYCLES * _MONTH_DAYS:
        return []
    return [(keys, round(_MONTH_DAYS / days)) for keys in month_keys(series.times, series.work_week.weekend)]


def remove_month_days(series: Series) -> Change | None:
    cycles = month_cycles(series)
    return remove_best_cycle(series, lambda shape, rest: cycles) if cycles else None


def remove_best_cycle(
    series: Series, cycles: Callable[[Shape, FloatArray], Iterable[tuple[IntArray, int]]]
) -> Change | None:
    """The one that best predicts each of its turns from the others, if any does so beyond doubt."""
    from chordcast.numerics.medians import running_mean

    if len(series.seen) < _FEWEST_POINTS or is_slow(series):
        return None
    shape = shape_of(series)
    rest = without_fixed_season(shape)
    best, most = None, _LEAST_EVIDENCE
    departures: dict[int, FloatArray] = {}
    for keys, length in cycles(shape, rest):
        recent = slice(max(len(series) - _MOST_CYCLES * length, 0), len(series))
        if length not in departures:
            departures[length] = (rest - running_mean(rest, length))[recent]
        pattern, evidence = _pattern(keys, recent, departures[length])
        if evidence > most:
            best, most = pattern[keys], evidence
    if best is None:
        return None
    return pattern_removed(series, ratios(series, shape, best) if shape.is_ratio else best, shape.is_ratio)


def without_fixed_season(shape: Shape) -> FloatArray:
    """Less each phase's mean over the whole history. Nearby cycles alone would hold part of a longer cycle too."""
    from chordcast.numerics.medians import running_mean

    if shape.period == 1:
        return shape.values
    phases = _phases(len(shape.values), shape.period)
    rest = shape.values - running_mean(shape.values, round(shape.period))
    return shape.values - key_means(phases, rest, math.ceil(shape.period))[0][phases]


@lru_cache(maxsize=4)
def _phases(length: int, period: float) -> IntArray:
    return (np.arange(length) % period).astype(int)


def ratios(series: Series, shape: Shape, pattern: FloatArray) -> FloatArray:
    """From the lifted logarithms' pattern to the values' own."""
    usual = float(series.seen.mean())
    return np.maximum(np.exp(pattern) + np.expm1(pattern) * shape.lift / usual, 0.02)


def _pattern(keys: IntArray, recent: slice, rest: FloatArray) -> tuple[FloatArray, float]:
    """Each phase's mean, shrunk by its noise, and the log-likelihood that the other cycles gain on each one."""
    own = keys[recent]
    means, counts = key_means(own, rest, int(keys.max()) + 1)
    before = _mean_square(rest)
    if not before > 1e-24 or counts @ means**2 < _LEAST_GAIN / 2 * before * counts.sum():
        return means, 0.0  # It doesn't fit even the points that it was made of.
    # A phase's neighbouring hours aren't other cycles, so whole runs of a phase are left out.
    run = np.concatenate([[0], (own[1:] != own[:-1]).cumsum()])
    run_means, run_counts = key_means(run, rest, int(run[-1]) + 1)
    others = counts[own] - run_counts[run]
    errors = rest - np.where(others > 0, (means * counts)[own] - (run_means * run_counts)[run], 0) / np.maximum(
        others, 1
    )
    after = max(_mean_square(errors), 1e-12 * before)
    if after > (1 - _LEAST_GAIN) * before:
        return means, 0.0
    noise = after * np.mean(run_counts) / np.maximum(counts, 1)
    shrunk = means * np.maximum(1 - 1.5 * noise / np.maximum(means**2, 1e-300), 0)
    return shrunk, effective_count(errors)[0] * math.log(before / after)


def _mean_square(values: FloatArray) -> float:
    count, mean, squares, _ = moments(values)
    return squares / count + mean * mean if count else np.nan
