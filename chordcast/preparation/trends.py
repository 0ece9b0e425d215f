"""A line, a steady rate of growth or a season that the history follows closely, and the members would hedge on."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.shape import deviation, effective_count, is_slow, key_means, shape_of
from chordcast.series import Series

_FEWEST_POINTS = 6
_EXACT = 0.01  # the noise, as a share of the usual change from one period to the next
_STEADY_POINTS, _STEADY_POINTS_OF_A_FALL = 30, 12
_STEADY_RISE = 35.0  # over the history, in standard deviations of the noise
_MOST_CORRELATION = 0.35
_MOST_GROWTH = 10.0
_SLOPE_DOUBT = 0.2  # real trends bend, however steady they have been


def remove_steady_course(series: Series) -> Change | None:
    if len(series.seen) < _FEWEST_POINTS or is_slow(series):
        return None
    y, seen = series.known, series.seen
    if _is_plainly_noisy(series) or seen.min() == seen.max():
        return None
    whole = [int(season) for season in series.seasons if season % 1 == 0 and len(seen) >= 2 * season + 2]
    readings = [(False, y, 1.0), *([(True, np.log(y), np.exp(np.log(seen).mean()))] if seen.min() > 0 else [])]
    fits = [(is_ratio, z, size, *_fit(z, max(whole, default=1), len(series.scale))) for is_ratio, z, size in readings]
    is_ratio, z, _, slope, seasonal, rest = min(
        fits, key=lambda fit: fit[2] * deviation(fit[5]) * (1.2 if fit[0] else 1)
    )
    noise, steps = deviation(rest), np.arange(len(series.scale)) - len(series) + 1.0
    is_exact = noise < _EXACT * np.abs(np.diff(z[series.observed])).mean()
    is_long = len(seen) >= (_STEADY_POINTS if slope > 0 else _STEADY_POINTS_OF_A_FALL)
    is_steady = is_long and abs(slope) * len(series) > _STEADY_RISE * noise
    if not is_exact and not (is_steady and effective_count(rest)[1] < _MOST_CORRELATION):
        return None
    course = (seasonal if is_exact else 0) + slope * steps
    if is_ratio and slope > 0:
        # Growth that goes on compounding is absurd, so far ahead it turns into a line.
        beyond = slope * np.maximum(steps - min(len(series), np.log(_MOST_GROWTH) / slope), 0)
        course = course - beyond + np.log1p(beyond)
    change = pattern_removed(series, np.exp(np.clip(course, -50, 50)) if is_ratio else course, is_ratio)
    if is_exact:
        return change
    doubt = _SLOPE_DOUBT * abs(slope) * steps[len(series) :]
    doubt = np.minimum(doubt, 0.4) * change.series.values[-1] if is_ratio else doubt
    return change.then(Change(change.series, lambda distribution: distribution.stretched(1.0, doubt)))


def _is_plainly_noisy(series: Series) -> bool:
    """A quick look that spares most series the fits."""
    from chordcast.numerics.medians import quantile

    shape = shape_of(series)
    span, level = np.fmax.reduce(shape.values) - np.fmin.reduce(shape.values), shape.level[series.observed]
    return bool(quantile(np.abs(level[1:] - level[:-1])) > 1.3 * span / _STEADY_RISE)


def _fit(z: FloatArray, period: int, periods: int) -> tuple[float, FloatArray, FloatArray]:
    """By least squares: the slope, each period's seasonal term, and the history's residuals."""
    phases = np.arange(periods) % period
    past, time = phases[: len(z)], np.where(np.isnan(z), np.nan, np.arange(len(z)))
    time_means, means = key_means(past, time, period)[0], key_means(past, z, period)
    time, within = time - time_means[past], z - means[0][past]
    slope = float(np.nansum(time * within) / max(np.nansum(time * time), 1e-300))
    seasonal, seen = means[0] - slope * time_means, means[1] > 0
    return slope, np.where(seen, seasonal - seasonal[seen].mean(), 0)[phases], within - slope * time
