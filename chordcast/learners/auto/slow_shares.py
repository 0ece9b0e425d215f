"""How far back a collection's slow sellers are worth looking, and whether their sales tend to fade."""

import numpy as np

from chordcast.pool.slow_seller import expected_sales
from chordcast.reference.reference_set import ReferenceSet

_PRIOR_SERIES, _PRIOR_SHARE = 10.0, 0.05
_PRIOR_SERIES_OF_TOTAL = 100.0
_LARGEST_TARGET = 3.0
_TOTAL_RANGE = (0.6, 1.25)


def fitted_shares(prior: tuple[float, ...], holdouts: ReferenceSet) -> tuple[float, ...]:
    """The shares of the smoothed levels, by non-negative least squares on the holdouts and held toward the prior.

    Least squares shrinks noisy means toward zero, and stock needs the total right. So the shares are then scaled to
    give the holdouts' total. Each series counts in units of its average sale, which keeps its own scale out of it.
    """
    from scipy.optimize import nnls

    # The holdout counts toward the average: units from the history alone would make steady sales seem to grow.
    wholes = (np.r_[history, actual] for history, actual in zip(holdouts.histories, holdouts.actuals, strict=True))
    sales = np.array([whole[whole > 0].mean() for whole in wholes])
    expected = [expected_sales(history, holdouts.seasons, holdouts.horizon) for history in holdouts.histories]
    levels = np.mean(expected, axis=2) / sales[:, None]
    targets = np.clip(np.nanmean(holdouts.actuals, axis=1) / sales, 0, _LARGEST_TARGET)
    hold = np.sqrt((_PRIOR_SERIES + _PRIOR_SHARE * len(holdouts)) * np.mean(levels**2) + 1e-12)
    shares, _ = nnls(np.vstack([levels, hold * np.eye(len(prior))]), np.r_[targets, hold * np.array(prior)])
    if not np.any(levels @ shares > 0):
        return prior
    shares /= shares.sum()
    trust = len(holdouts) / (len(holdouts) + _PRIOR_SERIES_OF_TOTAL)
    total = np.clip(1 + trust * (targets.sum() / np.sum(levels @ shares) - 1), *_TOTAL_RANGE)
    return tuple((shares * total).tolist())
