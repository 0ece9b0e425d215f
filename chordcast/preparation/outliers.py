"""Typos, one-off spikes, shocks that have passed, and a last period that is unfinished or freakish.

A point is set aside only if it is far from what its neighbours and the other cycles suggest, the difference matters,
the series went back to where it was, and nothing like it happens often or at the same time of year.
"""

import math

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.preparation.change import Change, set_aside
from chordcast.preparation.shape import Shape, has_off_season, is_slow, periods_a_year, runs_of, shape_of
from chordcast.series import Series

_FEWEST_POINTS = 8
_SPIKE_DEVIATIONS, _EDGE_DEVIATIONS, _LAST_DEVIATIONS = 6.0, 2.0, 2.5
_MATERIAL, _LARGE, _GROSS = math.log(1.4), math.log(2.2), math.log(8)
_NOISE_POINTS = 60
_FEWEST_PEERS, _PEER_SHARE = 3, 0.004
_RECURRING_SHARE = 0.4
_MOST_SHARE = 0.25
_MOST_EVENTS = 50
_FEAST_LEEWAY = 0.02  # of a year, or one period
_NEAR_CYCLES = np.array([-3, -2, -1, 1, 2, 3, 4, 5])


def set_aside_outliers(series: Series) -> Change | None:
    from chordcast.numerics.medians import running_median

    if len(series.seen) < _FEWEST_POINTS or is_slow(series):
        return None
    shape = shape_of(series)
    level, known = shape.level, shape.level[series.observed]
    span = float(known.max() - known.min())
    # A median of few points is often the point itself, which would hide the noise.
    least_noise = _noise(known[1:] - known[:-1]) / math.sqrt(2)
    if span <= _SPIKE_DEVIATIONS * least_noise or not _matters(shape, span, _MATERIAL):
        return None
    events = [
        event
        for half in _half_windows(series, shape)
        for event in _passed_events(series, shape, level - running_median(level, half), half, least_noise)
    ]
    if not events:
        return None
    flagged = np.zeros((2, len(series)), dtype=bool)
    for start, end in events:
        flagged[int(end - start > 2), start:end] = True
    flagged[0] &= ~flagged[1]
    points = flagged.any(axis=0) & series.observed
    if not 0 < points.sum() <= _MOST_SHARE * series.observed.sum():
        return None
    repairs = (set_aside(series, flagged[0], "outlier"), set_aside(series, flagged[1], "shock"))
    return Change(series.forgetting(points), repairs=repairs)


def set_aside_last_point(series: Series) -> Change | None:
    """Nothing after it can show whether it is a new level. A day or more is more often unfinished, or a one-off."""
    if (
        len(series.seen) < _FEWEST_POINTS
        or (series.period_days or 1) < 0.9
        or is_slow(series)
        or has_off_season(series)
    ):
        return None
    shape, places = shape_of(series), series.observed.nonzero()[0]
    *latest, newest = shape.level[places[-4:]].tolist()
    error, step = newest - sorted(latest)[1], newest - latest[-1]
    size = abs(error) * (step * math.copysign(1, error) > 0.5 * abs(error))
    if not _matters(shape, size, _MATERIAL):
        return None
    level, errors = shape.level[places], np.full(len(series), np.nan)
    errors[places[3:]] = level[3:] - np.sort([level[:-3], level[1:-2], level[2:-1]], axis=0)[1]
    noise = _noise(errors[places[3:-1]][-max(_NOISE_POINTS, round(shape.period)) :])
    if not _is_freak(series, shape, size, error < 0, noise) or _recurs(series, shape, errors, places[-1]):
        return None
    if _peers(errors[-max(2 * _NOISE_POINTS, 8 * round(shape.period)) :] * np.sign(error), 0.8 * size) > _FEWEST_PEERS:
        return None
    last, side = np.arange(len(series)) == places[-1], "below" if error < 0 else "above"
    message = f"Its last point lies far {side} the rest and was set aside. If it is a new level, give --repair none."
    repair = set_aside(series, last, "partial_period" if error < 0 and shape.is_ratio else "outlier")
    return Change(series.forgetting(last), repairs=(repair,), remarks=(("recent_jump", message),))


def _is_freak(series: Series, shape: Shape, size: float, is_fall: bool, noise: float) -> bool:
    """Forecasting from a period earlier costs little, and from a false level much: a large move needs less proof."""
    if not series.seasons:
        # Yearly series do leap to new levels.
        return size > _SPIKE_DEVIATIONS * noise and _matters(shape, size, _LARGE if is_fall else 2 * _LARGE)
    if shape.is_ratio and size > _LARGE:
        return size > _LAST_DEVIATIONS * noise
    return size > _SPIKE_DEVIATIONS * noise * (1 if is_fall else 3) and _matters(shape, size, _MATERIAL)


