"""Seasonal-trend decomposition by loess (Cleveland et al. 1990), for one season or several.

The settings are the usual ones: locally constant seasons, a locally linear trend, two inner passes, no
robustness weights, and loess evaluated every tenth of a window and interpolated between.
"""

import math
from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.numerics.jit import helper, kernel
from chordcast.numerics.supersmoother import supersmooth

FIRST_SEASONAL_WINDOW = 11
SEASONAL_WINDOW_STEP = 4
INNER_PASSES = 2


@dataclass(frozen=True)
class Decomposition:
    """y = trend + seasonal.sum(axis=0) + remainder. `seasonal` has shape (len(periods), n)."""

    periods: tuple[int, ...]
    trend: FloatArray
    seasonal: FloatArray
    remainder: FloatArray

    @property
    def adjusted(self) -> FloatArray:
        """The series without its seasons."""
        return self.trend + self.remainder


def usable_periods(seasons: Seasons, length: int) -> tuple[int, ...]:
    """The seasons, as whole numbers, of which the series holds more than two."""
    return tuple(period for period in sorted({round(season) for season in seasons}) if 1 < period < length / 2)


def decompose(y: FloatArray, seasons: Seasons) -> Decomposition:
    """STL for each usable season in turn; with none, the trend is the super smoother's."""
    adjusted = np.array(y, dtype=np.float64)
    periods = usable_periods(seasons, len(adjusted))
    seasonal = np.zeros((len(periods), len(adjusted)))
    if not periods:
        trend = supersmooth(adjusted)
    # A second round lets each season be estimated with all the others removed.
    for _ in range(min(len(periods), 2)):
        for row, period in enumerate(periods):
            adjusted += seasonal[row]
            seasonal[row], trend = stl(adjusted, period, FIRST_SEASONAL_WINDOW + SEASONAL_WINDOW_STEP * row)
            adjusted -= seasonal[row]
    return Decomposition(periods, trend, seasonal, adjusted - trend)


def stl(y: FloatArray, period: int, seasonal_window: int = FIRST_SEASONAL_WINDOW) -> tuple[FloatArray, FloatArray]:
    """The seasonal and trend components. Needs period >= 2, more than two periods and an odd window."""
    length = len(y)
    trend_window = math.ceil(1.5 * period / (1 - 1.5 / seasonal_window)) | 1
    trend, low_pass, cycles = np.zeros(length), np.empty(length), np.empty(length + 2 * period)
    for _ in range(INNER_PASSES):
        _smooth_cycles(y - trend, period, seasonal_window, False, cycles)
        seasonal = cycles[period:-period].copy()
        _average_thrice(cycles, period)
        _loess(cycles, length, period | 1, True, low_pass)
        seasonal -= low_pass
        _loess(y - seasonal, length, trend_window, True, trend)
    return seasonal, trend


@helper
def _local_fit(y: FloatArray, length: int, window: int, linear: bool, at: int, first: int) -> float:
    """The tricube-weighted constant or line through the window that starts at `first`, evaluated at `at`."""
    last = min(first + window, length) - 1
    reach = max(at - first, last - at) + max(window - length, 0) // 2
    total = offsets = squares = values = products = 0.0
    for index in range(first, last + 1):
        offset = float(index - at)
        distance = abs(offset) / reach
        if distance <= 0.999:
            closeness = 1.0 - distance * distance * distance
            weight = closeness * closeness * closeness
            total += weight
            offsets += weight * offset
            squares += weight * offset * offset
            values += weight * y[index]
            products += weight * offset * y[index]
    centre, level = offsets / total, values / total
    spread = squares / total - centre * centre
    if linear and spread > 1e-6 * (length - 1) * (length - 1):
        return level - centre * (products / total - centre * level) / spread
    return level


@kernel
def _loess(y: FloatArray, length: int, window: int, linear: bool, smooth: FloatArray) -> None:
    """Fill smooth[:length] from y[:length]."""
    jump = max(min((window + 9) // 10, length - 1), 1)
    previous = first = 0
    for step in range(0, length + jump - 1, jump):
        at = min(step, length - 1)
        if step < length:  # An end point off the grid shares the window of the last point on it.
            first = max(min(at - window // 2, length - window), 0)
        smooth[at] = _local_fit(y, length, window, linear, at, first)
        for between in range(previous + 1, at):
            smooth[between] = smooth[previous] + (smooth[at] - smooth[previous]) * (between - previous) / (
                at - previous
            )
        previous = at


@kernel
def _smooth_cycles(y: FloatArray, period: int, window: int, linear: bool, cycles: FloatArray) -> None:
    """Smooth each season's own subseries, extended by one value at each end, into cycles (n + 2 * period)."""
    subseries, smooth = np.empty(len(y)), np.empty(len(y))
    for phase in range(period):
        count = (len(y) - phase - 1) // period + 1
        for cycle in range(count):
            subseries[cycle] = y[phase + cycle * period]
        _loess(subseries, count, window, linear, smooth)
        for cycle in range(-1, count + 1):
            if 0 <= cycle < count:
                value = smooth[cycle]
            else:
                value = _local_fit(subseries, count, window, linear, cycle, max(min(cycle, count - window), 0))
            cycles[phase + (cycle + 1) * period] = value


@kernel
def _average_thrice(values: FloatArray, period: int) -> None:
    """Moving averages of widths period, period and 3, in place. The result is 2 * period values shorter."""
    length = len(values)
    for turn in range(3):
        width = period if turn < 2 else 3
        total = 0.0
        for index in range(width - 1):
            total += values[index]
        length -= width - 1
        for index in range(length):
            total += values[index + width - 1]
            leaving = values[index]
            values[index] = total / width
            total -= leaving
