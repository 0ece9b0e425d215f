"""The simple forecasts of one step, among which the network chooses. Any of them may be NaN."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper
from chordcast.pool.deep import trace as tr
from chordcast.pool.deep.likeness import leftover
from chordcast.pool.deep.origin_inputs import stride_for
from chordcast.pool.deep.trace import (
    ADDED,
    BLOCK,
    BRIEF,
    LASTING,
    LATEST,
    RAW,
    SCALED,
    Trace,
    insert_sorted,
    mean_between,
    moved,
    simple_forecast,
    sorted_quantile,
    value_at,
)

# Profile, span and manner. The first TESTED are also tried at earlier origins, and make the starting forecast.
RULES = np.array(
    [
        (tr.FLAT, LATEST, RAW),
        (tr.FLAT, BLOCK, RAW),
        (tr.FLAT, LASTING, RAW),
        (tr.SHORT_LAST, LATEST, RAW),
        (tr.SHORT_FAST, LATEST, RAW),
        (tr.SHORT_SLOW, LATEST, RAW),
        (tr.SHORT_MEDIAN, LATEST, RAW),
        (tr.SHORT_SLOW, LATEST, ADDED),
        (tr.SHORT_SLOW, BLOCK, SCALED),
        (tr.SHORT_FAST, BRIEF, ADDED),
        (tr.LONG_LAST, LATEST, RAW),
        (tr.LONG_MEDIAN, LATEST, RAW),
        (tr.LONG_LAST, LASTING, SCALED),
        (tr.LONG_SLOW, BLOCK, SCALED),
        (tr.LONG_MEDIAN, BRIEF, SCALED),
        (tr.LONG_FAST, LATEST, ADDED),
        (tr.FLAT, BRIEF, RAW),
        (tr.SHORT_LAST, LATEST, ADDED),
        (tr.SHORT_LAST, LASTING, ADDED),
        (tr.SHORT_FAST, LATEST, ADDED),
        (tr.SHORT_FAST, BLOCK, ADDED),
        (tr.SHORT_SLOW, BRIEF, SCALED),
        (tr.SHORT_SLOW, LASTING, SCALED),
        (tr.SHORT_MEDIAN, LATEST, SCALED),
        (tr.SHORT_MEDIAN, BLOCK, ADDED),
        (tr.LONG_FAST, LATEST, RAW),
        (tr.LONG_SLOW, LATEST, RAW),
        (tr.LONG_LAST, LATEST, SCALED),
        (tr.LONG_LAST, BLOCK, ADDED),
        (tr.LONG_FAST, BLOCK, SCALED),
        (tr.LONG_MEDIAN, LASTING, SCALED),
        (tr.LONG_SLOW, LATEST, SCALED),
        (tr.LONG_SLOW, LASTING, ADDED),
    ]
)
TESTED = 16
LEVEL_CANDIDATES, SHORT_CANDIDATES, LONG_CANDIDATES, YEAR_CANDIDATES, TREND_CANDIDATES = 10, 18, 11, 13, 8


@helper
def level_forecasts(trace: Trace, origin: int, work: FloatArray, out: FloatArray) -> None:
    """Those that are the same for every step: zero, the last values, and quantiles of the latest ones."""
    out[0] = 0.0 if trace.tallies[origin, tr.LOWEST] >= 0 else np.nan
    out[1], out[2] = value_at(trace, origin - 2, origin), value_at(trace, origin - 3, origin)
    for blocks in (1, 10):
        count, window = 0, blocks * trace.block + 1
        for place in range(origin - 1, max(origin - window, 0) - 1, -stride_for(window, trace.short)):
            count = insert_sorted(work, count, trace.y[place])
        if blocks == 1:
            out[3], out[4] = sorted_quantile(work, count, 0.5), sorted_quantile(work, count, 0.15)
    for number, probability in enumerate((0.0, 0.2, 0.5, 0.8, 0.97)):
        out[5 + number] = sorted_quantile(work, count, probability)


@helper
def short_forecasts(trace: Trace, origin: int, target: int, work: FloatArray, out: FloatArray) -> float:
    """From the target's phase of the short cycle, and those beside it. Gives the share of zeros at that phase."""
    short = trace.short
    latest = target - short * ((target - origin) // short + 1)
    for back in range(4):
        out[back] = value_at(trace, latest - (back + 1) * short, origin)
    count, zeros = 0, 0
    for back in range(36):
        value = value_at(trace, latest - back * short, origin)
        count, zeros = insert_sorted(work, count, value), zeros + (value == 0)
        if back == 11:
            for number, probability in enumerate((0.1, 0.5, 0.9)):
                out[4 + number] = sorted_quantile(work, count, probability)
    for number, probability in enumerate((0.05, 0.25, 0.5, 0.75, 0.95)):
        out[7 + number] = sorted_quantile(work, count, probability)
    out[12] = simple_forecast(trace, origin, target + short - 1, tr.SHORT_FAST, LATEST, RAW)
    out[13] = simple_forecast(trace, origin, target + 1, tr.SHORT_FAST, LATEST, RAW)
    out[14] = _smoothed(trace, origin, target, tr.SHORT_SLOW, 1)
    out[15] = _smoothed(trace, origin, target, tr.SHORT_SLOW, max(2, short // 24))
    out[16] = _smoothed(trace, origin, target, tr.SHORT_MEDIAN, max(1, short // 48))
    out[17] = _smoothed(trace, origin, target, tr.SHORT_LAST, max(1, short // 24))
    return zeros / max(count, 1)


@helper
def long_forecasts(trace: Trace, origin: int, target: int, work: FloatArray, out: FloatArray) -> None:
    """From the target's phase of the long cycle, and from how the last short cycles departed from it."""
    period, short = trace.periods[tr.LONG_LAST], trace.short
    latest = target - period * ((target - origin) // period + 1)
    out[0], out[1] = value_at(trace, latest - period, origin), value_at(trace, latest - 2 * period, origin)
    out[2], out[3] = value_at(trace, latest - 1, origin), value_at(trace, latest + 1, origin)
    count = 0
    for back in range(10):
        count = insert_sorted(work, count, value_at(trace, latest - back * period, origin))
    for number, probability in enumerate((0.15, 0.5, 0.85)):
        out[4 + number] = sorted_quantile(work, count, probability)
    out[7] = _smoothed(trace, origin, target, tr.LONG_SLOW, max(1, short // 48))
    usual = simple_forecast(trace, origin, target, tr.LONG_MEDIAN, LATEST, RAW)
    latest, count = target - short * ((target - origin) // short + 1), 0
    for back in range(7):
        place = max(latest - back * short, 0)
        count = insert_sorted(work, count, trace.y[place] - trace.profiles[place, tr.LONG_MEDIAN])
        if back % 2 == 0 and back != 4:
            out[8 + min(back // 2, 2)] = usual + sorted_quantile(work, count, 0.5)


@helper
def year_forecasts(trace: Trace, origin: int, target: int, out: FloatArray) -> None:
    """A forecast from the short cycle, moved as the same one missed in the last long cycle, and in all of them.

    There are five ways to measure the miss: at the point, over two spans around it, and against the point's own
    neighbours, on the same weekday and on the same date.
    """
    short, first = trace.short, int((target - origin + trace.short) / trace.long) + 1
    now = simple_forecast(trace, origin, target, tr.SHORT_SLOW, BLOCK, SCALED)
    steady = simple_forecast(trace, origin, target, tr.SHORT_SLOW, LASTING, SCALED)
    for way in range(5):
        total, count = 0.0, 0
        for years in range(first, first + 5):
            lag = round(years * trace.long) if way == 4 else short * round(years * trace.long / short)
            then, place, value = origin - lag, target - lag, np.nan
            if way > 2 and 0 <= place < origin:
                value = moved(now, trace.y[place], trace.profiles[place, tr.SHORT_MEDIAN])
            elif way == 0 and then > 0:
                expected = simple_forecast(trace, then, place, tr.SHORT_SLOW, BLOCK, SCALED)
                value = moved(now, value_at(trace, place, origin), expected)
            elif way < 3 and then > 0:
                around = _mean_around(trace, place, max(short, 3) * (1 if way == 1 else 3), origin)
                value = moved(now if way == 1 else steady, around, trace.drifts[then, tr.FLAT, BLOCK + way - 1])
            if years == first:
                out[2 * way] = value
            if not np.isnan(value):
                total, count = total + value, count + 1
        out[2 * way + 1] = total / count if count else np.nan
    place, level = target - short * round(first * trace.long / short), trace.drifts[origin, tr.FLAT, LASTING]
    out[10] = moved(steady, _mean_around(trace, place, max(short, 3), origin), level)
    out[11] = moved(steady, _mean_around(trace, place, 3 * max(short, 3), origin), level)
    out[12] = moved(steady, mean_between(trace, origin - round(trace.long), origin), level)


@helper
def trend_forecasts(trace: Trace, origin: int, target: int, period: int, out: FloatArray) -> None:
    """Lines through the means of blocks of four sizes, the last cycle moved along two, and the hidden period."""
    short, ahead = trace.short, target - origin + 1
    shape = simple_forecast(trace, origin, target, tr.SHORT_FAST, BLOCK, ADDED) - trace.drifts[origin, tr.FLAT, BLOCK]
    last = simple_forecast(trace, origin, target, tr.SHORT_LAST, LATEST, RAW)
    for number, blocks in enumerate((1, 3, 10, 40)):
        size = min(blocks * trace.block, origin // (2 * short) * short)
        latest = mean_between(trace, origin - size, origin)
        slope = (latest - mean_between(trace, origin - 2 * size, origin - size)) / max(size, 1)
        out[number] = latest + slope * (ahead + (size - 1) / 2) + (shape if short > 1 else 0.0)
        if number % 2:
            out[4 + number // 2] = last + slope * short * ((ahead - 1) // short + 1)
    steady = simple_forecast(trace, origin, target, tr.SHORT_SLOW, LASTING, ADDED)
    latest_place, total, count = target - period * ((ahead - 1) // period + 1), 0.0, 0
    for back in range(12):
        value = leftover(trace, latest_place - back * period, origin)
        if not np.isnan(value):
            total, count = total + value, count + 1
        if back in (2, 11):
            out[6 + back // 11] = steady + total / count if count else np.nan


@helper
def _mean_around(trace: Trace, place: int, width: int, origin: int) -> float:
    stop = min(place - width // 2 + width, origin)
    return mean_between(trace, stop - width, stop)


@helper
def _smoothed(trace: Trace, origin: int, target: int, profile: int, stride: int) -> float:
    """A profile under a tent of five points."""
    total, weights, period = 0.0, 0.0, trace.periods[profile]
    for offset in range(-2, 3):
        value = trace.profiles[origin + (target - origin + offset * stride) % period, profile]
        if not np.isnan(value):
            total, weights = total + (3 - abs(offset)) * value, weights + 3 - abs(offset)
    return total / weights
