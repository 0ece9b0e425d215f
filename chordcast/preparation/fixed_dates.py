"""Dates such as Christmas, on which a daily or finer series departs from its usual course every year."""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.periods import Nights, dates_of_year, day_numbers, shared_by_times
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.distribution import Distribution
from chordcast.preparation.month_days import ratios
from chordcast.preparation.shape import is_slow, key_means, shape_of
from chordcast.series import Series, TimeArray

_HALF_WINDOW_DAYS = 35
_DEVIATIONS, _DEVIATIONS_BESIDE = 4.5, 2.5
_DATES, _MOST_DOUBT = 12 * 31, 0.25
_BEFORE, _AFTER = ((np.arange(_DATES) + step) % _DATES for step in (-1, 1))


def remove_fixed_dates(series: Series) -> Change | None:
    from chordcast.numerics.medians import quantile, running_median

    if series.times is None or (series.period_days or 7) >= 2 or len(series) * (series.period_days or 0) < 367:
        return None
    if is_slow(series):
        return None
    shape, (dates, days, date_of_day) = shape_of(series), _calendar(series.times, len(series))
    means, counts = key_means(days, shape.adjusted, len(date_of_day))
    daily = np.where(counts > 0, means, np.nan)
    rest = daily - running_median(daily, _HALF_WINDOW_DAYS)
    effects, years = key_means(date_of_day, rest, _DATES)
    scatter = key_means(date_of_day, (rest - effects[date_of_day]) ** 2, _DATES)[0] * years / np.maximum(years - 1, 1)
    noise = (quantile(np.abs(rest), 0.7) / 1.036) ** 2
    # A date must stand out from the usual noise, and from its own scatter over the years.
    scores = np.abs(effects) * np.sqrt(years / np.maximum(np.maximum(scatter, noise), 1e-24))
    kept = (scores > _DEVIATIONS) & (years > 1)
    if not np.count_nonzero(kept):
        return None
    # A cycle of four weeks also comes back on nearly the same dates.
    beside = key_means(np.tile(date_of_day, 2), np.r_[np.roll(rest, 28), np.roll(rest, -28)], _DATES)[0]
    kept &= ~(beside * effects > 0.6 * effects**2)
    if not kept.any():
        return None
    # One year does for a neighbour, or a lull that has just come again would be forecast to end at once.
    for _ in range(7):
        kept |= (kept[_BEFORE] | kept[_AFTER]) & (scores > _DEVIATIONS_BESIDE)
    stepped = (effects * kept)[dates]
    patterns = (stepped, Nights.of(series.times).eased(stepped))
    pattern = min(patterns, key=lambda each: np.nansum(np.diff(shape.adjusted - each[: len(series)]) ** 2))
    change = pattern_removed(series, ratios(series, shape, pattern) if shape.is_ratio else pattern, shape.is_ratio)
    ahead = dates[len(series) :]
    chance = kept[ahead] * _chance(effects[ahead], years[ahead], rest[~kept[date_of_day]]) if kept[ahead].any() else 0.0

    def undo(plain: Distribution) -> Distribution:
        dated = change.undo(plain) if change.undo else plain
        return dated.doubting(dated.median - plain.median, chance)

    return replace(change, undo=undo)


@shared_by_times
def _calendar(times: TimeArray, length: int) -> tuple[IntArray, IntArray, IntArray]:
    """Each period's date of the year; each past period's day, from the first; and each of those days' date."""
    dates, days = dates_of_year(times), day_numbers(times[:length])
    days = np.maximum(days - days[0], 0)
    date_of_day = np.zeros(days.max() + 1, dtype=int)
    date_of_day[days] = dates[:length]
    return dates, days, date_of_day


def _chance(effects: FloatArray, years: FloatArray, others: FloatArray) -> FloatArray:
    """That a date stands out only because spikes, as common as they are on the other days, fell on it every year."""
    as_large = (others * effects[:, None] > effects[:, None] ** 2 / 2).sum(axis=1) / max(len(others), 1)
    coincidences = 365 * as_large**years
    return np.minimum(coincidences / (1 + coincidences), _MOST_DOUBT)
