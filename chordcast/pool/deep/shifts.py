"""The latest change of level, what the series has held since, and what it has held just now."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.jit import helper
from chordcast.pool.deep.origin_inputs import log_ratio, squash, stride_for
from chordcast.pool.deep.trace import Trace, insert_sorted, mean_between, sorted_quantile

SHIFT_CANDIDATES = 9


@helper
def shift_forecasts(
    trace: Trace, origin: int, unit: float, work: FloatArray, out: FloatArray, described: FloatArray
) -> None:
    """Candidates that are the same for every step, and six numbers that describe the change."""
    span, change = _latest_shift(trace, origin)
    lowest, highest = np.inf, -np.inf
    for back in range(1, 10):
        earlier = _mean_earlier(trace, origin, span, back)
        if not np.isnan(earlier):
            lowest, highest = min(lowest, earlier), max(highest, earlier)
    out[0] = mean_between(trace, origin - span, origin) - change
    for place, window in ((1, span), (4, max(trace.block // 5, 11))):
        count = _sort_latest(trace, origin, window, work)
        for number, probability in enumerate((0.1, 0.5, 0.9)):
            out[place + number] = sorted_quantile(work, count, probability)
    out[7] = sorted_quantile(work, _sort_latest(trace, origin, max(trace.block // 24, 5), work), 0.5)
    out[8] = sorted_quantile(work, _sort_latest(trace, origin, 3 * trace.block, work), 0.5)
    described[0], described[1] = log_ratio(span, trace.block), squash(change / unit)
    described[2], described[3] = log_ratio(out[3] - out[1], unit), log_ratio(out[6] - out[4], unit)
    described[4] = log_ratio(highest - lowest, abs(change) + 0.1 * unit)
    described[5] = log_ratio(span, 10.0)


@helper
def _latest_shift(trace: Trace, origin: int) -> tuple[int, float]:
    """The number of latest points that differ most surely from the same phases before them, and by how much."""
    best, best_change, surest, span = 2, 0.0, 0.0, 2
    while span <= min(12 * trace.block, origin // 2):
        total, count = 0.0, 0
        for back in range(1, 4):
            earlier = _mean_earlier(trace, origin, span, back)
            if not np.isnan(earlier):
                total, count = total + earlier, count + 1
        change = mean_between(trace, origin - span, origin) - total / count
        if abs(change) * np.sqrt(span) > surest * (1 + 1e-6):
            best, best_change, surest = span, change, abs(change) * np.sqrt(span)
        span += max(1, span // 4)
    return best, best_change


@helper
def _mean_earlier(trace: Trace, origin: int, span: int, back: int) -> float:
    stop = origin - back * trace.short * ((span - 1) // trace.short + 1)
    return mean_between(trace, stop - span, stop)


@helper
def _sort_latest(trace: Trace, origin: int, window: int, work: FloatArray) -> int:
    count = 0
    for place in range(origin - 1, max(origin - window, 0) - 1, -stride_for(window, trace.short)):
        count = insert_sorted(work, count, trace.y[place])
    return count
