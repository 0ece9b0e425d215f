"""Running summaries of a series, from which a simple forecast at any origin is a look-up.

Whatever is read for an origin depends on earlier points alone, so one trace serves every origin of its series.
"""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.numerics.jit import helper, kernel

# A profile is what the same phase of earlier cycles held: the last one, a fading mean, or a median.
FLAT, SHORT_LAST, SHORT_FAST, SHORT_SLOW, SHORT_MEDIAN, LONG_LAST, LONG_FAST, LONG_MEDIAN, LONG_SLOW = range(9)
PROFILES = 9
# A drift is how far the series has lately been from a profile: at its last point, or over a span.
LATEST, BRIEF, BLOCK, LASTING = range(4)
RAW, ADDED, SCALED = range(3)
TOTAL, COUNT, ZERO_RUN, LONGEST_ZERO_RUN, LOWEST, ROUGHNESS, GAP, SAME_RUN, HIGHEST, SALES, SINCE_FALL = range(11)
_TALLIES = 11

_SHORTEST_LONG_SEASON = 20
_DAYS_IN_WEEK = 7


class Cycles(NamedTuple):
    short: int  # 1 where there is none
    long: float  # 0 where there is none
    months: float = 0.0  # in one period, where that is known to be one or more

    @classmethod
    def of(cls, seasons: Seasons) -> "Cycles":
        """A lone season is the long one if it is a year of weeks or days, and else gains a cycle of seven."""
        if len(seasons) > 1:
            return cls(round(seasons[0]), float(seasons[1]))
        if not seasons:
            return cls(1, 0.0)
        season = seasons[0]
        if season == 52 or (season >= _SHORTEST_LONG_SEASON and season != int(season)):
            return cls(1, float(season))
        return cls(round(season), {5: 260.89, 6: 313.07, 7: 365.25}.get(round(season), _DAYS_IN_WEEK * season))

    @property
    def memory(self) -> int:
        """How many of the latest points bear on a forecast."""
        return int(max(600, min(64 * self.short, 20_000), min(16 * self.long, 2200), min(12 * self.long, 6000)))


class Trace(NamedTuple):
    y: FloatArray  # (n,), NaN where unobserved
    profiles: FloatArray  # (n + longest period, PROFILES)
    drifts: FloatArray  # (n + 1, PROFILES, 4), by origin
    tallies: FloatArray  # (n + 1, _TALLIES), by origin
    periods: IntArray  # of each profile
    short: int
    long: float
    block: int
    months: float


def trace_of(y: FloatArray, cycles: Cycles) -> Trace:
    y = np.ascontiguousarray(y, dtype=np.float64)
    short, block = cycles.short, max(cycles.short, 4)
    whole = short * max(1, round(cycles.long / short))
    periods = np.array([1] + [short] * 4 + [whole] * 4)
    profiles = _profiles(y, short, whole, cycles.long > 0)
    drifts = _drifts(y, profiles, block)
    return Trace(
        y, profiles, drifts, _tallies(y, drifts), periods, short, float(cycles.long), block, float(cycles.months)
    )


@helper
def simple_forecast(trace: Trace, origin: int, target: int, profile: int, span: int, manner: int) -> float:
    """A profile at the target's phase: as it is, or moved by its drift over a span. NaN if it has nothing yet."""
    ahead, period = target - origin, trace.periods[profile]
    if profile == FLAT:
        return trace.drifts[origin, FLAT, span]
    value = trace.profiles[origin + (ahead if ahead < period else ahead % period), profile]
    if manner == RAW:
        return value
    drift, level = trace.drifts[origin, profile, span], trace.drifts[origin, FLAT, span]
    return value + drift if manner == ADDED else moved(value, level, level - drift)


@helper
def moved(value: float, actual: float, expected: float) -> float:
    """The value changed as `expected` changed into `actual`: in proportion where that makes sense."""
    if value >= 0 and actual >= 0 and expected > 0.2 * actual:
        return value * actual / expected
    return value + actual - expected


@helper
def mean_between(trace: Trace, start: int, stop: int) -> float:
    start = max(start, 0)
    if stop <= start:
        return np.nan
    count = trace.tallies[stop, COUNT] - trace.tallies[start, COUNT]
    return (trace.tallies[stop, TOTAL] - trace.tallies[start, TOTAL]) / count if count else np.nan


@helper
def value_at(trace: Trace, place: int, origin: int) -> float:
    return trace.y[place] if 0 <= place < origin else np.nan


@helper
def insert_sorted(work: FloatArray, count: int, value: float) -> int:
    """Add a value to the ascending `work[:count]` unless it is NaN, and give the new count."""
    if np.isnan(value):
        return count
    place = count
    while place and work[place - 1] > value:
        work[place] = work[place - 1]
        place -= 1
    work[place] = value
    return count + 1


