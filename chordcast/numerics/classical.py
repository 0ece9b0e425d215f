"""Classical seasonal decomposition by a centred moving average, and the usual test for a season."""

import numpy as np

from chordcast.arrays import FloatArray

_CRITICAL_VALUE_90 = 1.6448536269514722


def has_seasonal_autocorrelation(y: FloatArray, season: int) -> bool:
    """Whether the autocorrelation at lag `season` is significant at 90%, by Bartlett's standard error."""
    centred = y - y.mean()
    covariances = np.correlate(np.concatenate([centred, np.zeros(season)]), centred)
    if not covariances[0] > 0:
        return False
    correlations = covariances[1:] / covariances[0]
    standard_error = np.sqrt((1 + 2 * (correlations[:-1] ** 2).sum()) / len(y))
    return bool(abs(correlations[-1]) > _CRITICAL_VALUE_90 * standard_error)


def seasonal_figure(y: FloatArray, season: int, multiplicative: bool) -> FloatArray:
    """One season of factors averaging 1, or offsets averaging 0, starting with y[0]'s. Needs two whole seasons."""
    weights = np.full(season + 1 - season % 2, 1 / season)
    if season % 2 == 0:
        weights[0] = weights[-1] = 0.5 / season
    trend = np.correlate(y, weights)
    covered = np.arange(season // 2, season // 2 + len(trend))
    detrended = y[covered] / trend if multiplicative else y[covered] - trend
    places = covered % season
    figure = np.bincount(places, detrended, season) / np.bincount(places, minlength=season)
    return figure / figure.mean() if multiplicative else figure - figure.mean()
