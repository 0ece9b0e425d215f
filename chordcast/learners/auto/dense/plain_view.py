"""A second opinion on a series whose drivers' effects were removed: the network's forecast of it as it was.

Effects are estimated with error, and the two forecasts err differently, so a blend often beats both.
"""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.forecast import knots_at
from chordcast.pool.deep.network import PROBABILITIES, DeepNetwork
from chordcast.series import Series

_SHARES = np.linspace(0, 0.8, 17, dtype=np.float32)
_OPTIMISM = 0.07  # the effects were fitted to the very points on which the blend is judged
_MOST_ROWS = 6000


def plain_knots(network: DeepNetwork, series: Series, origins: IntArray, steps: IntArray) -> FloatArray | None:
    """(origins * steps, PROBABILITIES) in the prepared series' units. None where nothing was removed."""
    if np.ptp(series.scale) == 0 and np.ptp(series.offset) == 0:
        return None
    length = len(series)
    whole = replace(series, values=series.offset[:length] + series.scale[:length] * series.values)
    targets = np.minimum(origins[:, None] + steps - 1, len(series.scale) - 1).reshape(-1, 1)
    knots = knots_at(network, whole, origins, steps).reshape(len(targets), -1)
    return (knots - series.offset[targets]) / series.scale[targets]


def best_share(offsets: FloatArray, moves: FloatArray, actuals: FloatArray, weights: FloatArray) -> float:
    """How far to move the (rows, PROBABILITIES) quantiles, by the quantile loss."""
    rows = slice(None, None, len(actuals) // _MOST_ROWS + 1)
    misses = (actuals[rows, None] - offsets[rows]) - _SHARES[:, None, None] * moves[rows]
    losses = (misses * (PROBABILITIES.astype(np.float32) - (misses < 0))).sum(axis=2) @ weights[rows]
    return float(_SHARES[losses.argmin()] + _OPTIMISM)
