"""Changing variance: in the series, in the residuals of an autoregression, and in what GARCH(1,1) leaves of those."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.features.garch import garch_residuals
from chordcast.features.regression import unexplained_shares
from chordcast.features.series import LONGEST_OPTIMISED, Series
from chordcast.numerics.autocorrelation import acf, centred, sum_of_squares
from chordcast.numerics.autoregression import yule_walker
from chordcast.numerics.jit import kernel

LAGS = 12


def compute(series: Series) -> dict[str, float]:
    if series.is_constant or len(series.x) < 4:
        return {}
    whitened = yule_walker(series.x).residuals(series.x)
    standardised = garch_residuals(whitened[-LONGEST_OPTIMISED:])
    return {
        "ARCH.LM": _arch_r2(series.x),
        "arch_acf": _clustering(whitened),
        "arch_r2": _arch_r2(whitened),
        "garch_acf": _clustering(standardised),
        "garch_r2": _arch_r2(standardised),
    }


def _clustering(errors: FloatArray) -> float:
    lags = min(LAGS, len(errors) - 1)
    return sum_of_squares(acf(errors * errors, lags), lags) if lags > 0 else np.nan


def _arch_r2(x: FloatArray) -> float:
    """R² of the squared deviations on their own lags (Engle 1982)."""
    return 1 - unexplained_shares(_lagged_squares(centred(x)))[-1] if len(x) > LAGS + 1 else np.nan


@kernel
def _lagged_squares(x: FloatArray) -> FloatArray:
    rows = np.empty((LAGS + 1, len(x) - LAGS))
    for row in range(LAGS + 1):
        for index in range(len(x) - LAGS):
            rows[row, index] = x[row + index] * x[row + index]
    return rows
