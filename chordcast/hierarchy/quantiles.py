"""A distribution as its quantiles at evenly spaced normal scores, less its mean. The last axis runs over them."""

from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray

SCORES = np.linspace(-3.6, 3.6, 19)
_MOST_SCALING = 3.0
_LEAST_MOVING = 0.05  # of the distribution: a rarer sale doesn't take a whole shift upon itself
_ROUNDING = 2e-7  # of single precision


def _shares(scores: FloatArray) -> FloatArray:
    """(scores, quantiles) for linear interpolation."""
    places = np.clip(scores, SCORES[0], SCORES[-1])[:, None]
    shares: FloatArray = np.maximum(1 - np.abs(places - SCORES) / (SCORES[1] - SCORES[0]), 0)
    return shares


_FINE = np.linspace(-5, 5, 401)
_DENSITY = np.exp(-(_FINE**2) / 2) / np.exp(-(_FINE**2) / 2).sum()
_FINE_SHARES = _shares(_FINE)
_MEAN, _SLOPE = _DENSITY @ _FINE_SHARES, (_DENSITY * _FINE) @ _FINE_SHARES
_SQUARE = _FINE_SHARES.T * _DENSITY @ _FINE_SHARES


@lru_cache(maxsize=1)
def grid_probabilities() -> FloatArray:
    from scipy.special import ndtr

    return np.asarray(ndtr(SCORES))


@lru_cache(maxsize=8)
def shares_at(probabilities: tuple[float, ...]) -> FloatArray:
    from scipy.special import ndtri

    return _shares(ndtri(np.array(probabilities, dtype=float)))


def mean_of(grid: FloatArray) -> FloatArray:
    return grid @ _MEAN


def variance_of(grid: FloatArray) -> FloatArray:
    variance: FloatArray = np.maximum(np.sum(grid @ _SQUARE * grid, axis=-1) - (grid @ _MEAN) ** 2, 0)
    return variance


def slope_of(grid: FloatArray) -> FloatArray:
    """The covariance with the normal score: the part of the spread that moves in step with other series."""
    slope: FloatArray = np.maximum(grid @ _SLOPE, 0)
    return slope


def moved(values: FloatArray, mean: FloatArray, lowest: FloatArray, highest: FloatArray) -> FloatArray:
    """(series, quantiles) quantiles, given another mean. Those at the floor stay there, so that zeros stay zeros."""
    at_floor = (values <= lowest[:, None]) & (values[:, -1:] > lowest[:, None])
    highest = np.where(at_floor, lowest[:, None], highest[:, None])
    floor = np.where(np.isfinite(lowest), lowest, 0)
    room = values @ _MEAN - floor
    ratio = np.divide(mean - floor, room, out=np.ones(len(room)), where=np.isfinite(lowest) & (room > 0))
    nearness = np.minimum(variance_of(values - values[:, :1]) / np.maximum(room**2, 1e-300), 1)
    values = values + (values - floor[:, None]) * (nearness * (np.clip(ratio, 0, _MOST_SCALING) - 1))[:, None]
    for _ in range(3):  # A bound takes back some of each shift.
        shift = mean - values @ _MEAN
        shift /= np.where(shift > 0, np.maximum(~at_floor @ _MEAN, _LEAST_MOVING), 1)
        values = np.clip(values + shift[:, None], lowest[:, None], highest)
    return values


def restored(mean: FloatArray, grid: FloatArray, lowest: FloatArray, highest: FloatArray) -> FloatArray:
    """(rows, quantiles) quantiles from stored ones, whose rounding mustn't pass a bound or leave a zero beside zero."""
    mean, lowest, highest = mean[:, None], lowest[:, None], highest[:, None]
    values, slack = mean + grid, _ROUNDING * np.abs(grid)
    values = np.where(np.abs(values) <= slack, 0, values)
    return np.where(values <= lowest + slack, lowest, np.minimum(values, highest))
