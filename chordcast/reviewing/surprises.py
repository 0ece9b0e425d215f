"""Actuals far outside their intervals, and series that are persistently too high or too low.

Both rest on each error in units of its own interval, which is about standard normal when the intervals hold.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from chordcast.arrays import BoolArray, FloatArray
from chordcast.reviewing.forecast_table import FORECAST

FALSE_DISCOVERY_RATE = 0.05
FEWEST_POINTS_FOR_BIAS = 6
# Real errors have heavier tails than the normal's.
_TAIL_DEGREES = 30
_MOST_WIDENING = 1.5
_POINTS_TO_JUDGE_WIDTH, _SERIES_TO_JUDGE_OFFSETS = 100, 30
_SHARE_ON_ONE_SIDE = 0.75
_LEAST_OFFSET_VARIANCE = 0.1
_LEEWAY = 1.5  # for a variance that is estimated from few points


def standard_errors(rows: pd.DataFrame, levels: Sequence[str], is_skewed: bool = True) -> FloatArray:
    """Positive where the actual is above the forecast, by each row's widest interval. NaN where it has none.

    Unless `is_skewed`, both sides have one unit, so that errors which cancel out still do.
    """
    errors = np.full(len(rows), np.nan)
    for level in levels:
        by_this = _in_half_widths(rows, level, is_skewed) * special.ndtri(0.5 + float(level) / 200)
        errors = np.where(np.isnan(by_this), errors, by_this)
    return errors


def _in_half_widths(rows: pd.DataFrame, level: str, is_skewed: bool) -> FloatArray:
    y, point, lower, upper = (rows[name].to_numpy() for name in ("y", FORECAST, f"lo-{level}", f"hi-{level}"))
    is_whole = (rows["y"] % 1 == 0).groupby(rows["series"]).transform("all").to_numpy()
    # An interval of no width must not make rounding a surprise, nor one more sale of a slow seller.
    least = np.maximum(np.where(is_whole, 1.0, 1e-6 * np.maximum(np.abs(y), np.abs(point))), 1e-300)
    # Where zero is likely, so is a sale of a size that the series has seen before.
    upper = np.where(lower == 0, np.fmax(upper, rows["large"].to_numpy()), upper) + 0 * upper
    above, below = np.maximum(upper - point, least), np.maximum(point - lower, least)
    with np.errstate(all="ignore"):
        if not is_skewed:
            return 2 * (y - point) / (above + below)
        # What can't fall below zero rises in proportion, more readily than it falls.
        base = point + np.where(is_whole, 1.0, 0.1 * above)
        rise = np.log1p((y - point) / base) / np.log1p(above / base)
        return np.where(y < point, (y - point) / below, np.where(lower >= 0, rise, (y - point) / above))


def chances(errors: FloatArray) -> FloatArray:
    """Of an error at least this large either way. Intervals that are too narrow all round are widened first."""
    known = errors[~np.isnan(errors)]
    spread = np.quantile(np.abs(known), 0.8) / special.ndtri(0.9) if len(known) >= _POINTS_TO_JUDGE_WIDTH else 1.0
    return 2 * special.stdtr(_TAIL_DEGREES, -np.abs(errors) / np.clip(spread, 1.0, _MOST_WIDENING))


def discoveries(probabilities: FloatArray, rate: float = FALSE_DISCOVERY_RATE) -> BoolArray:
    """Benjamini and Hochberg's rule: of those chosen, about `rate` are expected to be chance."""
    ordered = np.sort(probabilities[~np.isnan(probabilities)])
    passing = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return probabilities <= (passing[-1] if len(passing) else -1.0)


def persistent(rows: pd.DataFrame, levels: Sequence[str]) -> pd.Series:
    """`too high` or `too low`, for the series whose forecasts are.

    One forecast's errors move together, so their mean is far less sure than their number suggests. Whatever part of
    the promised variance doesn't show from one point to the next is taken to be an offset that they share by chance.
    """
    error, series = pd.Series(standard_errors(rows, levels, is_skewed=False), rows.index).dropna(), rows["series"]
    middle = error.groupby(series).transform("median")
    groups = error.clip(middle - 3, middle + 3).groupby(series)
    mean, within, count = groups.mean(), groups.var(), groups.size()
    is_judged = count >= FEWEST_POINTS_FOR_BIAS
    usual = 0.0
    if is_judged.sum() >= _SERIES_TO_JUDGE_OFFSETS:
        usual = min(((mean - mean.median()).abs()[is_judged].quantile(0.8) / special.ndtri(0.9)) ** 2, 1.0)
    noise = (groups.diff() ** 2).groupby(series).mean() / 2
    shared = np.maximum(1 - _LEEWAY * noise, max(usual, _LEAST_OFFSET_VARIANCE))
    sizes = (mean.abs() / np.sqrt(shared + within / count)).where(is_judged).to_numpy()
    on_its_side = (error * groups.transform("mean") > 0).groupby(series).mean()
    is_found = discoveries(2 * special.stdtr(_TAIL_DEGREES, -sizes)) & (on_its_side >= _SHARE_ON_ONE_SIDE)
    return (mean[is_found] > 0).map({True: "too low", False: "too high"}).astype(object)