@helper
def sorted_quantile(work: FloatArray, count: int, probability: float) -> float:
    if not count:
        return np.nan
    position = probability * (count - 1)
    below = int(position)
    return work[below] + (position - below) * (work[min(below + 1, count - 1)] - work[below])


@kernel
def _profiles(y: FloatArray, short: int, whole: int, has_long: bool) -> FloatArray:
    profiles = np.full((len(y) + whole + 1, PROFILES), np.nan)
    profiles[:, FLAT] = 0.0
    work = np.empty((2, 8))
    for phase in range(short):
        _follow_phase(
            y, phase, short, profiles, (SHORT_LAST, SHORT_FAST, SHORT_SLOW, SHORT_MEDIAN), 0.25, 0.06, 7, work
        )
    for phase in range(whole if has_long else 0):
        _follow_phase(y, phase, whole, profiles, (LONG_LAST, LONG_FAST, LONG_SLOW, LONG_MEDIAN), 0.35, 0.1, 5, work)
    return profiles


@helper
def _follow_phase(
    y: FloatArray,
    phase: int,
    period: int,
    profiles: FloatArray,
    columns: tuple[int, int, int, int],
    fast_rate: float,
    slow_rate: float,
    kept: int,
    work: FloatArray,
) -> None:
    last, fast, slow, median, seen = np.nan, np.nan, np.nan, np.nan, 0
    latest, ordered = work[0], work[1]
    for place in range(phase, len(profiles) - period, period):
        if place < len(y) and not np.isnan(y[place]):
            last = y[place]
            fast = fast + max(fast_rate, 1 / (seen + 1)) * (last - fast) if seen else last
            slow = slow + max(slow_rate, 1 / (seen + 1)) * (last - slow) if seen else last
            count = min(seen, kept)
            if seen >= kept:
                count, leaving = kept - 1, latest[seen % kept]
                for rank in range(count):
                    ordered[rank] = ordered[rank + 1] if ordered[rank] >= leaving else ordered[rank]
            latest[seen % kept] = last
            median = sorted_quantile(ordered, insert_sorted(ordered, count, last), 0.5)
            seen += 1
        row = place + period
        profiles[row, columns[0]], profiles[row, columns[1]] = last, fast
        profiles[row, columns[2]], profiles[row, columns[3]] = slow, median


@kernel
def _drifts(y: FloatArray, profiles: FloatArray, block: int) -> FloatArray:
    drifts = np.empty((len(y) + 1, PROFILES, 4))
    drifts[0] = np.nan
    rates = (1.0, 1 / max(2.0, block / 6), 1 / block, 1 / (4 * block))
    seen = np.zeros(PROFILES)
    for place in range(len(y)):
        for profile in range(PROFILES):
            miss = y[place] - profiles[place, profile]
            if np.isnan(miss):
                for span in range(4):
                    drifts[place + 1, profile, span] = drifts[place, profile, span]
                continue
            seen[profile] += 1
            share = 1 / seen[profile]
            for span in range(4):
                before = drifts[place, profile, span] if share < 1 else miss
                drifts[place + 1, profile, span] = before + max(rates[span], share) * (miss - before)
    return drifts


@kernel
def _tallies(y: FloatArray, drifts: FloatArray) -> FloatArray:
    tallies = np.zeros((len(y) + 1, _TALLIES))
    tallies[0, LOWEST], tallies[0, HIGHEST] = np.inf, -np.inf
    for place in range(len(y)):
        row, value = place + 1, y[place]
        for column in range(_TALLIES):
            tallies[row, column] = tallies[place, column]
        if np.isnan(value):
            tallies[row, GAP] += 1
            continue
        tallies[row, GAP] = 0
        tallies[row, TOTAL] += value
        tallies[row, COUNT] += 1
        tallies[row, LOWEST] = min(tallies[row, LOWEST], value)
        tallies[row, HIGHEST] = max(tallies[row, HIGHEST], value)
        tallies[row, SALES] += value != 0
        tallies[row, SINCE_FALL] = (
            0 if value < drifts[place, FLAT, LATEST] - 1e-12 * abs(value) else tallies[row, SINCE_FALL] + 1
        )
        if value != 0 and tallies[row, ZERO_RUN] < tallies[place, COUNT]:  # zeros before a launch don't count
            tallies[row, LONGEST_ZERO_RUN] = max(tallies[row, LONGEST_ZERO_RUN], tallies[row, ZERO_RUN])
        tallies[row, ZERO_RUN] = tallies[row, ZERO_RUN] + 1 if value == 0 else 0
        if tallies[place, COUNT]:
            tallies[row, ROUGHNESS] += abs(value - drifts[place, FLAT, BLOCK])
            is_same = abs(value - drifts[place, FLAT, LATEST]) <= 1e-12 * abs(value)
            tallies[row, SAME_RUN] = tallies[row, SAME_RUN] + 1 if is_same else 0
    return tallies