def _half_windows(series: Series, shape: Shape) -> list[int]:
    """A narrow one finds spikes, and a wide one shocks. A bump of years in yearly data is no shock."""
    year = periods_a_year(series)
    if not series.seasons or not year:
        return [3]
    return [3, round(1.5 * year if year <= 13 else year / 2 if year < 100 else min(year / 4, 13 * series.seasons[0]))]


def _passed_events(
    series: Series, shape: Shape, residuals: FloatArray, half: int, least_noise: float
) -> list[tuple[int, int]]:
    from chordcast.numerics.medians import quantile

    largest = float(np.fmax.reduce(np.abs(residuals)))
    if not largest > _SPIKE_DEVIATIONS * least_noise or not _matters(shape, largest, _MATERIAL):
        return []
    noise = max(_noise(residuals), least_noise)
    if not largest > _SPIKE_DEVIATIONS * noise:
        return []
    places = series.observed.nonzero()[0]
    known = shape.level[places]
    # Sales start and end steeply around an off-season, on dates that vary.
    events, least = [], _GROSS if has_off_season(series) else _MATERIAL if series.seasons else _LARGE
    for sign in (1, -1):
        away = sign * residuals[places]
        if not np.count_nonzero(away > _SPIKE_DEVIATIONS * noise):
            continue
        starts, ends = runs_of(away > _EDGE_DEVIATIONS * noise)
        peaks = np.maximum.reduceat(away, starts)
        for event in np.argsort(-peaks)[:_MOST_EVENTS]:
            start, end, size = starts[event], ends[event], peaks[event]
            if size <= _SPIKE_DEVIATIONS * noise or not _matters(shape, size, least):
                break
            if np.count_nonzero(peaks > size / 2) > max(_FEWEST_PEERS, _PEER_SHARE * len(places)) and size < _GROSS:
                break
            if start == 0 or end + min(end - start, 2) > len(places):
                continue
            peak, reach = start + int(np.argmax(away[start:end])), max(min(end - start, half), 2)
            before, after = quantile(known[max(start - reach, 0) : start]), quantile(known[end : end + reach])
            has_passed = abs(after - before) < size / 2 < min(sign * (known[peak] - side) for side in (before, after))
            # With under three cycles, the season is little more than one other point, which may be the odd one.
            around = quantile(shape.values[places[max(start - reach, 0) : end + reach]])
            is_plain = len(series) >= 3 * shape.period or sign * (shape.values[places[peak]] - around) > size / 3
            if has_passed and is_plain and not _may_be_seasonal(series, shape, residuals, places[peak]):
                events.append((places[start], places[end - 1] + 1))
    return events


def _noise(residuals: FloatArray) -> float:
    """A standard deviation that a quarter of wild points can't inflate much."""
    from chordcast.numerics.medians import quantile

    return quantile(np.abs(residuals), 0.7) / 1.036


def _matters(shape: Shape, size: float, least_ratio: float) -> bool:
    """A ratio says little of a series that moves little beside its level, or has negative values."""
    return (shape.is_ratio and size > least_ratio) or size > shape.spread * (5 if shape.is_ratio else 1.5)


def _peers(away: FloatArray, size: float) -> int:
    return len(runs_of(away > size)[0])


def _may_be_seasonal(series: Series, shape: Shape, residuals: FloatArray, place: int) -> bool:
    """A peak at a time of year seen only once may be that time's own, unless it is gross."""
    year, size = periods_a_year(series), abs(residuals[place])
    is_alone = bool(year and year >= 4 and place < year and place + year >= len(series))
    if is_alone and year and len(series) + series.horizon > place + 0.95 * year:
        return not shape.is_ratio or size < _GROSS
    return _recurs(series, shape, residuals, place)


def _recurs(series: Series, shape: Shape, residuals: FloatArray, place: int) -> bool:
    """Whether a good share of the other cycles, or of the other years around this date, went half as far."""
    sign, size = np.sign(residuals[place]), abs(residuals[place])

    def often(heights: FloatArray, cycle: float, leeway: int, least: float) -> bool:
        others = place - np.round(_NEAR_CYCLES * cycle).astype(int)
        near = others[:, None] + np.arange(-leeway, leeway + 1)
        found = np.where((near >= 0) & (near < len(series)), heights[np.clip(near, 0, len(series) - 1)], np.nan)
        seen, alike = ~np.isnan(found).all(axis=1), (sign * found >= least).any(axis=1)
        # A pattern that has just changed shows in the next cycle alone.
        is_new = not leeway and alike[np.abs(_NEAR_CYCLES) == 1].any()
        return bool(is_new or alike.sum() >= max(_RECURRING_SHARE * seen.sum(), 1))

    heights = residuals + shape.seasonal
    if shape.period > 1 and often(heights, shape.period, 0, sign * heights[place] - size / 3):
        return True
    year = periods_a_year(series)
    return bool(year and year >= 4 and often(residuals, year, max(round(_FEAST_LEEWAY * year), 1), 0.6 * size))
