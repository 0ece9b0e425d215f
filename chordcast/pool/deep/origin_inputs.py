"""What the network is told once for each origin: how well each profile has lately done, and the series' habits."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper
from chordcast.pool.deep import trace as tr
from chordcast.pool.deep.trace import Trace, mean_between, value_at

_RECORDS = 8  # of each profile
_SAMPLE = 56  # points looked at in a window, however long it is
_LUCK = 0.3  # of matching one sale
ORIGIN_INPUTS = tr.PROFILES * (_RECORDS + 2) + 22 + 18 + 28


@helper
def squash(x: float) -> float:
    """Like asinh, and cheaper: nearly the identity around 0, and never beyond 8 in size."""
    size = min(abs(x), 1e8)
    root = np.sqrt(np.sqrt(1 + size))
    return 0.0 if np.isnan(x) else np.copysign(min(8 * (1 - 1 / np.sqrt(root)), 8.0), x)


@helper
def log_ratio(size: float, unit: float) -> float:
    """Like half the logarithm of size / unit, and bounded."""
    root = np.sqrt(np.sqrt(size / unit))
    return 0.0 if np.isnan(root) else 4 - 8 / (root + 1)


@helper
def stride_for(window: int, short: int) -> int:
    """A step that samples a window at all phases of the short season."""
    stride = (window // _SAMPLE) | 1
    return stride + 2 if stride > 1 and short % stride == 0 else stride


@helper
def describe_origin(trace: Trace, origin: int, out: FloatArray, records: FloatArray) -> float:
    """Fill `out`, but for its last nine places, and give the unit: the typical error of the best profile."""
    unit = np.inf
    for profile in range(tr.PROFILES):
        shown = _record(trace, origin, profile, records[profile])
        if profile != tr.FLAT and not np.isnan(records[tr.FLAT, 2]):
            # Among rare sales, a profile that has been tried on a few points may have matched them all by luck.
            for number in range(_RECORDS - 1):
                records[profile, number] += _LUCK**shown * records[tr.FLAT, 2]
        latest, usual, lasting = records[profile, 0], records[profile, 1], records[profile, 2]
        usual = lasting if np.isnan(usual) else usual
        error = 0.15 * (usual if np.isnan(latest) else latest) + 0.55 * usual + 0.3 * lasting
        unit = error if error < unit else unit
    count, level = trace.tallies[origin, tr.COUNT], trace.drifts[origin, tr.FLAT, tr.BLOCK]
    roughness = trace.tallies[origin, tr.ROUGHNESS] / count
    is_idle = trace.tallies[origin, tr.SAME_RUN] > 2 * trace.block
    unit = (unit if np.isfinite(unit) else roughness) + (0.1 if is_idle else 0.004) * roughness
    unit += abs(level) * (1e-9 + 0.3 * 0.5 ** min(count, 60.0)) + 1e-150

    place = 0
    for profile in range(tr.PROFILES):
        for number in range(_RECORDS - 1):
            out[place + number] = log_ratio(records[profile, number], unit)
        out[place + 7] = 0.0 if np.isnan(records[profile, 7]) else 2 * records[profile, 7]
        for span in (tr.BLOCK, tr.LASTING):
            out[place + 6 + span] = squash(trace.drifts[origin, profile, span] / unit)
        place += _RECORDS + 2
    for profile, depth in ((tr.SHORT_SLOW, 10), (tr.LONG_MEDIAN, 6), (tr.FLAT, 6)):
        for back in range(1, depth + 1):
            expected = level if profile == tr.FLAT else trace.profiles[max(origin - back, 0), profile]
            out[place] = squash((value_at(trace, origin - back, origin) - expected) / unit)
            place += 1
    for blocks, depth in ((1, 8), (4, 6), (16, 4)):
        size = blocks * trace.block
        for back in range(depth):
            out[place] = squash((mean_between(trace, origin - (back + 1) * size, origin - back * size) - level) / unit)
            place += 1
    _habits(trace, origin, unit, out[place:])
    return unit


@helper
def _record(trace: Trace, origin: int, profile: int, out: FloatArray) -> int:
    """A profile's errors over three windows; over the second, after three drifts; their bulk, and their lean.

    Gives the number of points in the widest window at which either it or the series was not zero.
    """
    shown = 0
    for number, blocks in enumerate((1, 6, 30)):
        window = blocks * trace.block
        count, plain, latest, brief, block, roots, lean = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for place in range(origin - 1, max(origin - window, 0) - 1, -stride_for(window, trace.short)):
            miss = trace.y[place] - trace.profiles[place, profile]
            if np.isnan(miss + trace.drifts[place, profile, tr.LATEST]):
                continue
            error = miss - trace.drifts[place, tr.FLAT, tr.LASTING] if profile == tr.FLAT else miss
            count, plain = count + 1, plain + abs(error)
            shown += number == 2 and (miss != 0 or trace.y[place] != 0)
            if number == 1:
                latest += abs(miss - trace.drifts[place, profile, tr.LATEST])
                brief += abs(miss - trace.drifts[place, profile, tr.BRIEF])
                block += abs(miss - trace.drifts[place, profile, tr.BLOCK])
                roots += np.sqrt(abs(error))
                lean += error / (abs(error) + 1e-9 * abs(trace.y[place]) + 1e-300)
        share = 1 / count if count > min(number, 1) else np.nan
        out[number] = plain * share
        if number == 1:
            out[3], out[4], out[5] = latest * share, brief * share, block * share
            out[6], out[7] = (roots * share) ** 2, lean * share
    return shown


@helper
def _habits(trace: Trace, origin: int, unit: float, out: FloatArray) -> None:
    finest, repeats = np.inf, 0.0
    for number, blocks in enumerate((1, 6, 30)):
        window = min(blocks * trace.block, origin)
        seen, zeros, repeats = 0, 0, 0.0
        for place in range(origin - 1, origin - window - 1, -stride_for(window, trace.short)):
            value = trace.y[place]
            change = abs(value - trace.drifts[place, tr.FLAT, tr.LATEST])
            seen, zeros = seen + (not np.isnan(value)), zeros + (value == 0)
            if change <= 1e-12 * abs(value):
                repeats += 1
            elif change < finest:
                finest = change
        known = trace.tallies[origin, tr.COUNT] - trace.tallies[origin - window, tr.COUNT]
        out[number], out[3 + number] = 2 * zeros / max(seen, 1), 2 - 2 * known / window
        repeats /= max(seen, 1)
    tallies = trace.tallies[origin]
    out[6], out[7], out[8] = 2 * repeats, squash(finest / unit), 1.0 * (tallies[tr.LOWEST] >= 0)
    for number, tally in enumerate((tr.ZERO_RUN, tr.LONGEST_ZERO_RUN, tr.SAME_RUN)):
        out[9 + number] = squash(tallies[tally] / trace.block)
    out[12] = squash(tallies[tr.GAP])
    out[13] = log_ratio(min(tallies[tr.COUNT] / trace.block, 60.0), 15.0)
    out[14] = min(origin / trace.long, 6.0) / 3 if trace.long else -1.0
    out[15] = log_ratio(trace.short, 12.0)
    out[16] = log_ratio(trace.long / trace.short, 20.0) if trace.long else 0.0
    out[17] = log_ratio(tallies[tr.ROUGHNESS] / tallies[tr.COUNT], unit)
    out[18] = 1.0 * (trace.short == 1)
