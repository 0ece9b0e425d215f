"""Teräsvirta's (1993) test: how much the square and cube of the previous value add to a linear prediction."""

import math

import numpy as np

from chordcast.features.regression import unexplained_shares
from chordcast.features.series import Series

EXACT_FIT = 1e-20


def compute(series: Series) -> dict[str, float]:
    if series.is_constant or len(series.x) < 6:
        return {}
    previous = series.x[:-1]
    squares = previous * previous
    linear, _, cubic = unexplained_shares(np.array([previous, squares, squares * previous, series.x[1:]]))
    return {"nonlinearity": 10 * math.log(linear / cubic)} if cubic > EXACT_FIT else {}
