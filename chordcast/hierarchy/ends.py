"""Series that have ended. In a hierarchy their forecast is exactly zero, so that reconciling can't revive them."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.series import Series

_FEWEST_PERIODS, _FEWEST_DAYS = 4, 42
_MOST_CHANCE = 0.002
_LONGER_THAN_ANY_LULL = 1.5
_FADED = 0.25  # of the level before the zeros


def has_faded_out(series: Series, mean: FloatArray) -> bool:
    """Whether the history ends in a run of zeros too long for chance, and its own forecast expects no return."""
    values = series.values[series.observed]
    sales = np.flatnonzero(values)
    if not len(sales):
        return len(values) >= _FEWEST_PERIODS and not mean.any()
    run, selling = len(values) - 1 - sales[-1], values[sales[0] : sales[-1] + 1]
    longest_lull = np.diff(sales, prepend=-1).max() - 1
    fewest = max(_FEWEST_PERIODS, _FEWEST_DAYS / (series.period_days or np.inf))
    if run < fewest or run <= _LONGER_THAN_ANY_LULL * longest_lull:
        return False
    # Laplace's rule of succession, since the rate of sales is itself uncertain.
    earlier = np.arange(min(run, 1000))
    chance = np.prod((len(selling) - len(sales) + 1 + earlier) / (len(selling) + 2 + earlier))
    return bool(chance < _MOST_CHANCE and np.abs(mean).max() < _FADED * np.abs(selling).mean())
