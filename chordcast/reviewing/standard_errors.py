"""Each error in units of its own interval, which makes it about standard normal when the intervals hold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from chordcast.arrays import BoolArray, FloatArray
from chordcast.reviewing.forecast_table import FORECAST

_LARGEST_SMALL_COUNT = 5
_DEEPEST_FALL = 0.01


def standard_errors(rows: pd.DataFrame, levels: Sequence[str], is_skewed: bool = True) -> pd.Series:
    """Positive where the actual is above the forecast, by the last of these levels that a row has, or else NaN.

    Unless `is_skewed`, both sides have one unit, so that errors which cancel out still do.
    """
    errors = np.full(len(rows), np.nan)
    for level in levels:
        with np.errstate(all="ignore"):
            by_this = _in_half_widths(rows, level, is_skewed) * special.ndtri(0.5 + float(level) / 200)
        errors = np.where(np.isnan(by_this), errors, by_this)
    return pd.Series(errors, rows.index)


def is_clear_of_zero(rows: pd.DataFrame, level: str) -> BoolArray:
    """Where it makes sense to speak of an error as a proportion."""
    return rows[f"lo-{level}"].to_numpy() > _LARGEST_SMALL_COUNT * _is_whole(rows)


def _is_whole(rows: pd.DataFrame) -> BoolArray:
    return (rows["y"] % 1 == 0).groupby(rows["series"]).transform("all").to_numpy()


def _in_half_widths(rows: pd.DataFrame, level: str, is_skewed: bool) -> FloatArray:
    y, point, lower, upper = (rows[name].to_numpy() for name in ("y", FORECAST, f"lo-{level}", f"hi-{level}"))
    is_whole = _is_whole(rows)
    # An interval of no width must not make rounding a surprise, nor one more sale of a slow seller.
    least = np.maximum(np.where(is_whole, 1.0, 1e-6 * np.maximum(np.abs(y), np.abs(point))), 1e-300)
    # Where zero is likely, so is a sale of a size that the series has seen before.
    upper = np.where((lower == 0) & (rows["large"] > upper), rows["large"], upper)
    above, below = np.maximum(upper - point, least), np.maximum(point - lower, least)
    if not is_skewed:
        return 2 * (y - point) / (above + below)
    # What can't fall below zero rises in proportion.
    base = point + np.where(is_whole, 1.0, 0.1 * above)
    rise = np.where(lower >= 0, np.log1p((y - point) / base) / np.log1p(above / base), (y - point) / above)
    # It falls in proportion as far as its interval says so: by the Box-Cox power that makes that symmetric.
    up, down = np.log1p(above / point), -np.log1p(-below / point)
    power = pd.Series(2 * (down - up) / (up**2 + down**2), rows.index).groupby(rows["series"]).transform("median")
    power = power.fillna(1.0).clip(0, 1).to_numpy()
    bent = -special.boxcox(np.maximum(y / point, _DEEPEST_FALL), power) / special.boxcox(1 - below / point, power)
    fall = np.where(
        is_clear_of_zero(rows, level) & (y < lower), np.fmin(bent, (y - point) / below), (y - point) / below
    )
    return np.where(y < point, fall, rise)
