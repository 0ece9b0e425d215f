"""Searches of the past: for cycles that began like this one, days that resemble the target's, and a hidden period."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper, vectorised
from chordcast.pool.deep import trace as tr
from chordcast.pool.deep.trace import Trace, moved, value_at

SEARCHED_CYCLES = 64
SEARCHED_POINTS = 600
MOST_KINDS = 12  # of short cycle within a long one
LIKE_CANDIDATES = 12


@helper
def weigh_cycles(trace: Trace, origin: int, unit: float, weights: FloatArray) -> float:
    """Fill (2, SEARCHED_CYCLES + 1) `weights`: how like the latest block the one so many cycles before it was.

    The first row compares values, and the second shapes. Gives the distance of the nearest.
    """
    stride, nearest = max(1, trace.block // 16), np.inf
    for back in range(1, SEARCHED_CYCLES + 1):
        then = origin - back * trace.short
        total, apart, shape, weight = 0.0, 0.0, 0.0, 1.0
        if then > 0:
            shift = trace.drifts[origin, tr.FLAT, tr.BLOCK] - trace.drifts[then, tr.FLAT, tr.BLOCK]
            for place in range(1, min(trace.block, then) + 1, stride):
                difference = trace.y[origin - place] - trace.y[then - place]
                if not np.isnan(difference):
                    total, apart = total + weight, apart + weight * abs(difference)
                    shape += weight * abs(difference - shift)
                weight *= 0.9
        weights[0, back] = 1 / (apart / total / unit + 0.1) ** 4 if total else 0.0
        weights[1, back] = 1 / (shape / total / unit + 0.1) ** 4 if total else 0.0
        nearest = min(nearest, apart / total) if total else nearest
    return nearest


@helper
def like_forecasts(
    trace: Trace, origin: int, target: int, unit: float, weights: FloatArray, work: FloatArray, out: FloatArray
) -> None:
    """Four weighted means of the target's phase in earlier cycles, each as it is and moved to today in two ways."""
    short = trace.short
    kinds = _weigh_kinds(trace, origin, target, unit, work)
    first = (target - origin) // short + 1
    for way in range(4):
        fade = (0.7, 0.95, 0.985, 0.985)[way]
        total, value, latest, level, age, kind = 0.0, 0.0, 0.0, 0.0, 1.0, first % kinds
        for back in range(first, min(first + 14, SEARCHED_CYCLES + 1) if way == 0 else SEARCHED_CYCLES + 1):
            then = origin - back * short
            if then < 1:
                break
            seen, before = trace.y[target - back * short], trace.drifts[then, tr.FLAT, tr.LATEST]
            if not np.isnan(seen + before):
                weight = age * work[kind] * (weights[way - 2, back] if way > 1 else 1.0)
                total, value = total + weight, value + weight * seen
                latest, level = latest + weight * before, level + weight * trace.drifts[then, tr.FLAT, tr.BLOCK]
            age, kind = age * fade, kind + 1 if kind + 1 < kinds else 0
        value = value / total
        out[3 * way] = value
        out[3 * way + 1] = value + trace.drifts[origin, tr.FLAT, tr.LATEST] - latest / total
        out[3 * way + 2] = moved(value, trace.drifts[origin, tr.FLAT, tr.BLOCK], level / total)


@helper
def _weigh_kinds(trace: Trace, origin: int, target: int, unit: float, out: FloatArray) -> int:
    """How like the target's day, around its hour, the day so many before it is in the long profile."""
    period = trace.periods[tr.LONG_SLOW]
    kinds = period // trace.short
    out[0] = 1.0
    if not 3 <= kinds <= MOST_KINDS:
        return 1
    for kind in range(1, kinds):
        out[kind] = 0.0
    count = 0
    for offset in range(-3, 4):
        phase = (target - origin + offset * max(1, trace.short // 12)) % period
        own = trace.profiles[origin + phase, tr.LONG_SLOW]
        if np.isnan(own):
            continue
        count += 1
        for kind in range(1, kinds):
            phase = phase - trace.short if phase >= trace.short else phase - trace.short + period
            apart = abs(own - trace.profiles[origin + phase, tr.LONG_SLOW]) / unit
            out[kind] += 2.0 if np.isnan(apart) else apart
    for kind in range(1, kinds):
        out[kind] = 1 / (1 + (out[kind] / max(count, 1)) ** 4)
    return kinds


@helper
def leftover(trace: Trace, place: int, origin: int) -> float:
    """What the slow short profile and its lasting drift leave of a point."""
    if place < 0:
        return np.nan
    expected = trace.profiles[place, tr.SHORT_SLOW] + trace.drifts[place, tr.SHORT_SLOW, tr.LASTING]
    return value_at(trace, place, origin) - expected


@helper
def hidden_period(trace: Trace, origin: int, unit: float, work: FloatArray) -> tuple[int, float]:
    """The period at which the leftovers repeat best, and how well. `work` is (2, SEARCHED_POINTS) float32."""
    count, left, likeness = min(origin, SEARCHED_POINTS), work[0], work[1]
    for place in range(count):
        value = leftover(trace, origin - count + place, origin) / unit
        left[place] = 0.0 if np.isnan(value) else min(max(value, -4.0), 4.0)
    energy, lags = _lagged_product(left, count, 0) + 1e-6, min(2 * count // 3, SEARCHED_POINTS // 2)
    for lag in range(1, lags):
        likeness[lag] = _lagged_product(left, count, lag) / energy
    best, strength = 2, 0.0
    for period in range(2, lags):
        total, repeats = 0.0, min((lags - 1) // period, 6)
        for lag in range(period, repeats * period + 1, period):
            total += likeness[lag] - likeness[lag - period // 2]
        if total / repeats**0.6 > strength:
            best, strength = period, total / repeats**0.6
    return best, strength


@vectorised
def _lagged_product(values: FloatArray, count: int, lag: int) -> float:
    total, later = np.float32(0), values[lag:count]
    for place in range(len(later)):
        total += values[place] * later[place]
    return total  # type: ignore[return-value]
