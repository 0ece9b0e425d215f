"""Actuals far outside their intervals, and series that are persistently too high or too low."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from chordcast.arrays import BoolArray, FloatArray
from chordcast.reviewing.forecast_table import FORECAST
from chordcast.reviewing.standard_errors import is_clear_of_zero, standard_errors

FALSE_DISCOVERY_RATE = 0.05
FEWEST_POINTS_FOR_BIAS = 6
# Real errors have heavier tails than the normal's, and a spread that is estimated makes them heavier still.
_TAIL_DEGREES, _HINDSIGHT_DEGREES = 30, 20
_MOST_WIDENING = 1.5
_POINTS_TO_JUDGE_WIDTH, _SERIES_TO_JUDGE_OFFSETS = 100, 30
_POINTS_FOR_HINDSIGHT, _SERIES_FOR_A_COMMON_MOVE = 14, 10
_POINTS_THAT_THE_COLLECTION_IS_WORTH = 60
_GROSS_FACTOR = 4 / 3
_SHARE_ON_ONE_SIDE = 0.75
_LEAST_OFFSET_VARIANCE = 0.1
_LEEWAY = 1.5  # for a variance that is estimated from few points


def chances(rows: pd.DataFrame, levels: Sequence[str]) -> FloatArray:
    """Of an error at least this large either way: by the widest interval, or with hindsight if that is less."""
    sizes = standard_errors(rows, levels).abs()
    # Intervals that are too narrow all round would make every other actual an anomaly.
    spread = sizes.quantile(0.8) / special.ndtri(0.9) if sizes.count() >= _POINTS_TO_JUDGE_WIDTH else 1.0
    foreseen = _two_sided(sizes / np.clip(spread, 1.0, _MOST_WIDENING), _TAIL_DEGREES)
    return np.fmin(foreseen, _with_hindsight(rows, levels)) if levels else foreseen


def _with_hindsight(rows: pd.DataFrame, levels: Sequence[str]) -> FloatArray:
    """An interval allows for the series' drift and for what moves all series, and by now both are known.

    Only a gross error outside the 80% interval, or the one nearest to that, is judged so. The rest are NaN.
    """
    level = min(levels, key=lambda level: abs(float(level) - 80))
    errors, series = standard_errors(rows, [level]).where(is_clear_of_zero(rows, level)), rows["series"]
    periods = errors.groupby(rows["period"])
    own = errors - periods.transform("median").where(periods.transform("count") >= _SERIES_FOR_A_COMMON_MOVE, 0)
    own -= own.groupby(series).transform("median")
    count = own.groupby(series).transform("count")
    spread = (own.abs().groupby(series).transform("quantile", 0.75) / special.ndtri(0.875)).where(
        count >= _POINTS_FOR_HINDSIGHT
    )
    usual = spread.median() if spread.count() >= _POINTS_TO_JUDGE_WIDTH else 1.0
    trust = count / (count + _POINTS_THAT_THE_COLLECTION_IS_WORTH)
    spread = np.sqrt(trust * spread**2 + (1 - trust) * usual**2)
    is_gross = ~(rows["y"] / rows[FORECAST]).between(1 / _GROSS_FACTOR, _GROSS_FACTOR)
    is_outside = ~rows["y"].between(rows[f"lo-{level}"], rows[f"hi-{level}"])
    return _two_sided((own / spread).where(is_gross & is_outside & (own * errors > 0)).abs(), _HINDSIGHT_DEGREES)


def _two_sided(sizes: pd.Series, degrees: int) -> FloatArray:
    return 2 * special.stdtr(degrees, -sizes.to_numpy(float))


def discoveries(probabilities: FloatArray, rate: float = FALSE_DISCOVERY_RATE) -> BoolArray:
    """Benjamini and Hochberg's rule: of those chosen, about `rate` are expected to be chance."""
    ordered = np.sort(probabilities[~np.isnan(probabilities)])
    passing = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return probabilities <= (passing[-1] if len(passing) else -1.0)


def persistent(rows: pd.DataFrame, levels: Sequence[str]) -> pd.Series:
    """`too high` or `too low`, for the series whose forecasts are.

    One forecast's errors move together, so their mean is far less sure than their number suggests. Whatever part of
    the promised variance doesn't show from one point to the next is taken to be an offset that they share by chance,
    until the next night's forecast.
    """
    error, series = standard_errors(rows, levels, is_skewed=False).dropna(), rows["series"]
    middle = error.groupby(series).transform("median")
    groups = error.clip(middle - 3, middle + 3).groupby(series)
    mean, within, count = groups.mean(), groups.var(), groups.size()
    is_judged = count >= FEWEST_POINTS_FOR_BIAS
    usual = 0.0
    if is_judged.sum() >= _SERIES_TO_JUDGE_OFFSETS:
        usual = min(((mean - mean.median()).abs()[is_judged].quantile(0.8) / special.ndtri(0.9)) ** 2, 1.0)
    noise = (groups.diff() ** 2).groupby(series).mean() / 2
    nights = rows["night"].groupby(series).nunique().reindex(count.index)
    shared = np.maximum((1 - _LEEWAY * noise) / nights, max(usual, _LEAST_OFFSET_VARIANCE))
    sizes = (mean.abs() / np.sqrt(shared + within / count)).where(is_judged)
    on_its_side = (error * groups.transform("mean") > 0).groupby(series).mean()
    is_found = discoveries(_two_sided(sizes, _TAIL_DEGREES)) & (on_its_side >= _SHARE_ON_ONE_SIDE)
    return (mean[is_found] > 0).map({True: "too low", False: "too high"}).astype(object)
