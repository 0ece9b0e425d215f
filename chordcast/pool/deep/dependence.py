"""How a forecast's errors at different steps move together, which decides the spread of a total.

Errors persist as in exponential smoothing: a share of each surprise stays in the level, and may then fade.
"""

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.numerics.simple_smoothing import smoothing_errors
from chordcast.pool.deep.lumps import lumpiness
from chordcast.pool.distributions import accumulate_shocks
from chordcast.series import Series

_RATES = np.array([0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.45, 0.65, 1.0])
_DAMPINGS, _EVIDENCE_OF_DAMPING = np.array([1.0, 0.95, 0.85, 0.6]), 4.0
_RATE_OF_NOISE = 0.015  # what chance alone adds to the estimate
_RECENT_POINTS, _FEWEST_CYCLES = 365, 4
# Shares of the variance that all steps have in common. Errors that fade quickly hide slower ones, and so do lumps.
_COMMON_IF_DAMPED, _COMMON_OF_LUMPS, _MOST_COMMON = 0.15, 4.0, 0.4


def correlated_scores(shocks: FloatArray, series: Series) -> FloatArray:
    """Independent (paths, horizon) shocks, made as dependent as this series' errors are."""
    (rate, damping), horizon = _persistence(series), shocks.shape[1]
    response = np.r_[1, rate * damping ** np.arange(horizon - 1)]
    common = _COMMON_IF_DAMPED * (damping < 1) + _COMMON_OF_LUMPS * lumpiness(series) * max(rate - _RATE_OF_NOISE, 0)
    common = min(common, _MOST_COMMON)
    # The mean shock is added to every step, so much that any two of independent errors would share `common`.
    added, sizes = np.sqrt(1 + horizon * common / (1 - common)) - 1, np.sqrt(np.cumsum(response**2))
    scores = accumulate_shocks(shocks, response) / sizes + added * shocks.mean(axis=1, keepdims=True)
    return np.asarray(scores / np.sqrt(1 + added * (2 * np.cumsum(response) / sizes + added) / horizon))


def _persistence(series: Series) -> tuple[float, float]:
    """The smoothing rate's posterior mean, and the damping, which needs clear evidence."""
    season = main_season(series.seasons)
    places = np.flatnonzero(series.observed)[-max(_RECENT_POINTS, 2 * _FEWEST_CYCLES * season) :]
    y = series.values[places]
    y = np.sqrt(y) if y.min() >= 0 else y
    if len(y) >= _FEWEST_CYCLES * season:
        phases = places % season
        y = y - (np.bincount(phases, y) / np.bincount(phases).clip(1))[phases]
    fits = -len(y) / 2 * np.log(smoothing_errors(y / (np.abs(y).max() or 1), _RATES, _DAMPINGS) + 1e-12)
    best = np.argmax(fits.max(axis=1) - _EVIDENCE_OF_DAMPING * (_DAMPINGS < 1))
    chances = np.exp(fits[best] - fits[best].max())
    return max(float(chances @ _RATES / chances.sum()) - _RATE_OF_NOISE, 0), float(_DAMPINGS[best])
