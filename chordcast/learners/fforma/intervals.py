"""FFORMA's intervals: for each step, a linear combination of the naive, theta and seasonal naive radii."""

from statistics import NormalDist

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.fits import PoolFits

RADIUS_MEMBERS = ("naive", "theta", "snaive")
LEVELS = (20.0, 50.0, 80.0, 90.0, 95.0, 99.0)
_ONE_DEVIATION = np.array([NormalDist().cdf(1)])
_PRIOR_SERIES = 5


def deviations(fits: PoolFits) -> FloatArray:
    """(3, horizon) standard deviations. The three are Gaussian, so these give their radii at every level."""
    return np.array([fits[name].quantiles(_ONE_DEVIATION)[0] - fits[name].mean for name in RADIUS_MEMBERS])


def normal_radius(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 200)


def fit_coefficients(errors: FloatArray, spreads: FloatArray, levels: tuple[float, ...]) -> FloatArray:
    """(levels, 3, horizon) from absolute errors (n, horizon) and deviations (n, 3, horizon), both over MASE's scale."""
    steps = range(errors.shape[1])
    by_step = [[_minimise_msis(errors[:, step], spreads[:, :, step], level) for step in steps] for level in levels]
    return np.array(by_step).transpose(0, 2, 1)


def _minimise_msis(errors: FloatArray, spreads: FloatArray, level: float) -> FloatArray:
    from scipy.optimize import minimize

    if np.isnan(errors).any():
        errors, spreads = errors[~np.isnan(errors)], spreads[~np.isnan(errors)]
    if not len(errors):
        return np.full(3, 1 / 3)
    radii, miss_rate, even = spreads * normal_radius(level), 1 - level / 100, np.full(3, 1 / 3)
    # A few series' worth of pull toward the plain mean keeps a small collection's tails sane.
    pull = _PRIOR_SERIES / len(errors) * float(np.median(radii))

    def score(coefficients: FloatArray) -> tuple[float, FloatArray]:
        radius = radii @ coefficients
        missed, away = errors > radius, coefficients - even
        value = np.mean(radius + missed * (errors - radius) / miss_rate) + pull * away @ away
        return float(value), (1 - missed / miss_rate) @ radii / len(errors) + 2 * pull * away

    # Negative coefficients could give a new series a negative radius.
    best: FloatArray = minimize(score, even, jac=True, method="L-BFGS-B", bounds=[(0, None)] * 3).x
    return best


def quantile_offsets(
    probabilities: FloatArray, spreads: FloatArray, levels: tuple[float, ...], coefficients: FloatArray
) -> FloatArray:
    """(P, horizon) distances from the point forecast, interpolated between the fitted levels on the normal scale."""
    knots = np.array([0.0, *map(normal_radius, levels)])
    # Across a gap there are more steps than were trained for, and the last one's coefficients serve.
    steps = np.minimum(np.arange(spreads.shape[1]), coefficients.shape[2] - 1)
    radii = knots[1:, None] * np.sum(coefficients[:, :, steps] * spreads, axis=1)
    radii = np.vstack([np.zeros(spreads.shape[1]), np.maximum.accumulate(radii)])
    normal = np.array([NormalDist().inv_cdf(p) for p in probabilities])
    place = np.interp(np.abs(normal), knots, np.arange(len(knots)))
    below = np.minimum(place.astype(int), len(knots) - 2)
    within = radii[below] + (place - below)[:, None] * (radii[below + 1] - radii[below])
    return (np.sign(normal) * np.maximum(np.abs(normal) / knots[-1], 1))[:, None] * within
