"""Cycles that the frequency's seasons don't hold: the day of the month, fortnights, and any other that is strong."""

from collections.abc import Iterator

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.preparation.change import Change
from chordcast.preparation.month_days import month_cycles, remove_best_cycle
from chordcast.preparation.shape import Shape
from chordcast.series import Series

_FEWEST_CYCLES, _LONGEST_CYCLE, _LONGEST_CYCLE_DAYS = 3, 400, 100
_LEAST_CORRELATION = 0.25


def remove_cycles(series: Series) -> Change | None:
    """Up to two, such as a fortnight's and a month's."""
    if (first := _remove_cycle(series)) is None or (second := _remove_cycle(first.series)) is None:
        return first
    return first.then(second)


def _remove_cycle(series: Series) -> Change | None:
    def cycles(shape: Shape, rest: FloatArray) -> Iterator[tuple[IntArray, int]]:
        yield from month_cycles(series)[:2]
        yield from (
            (np.arange(len(series.scale)) % length, length) for length in _suspected_lengths(series, shape, rest)
        )

    return remove_best_cycle(series, cycles)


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
