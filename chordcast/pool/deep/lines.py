"""Trend lines of several memories through the seasonally adjusted history, in its own units and in logs."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper
from chordcast.pool.deep import trace as tr
from chordcast.pool.deep.origin_inputs import log_ratio, squash
from chordcast.pool.deep.trace import Trace, value_at

MEMORIES, _MEANS, _CHANGES = 5, 3, 14
LINE_CANDIDATES = 2 * (MEMORIES + _MEANS) + 4
LINE_INPUTS = 4 * MEMORIES + _CHANGES + 9
MEAN, LEVEL, SLOPE, ERROR = range(4)
_MOST_GROWTH = 4.0  # in logs


@helper
def window_for(short: int) -> int:
    return max(96, min(8 * short, max(2016, 2 * short + 1)))


@helper
def fit_lines(
    trace: Trace, origin: int, unit: float, work: FloatArray, seasons: FloatArray, lines: FloatArray, out: FloatArray
) -> None:
    """Fill (2, short) `seasons`, (2, MEMORIES, 4) `lines`, and `out` with the inputs. `work` is (2, window)."""
    for in_logs in range(2):
        count = _read_window(trace, origin, in_logs == 1, work[0])
        adjusted = work[0, :count]
        _remove_season(adjusted, origin - count, work[1], seasons[in_logs])
        for number, memory in enumerate((1.2, 3.0, 2.0 * trace.block, 5.0 * trace.block, 1e9)):
            line = lines[in_logs, number]
            _fit_line(adjusted, memory, line)
            size = np.exp(line[LEVEL]) if in_logs else 1.0
            place = 2 * (in_logs * MEMORIES + number)
            out[place], out[place + 1] = 2 * squash(size * line[SLOPE] / unit), log_ratio(size * line[ERROR], unit)
        for back in range(0 if in_logs else min(_CHANGES, count - 1)):
            out[4 * MEMORIES + back] = squash((adjusted[count - 1 - back] - adjusted[count - 2 - back]) / unit)
    _describe_course(trace, origin, unit, out[4 * MEMORIES + _CHANGES :])


@helper
def line_forecasts(
    trace: Trace, origin: int, target: int, seasons: FloatArray, lines: FloatArray, out: FloatArray
) -> None:
    """Each line and some of the means, with the season. Then extremes: a cycle before the target, and ever."""
    ahead, place = target - origin + 1, 0
    for in_logs in range(2):
        season = seasons[in_logs, target % trace.short]
        for number in range(MEMORIES + _MEANS):
            line = lines[in_logs, number % MEMORIES]
            rise = min(ahead * line[SLOPE], _MOST_GROWTH) if in_logs else ahead * line[SLOPE]
            value = season + (line[LEVEL] + rise if number < MEMORIES else line[MEAN])
            out[place], place = np.exp(value) if in_logs else value, place + 1
    cycle = trace.long if trace.long and not trace.months else float(trace.short)
    then = target - round(cycle * (int((ahead - 1) / cycle) + 1))
    reach, lowest, highest = 2 if trace.months else min(max(trace.short, 2), 7), np.nan, np.nan
    for near in range(then - reach, then + reach + 1):
        value = value_at(trace, near, origin)
        if not np.isnan(value):
            lowest, highest = lowest if lowest < value else value, highest if highest > value else value
    out[place], out[place + 1] = lowest, highest
    out[place + 2], out[place + 3] = trace.tallies[origin, tr.HIGHEST], trace.tallies[origin, tr.LOWEST]


@helper
def _read_window(trace: Trace, origin: int, in_logs: bool, out: FloatArray) -> int:
    """From its first usable point. A gap, or in logs a zero, takes the value of a cycle or a point before."""
    count = 0
    for place in range(max(origin - len(out), 0), origin):
        value = trace.y[place]
        if in_logs:
            value = np.log(value) if value > 0 else np.nan
        if np.isnan(value) and count:
            value = out[count - trace.short] if count >= trace.short else out[count - 1]
        if not np.isnan(value):
            out[count], count = value, count + 1
    return count


@helper
def _remove_season(values: FloatArray, first: int, trend: FloatArray, season: FloatArray) -> None:
    """Classical decomposition, in which later cycles count for more. `first` is the first value's place."""
    count, period = len(values), len(season)
    for phase in range(period):
        season[phase] = 0.0
    if period == 1 or count <= period:
        return
    total, half = 0.0, period // 2
    for place in range(period):
        total += values[place]
    for start in range(count - period):
        change = values[start + period] - values[start]
        trend[start + half] = (total + (change / 2 if period % 2 == 0 else 0.0)) / period
        total += change
    last = count - period - 1 + half
    slope = (total / period - trend[half]) / (count - period - (0.5 if period % 2 == 0 else 0.0))
    for offset in range(period):
        departure, weights, weight = 0.0, 0.0, 1.0
        for place in range(count - 1 - offset, -1, -period):
            nearest = min(max(place, half), last)
            share = weight if nearest == place else weight / 2
            departure += share * (values[place] - trend[nearest] - slope * (place - nearest))
            weights, weight = weights + share, weight * 0.8
        season[(first + count - 1 - offset) % period] = departure / weights
        for place in range(count - 1 - offset, -1, -period):
            values[place] -= departure / weights


@helper
def _fit_line(values: FloatArray, memory: float, out: FloatArray) -> None:
    """Discounted least squares, with time counted back from the last point."""
    fade, weight = np.exp(-1 / memory), 1.0
    total = by_age = by_age_squared = by_value = by_both = by_value_squared = 0.0
    for age in range(min(len(values), int(12 * memory))):
        value = values[len(values) - 1 - age] - values[len(values) - 1]
        total, by_age, by_age_squared = total + weight, by_age + weight * age, by_age_squared + weight * age * age
        by_value, by_both = by_value + weight * value, by_both + weight * age * value
        by_value_squared, weight = by_value_squared + weight * value * value, weight * fade
    mean, centre = by_value / total, by_age / total
    covariance = by_both / total - centre * mean
    slope = -covariance / (by_age_squared / total - centre * centre)
    out[MEAN] = mean + (values[len(values) - 1] if len(values) else np.nan)
    out[LEVEL], out[SLOPE] = out[MEAN] + slope * centre, slope
    out[ERROR] = np.sqrt(abs(by_value_squared / total - mean * mean + slope * covariance))


@helper
def _describe_course(trace: Trace, origin: int, unit: float, out: FloatArray) -> None:
    tallies = trace.tallies[origin]
    out[0], out[1] = 1.0 * (trace.months > 0), log_ratio(trace.months, 3.0) if trace.months else 0.0
    out[2], out[3] = log_ratio(tallies[tr.COUNT], 30.0), log_ratio(tallies[tr.SALES], 30.0)
    out[4] = log_ratio(tallies[tr.SINCE_FALL], 10.0) / 2
    out[5] = 2 * tallies[tr.SINCE_FALL] / tallies[tr.COUNT]
    out[6] = log_ratio(tallies[tr.ZERO_RUN] + 0.5, tallies[tr.LONGEST_ZERO_RUN] + 0.5)
    out[7] = log_ratio(abs(trace.drifts[origin, tr.FLAT, tr.BLOCK]), 10 * unit)
    out[8] = log_ratio(tallies[tr.HIGHEST] - tallies[tr.LOWEST], 10 * unit)
