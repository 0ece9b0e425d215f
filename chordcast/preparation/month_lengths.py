"""Monthly totals that follow the month's length or its working days, which no fixed season can."""

import numpy as np

from chordcast.periods import period_edges
from chordcast.preparation.change import Change, pattern_removed
from chordcast.series import Series

_FEWEST_POINTS, _MOST_POINTS = 30, 240
_LEAST_SCORE = 3.0  # in standard errors
_LARGEST = 1.5  # elasticity


def remove_month_lengths(series: Series) -> Change | None:
    if series.times is None or not 29.5 < (series.period_days or 0) < 31.5 or not (series.values > 0).all():
        return None
    starts, ends = (edges.astype("datetime64[D]") for edges in period_edges(series.times))
    days = (ends - starts).astype(float)
    working = np.busday_count(starts, ends, [day not in series.work_week.weekend for day in range(7)])
    terms = np.log([days / 30.44, working / days / np.mean(working / days)]).T
    # Differences take out the season and the level, and leave what the calendar alone explains.
    table = np.column_stack([terms[: len(series)], np.log(series.known)])[-_MOST_POINTS:]
    table = np.diff(table[12:] - table[:-12], axis=0)
    if len(table := table[np.isfinite(table[:, -1])]) < _FEWEST_POINTS - 13:
        return None
    inverse = np.linalg.inv(table[:, :-1].T @ table[:, :-1] + 1e-12 * np.eye(2))
    slopes = inverse @ table[:, :-1].T @ table[:, -1]
    # Differencing twice makes neighbouring errors alike, and about doubles a slope's variance.
    errors = np.sqrt(2 * np.var(table[:, -1] - table[:, :-1] @ slopes) * np.diag(inverse))
    is_shown = (np.abs(slopes) > _LEAST_SCORE * errors + 1e-6) & (np.abs(slopes) < _LARGEST)
    return pattern_removed(series, np.exp(terms @ (slopes * is_shown)), is_ratio=True) if is_shown.any() else None
