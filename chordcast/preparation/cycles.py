"""Cycles that the frequency's seasons don't hold: the day of the month, fortnights, and any other that is strong."""

import math
from collections.abc import Iterator

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.periods import days_of_month
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.shape import Shape, effective_count, is_slow, key_means, shape_of
from chordcast.series import Series

_FEWEST_POINTS, _FEWEST_CYCLES = 18, 3
_LONGEST_CYCLE, _MOST_CYCLES = 400, 36
_LEAST_CORRELATION = 0.25
_LEAST_GAIN, _LEAST_EVIDENCE = 0.12, 22.0
_MONTH_DAYS, _LONGEST_CYCLE_DAYS = 31, 100


def remove_cycles(series: Series) -> Change | None:
    """Up to two, such as a fortnight's and a month's."""
    if (first := _remove_cycle(series)) is None or (second := _remove_cycle(first.series)) is None:
        return first
    return first.then(second)


def _remove_cycle(series: Series) -> Change | None:
    """The one that best predicts each of its cycles from the others, if any does so beyond doubt."""
    from chordcast.numerics.medians import running_mean

    if np.count_nonzero(series.observed) < _FEWEST_POINTS or is_slow(series):
        return None
    shape = shape_of(series)
    rest = without_fixed_season(shape)
    best, most = None, _LEAST_EVIDENCE
    for keys, length in _candidates(series, shape, rest):
        recent = slice(max(len(series) - _MOST_CYCLES * length, 0), len(series))
        pattern, evidence = _pattern(keys, recent, (rest - running_mean(rest, length))[recent])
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
    phases = (np.arange(len(shape.values)) % shape.period).astype(int)
    rest = shape.values - running_mean(shape.values, round(shape.period))
    return shape.values - key_means(phases, rest, math.ceil(shape.period))[0][phases]


def ratios(series: Series, shape: Shape, pattern: FloatArray) -> FloatArray:
    """From the lifted logarithms' pattern to the values' own."""
    usual = float(series.values[series.observed].mean())
    return np.maximum(np.exp(pattern) + np.expm1(pattern) * shape.lift / usual, 0.02)


def _candidates(series: Series, shape: Shape, rest: FloatArray) -> Iterator[tuple[IntArray, int]]:
    """Each period's phase, and the cycle's length in periods."""
    days = series.period_days or 30
    if series.times is not None and days < 2 and len(series) * days >= _FEWEST_CYCLES * _MONTH_DAYS:
        yield from ((keys, round(_MONTH_DAYS / days)) for keys in days_of_month(series.times))
    for length in _suspected_lengths(series, shape, rest):
        yield np.arange(len(series.scale)) % length, length


def _suspected_lengths(series: Series, shape: Shape, rest: FloatArray) -> list[int]:
    """Where the autocorrelation peaks: the highest, and the shortest that is nearly as high."""
    from chordcast.numerics.medians import running_mean

    longest = min(len(series) // _FEWEST_CYCLES, max(_LONGEST_CYCLE, 4 * round(shape.period)))
    rest, found = rest[-8 * longest :], set()
    for reach in {longest, min(longest, 40)}:
        centred = np.where(np.isnan(rest), 0, rest - running_mean(rest, reach))
        size = 1 << (len(centred) + reach + 2).bit_length()
        products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[: reach + 2]
        correlation, lags = products / max(products[0], 1e-300), np.arange(2, reach + 1)
        if correlation[2:].max() < _LEAST_CORRELATION:
            continue
        rise = correlation[lags] - np.minimum.accumulate(correlation)[lags]
        is_peak = (correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])
        lags = lags[is_peak & (np.minimum(rise, correlation[lags]) > _LEAST_CORRELATION)]
        # The members model the seasons, and the yearly step the year.
        for season in series.seasons:
            lags = lags[(np.abs(lags - season) > 0.03 * season) & (season % lags != 0)]
        if series.seasons and 0 < (series.period_days or 0) < 10:
            lags = lags[lags * (series.period_days or 0) < _LONGEST_CYCLE_DAYS]
        if len(lags):
            found.add(int(lags[np.argmax(correlation[lags] >= 0.8 * correlation[lags].max())]))
    return sorted(found)


def _pattern(keys: IntArray, recent: slice, rest: FloatArray) -> tuple[FloatArray, float]:
    """Each phase's mean, shrunk by its noise, and the log-likelihood that the other cycles gain on each one."""
    own = keys[recent]
    means, counts = key_means(own, rest, int(keys.max()) + 1)
    # A phase's neighbouring hours aren't other cycles, so whole runs of a phase are left out.
    run = np.cumsum(np.diff(own, prepend=own[0]) != 0)
    run_means, run_counts = key_means(run, rest, int(run[-1]) + 1)
    others = counts[own] - run_counts[run]
    errors = rest - np.where(others > 0, (means * counts)[own] - (run_means * run_counts)[run], 0) / np.maximum(
        others, 1
    )
    if np.isnan(errors).all() or not (before := np.nanmean(rest**2)) > 1e-24:
        return means, 0.0
    after = max(np.nanmean(errors**2), 1e-12 * before)
    if after > (1 - _LEAST_GAIN) * before:
        return means, 0.0
    noise = after * np.mean(run_counts) / np.maximum(counts, 1)
    shrunk = means * np.maximum(1 - 1.5 * noise / np.maximum(means**2, 1e-300), 0)
    return shrunk, effective_count(errors)[0] * math.log(before / after)
