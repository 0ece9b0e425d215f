"""The features' names and meanings, and the call that computes them. Importing this loads no numba.

A family is a module of this package with `compute(series) -> {name: value}`. It leaves out what is undefined.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from importlib import import_module

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.errors import OptionError
from chordcast.features.series import Series

Family = Callable[[Series], dict[str, float]]

# The 42 of FFORMA, under the names that R's tsfeatures gives them.
_CORE_FAMILIES = {
    "size": {
        "series_length": "length of the series",
        "nperiods": "number of seasons",
        "seasonal_period": "length of the shortest season",
    },
    "autocorrelation": {
        "x_acf1": "lag-1 autocorrelation",
        "x_acf10": "autocorrelation over the first ten lags",
        "diff1_acf1": "lag-1 autocorrelation of the changes",
        "diff1_acf10": "autocorrelation of the changes over ten lags",
        "diff2_acf1": "lag-1 autocorrelation of the second differences",
        "diff2_acf10": "autocorrelation of the second differences over ten lags",
        "seas_acf1": "autocorrelation one season apart",
        "x_pacf5": "partial autocorrelation over the first five lags",
        "diff1x_pacf5": "partial autocorrelation of the changes over five lags",
        "diff2x_pacf5": "partial autocorrelation of the second differences over five lags",
        "seas_pacf": "partial autocorrelation one season apart",
    },
    "decomposition": {
        "trend": "strength of the trend",
        "seasonal_strength": "strength of the shortest season",
        "linearity": "slope of the trend",
        "curvature": "curvature of the trend",
        "spike": "spikiness of the remainder",
        "e_acf1": "lag-1 autocorrelation of the remainder",
        "e_acf10": "autocorrelation of the remainder over ten lags",
        "peak": "place of the season's peak",
        "trough": "place of the season's trough",
    },
    "tiles": {
        "stability": "how much the level varies between windows",
        "lumpiness": "how much the variance varies between windows",
    },
    "entropy": {"entropy": "spectral entropy (how noise-like the series is)"},
    "hurst": {"hurst": "long memory (Hurst exponent)"},
    "nonlinearity": {"nonlinearity": "nonlinear dependence on the previous value"},
    "smoothing": {
        "alpha": "how fast the level adapts in Holt's method",
        "beta": "how fast the trend adapts in Holt's method",
        "hw_alpha": "how fast the level adapts in Holt-Winters",
        "hw_beta": "how fast the trend adapts in Holt-Winters",
        "hw_gamma": "how fast the season adapts in Holt-Winters",
    },
    "stationarity": {
        "unitroot_kpss": "evidence against a steady level (KPSS)",
        "unitroot_pp": "evidence of a unit root (Phillips-Perron)",
    },
    "runs": {
        "crossing_points": "number of crossings of the median",
        "flat_spots": "longest stay within a tenth of the range",
    },
    "heterogeneity": {
        "ARCH.LM": "predictability of the squared series",
        "arch_acf": "clustering of volatility",
        "arch_r2": "predictability of volatility",
        "garch_acf": "clustering of volatility left by a GARCH model",
        "garch_r2": "predictability of volatility left by a GARCH model",
    },
}

_EXTRA_FAMILIES = {
    "autocorrelation": {
        "x_acf5": "autocorrelation over the first five lags",
        "diff1_acf5": "autocorrelation of the changes over five lags",
        "diff2_acf5": "autocorrelation of the second differences over five lags",
    },
    "filtered": {
        "lmres_acf1": "lag-1 autocorrelation around a straight line",
        "sediff_acf1": "lag-1 autocorrelation of the seasonal changes",
        "sediff_seacf1": "autocorrelation of the seasonal changes one season apart",
        "sediff_acf5": "autocorrelation of the seasonal changes over five lags",
    },
    "decomposition": {
        "seasonal_strength_2": "strength of the second season",
        "seasonal_strength_3": "strength of the third season",
    },
    "recent": {
        "level": "size of the last value against a typical change",
        "change_1": "the last change",
        "change_2": "the change before the last",
        "change_3": "the third change from the end",
        "recent_drift": "recent rate of change",
        "medium_drift": "medium-term rate of change",
        "overall_drift": "overall rate of change",
        "recent_volatility": "size of recent changes against all changes",
        "seasonal_gain": "size of seasonal changes against one-step changes",
        "below_peak": "distance of the last value below the highest",
        "above_trough": "distance of the last value above the lowest",
        "zero_share": "share of recent zeros that the season doesn't explain",
    },
}

_FAMILIES = [*_CORE_FAMILIES.items(), *_EXTRA_FAMILIES.items()]
_FAMILY_OF = {name: family for family, described in _FAMILIES for name in described}

FEATURE_DESCRIPTIONS = {name: phrase for _, described in _FAMILIES for name, phrase in described.items()}
FEATURE_NAMES = tuple(name for described in _CORE_FAMILIES.values() for name in described)
ALL_FEATURE_NAMES = tuple(FEATURE_DESCRIPTIONS)


def feature_vector(y: FloatArray, seasons: Seasons, names: Sequence[str] = FEATURE_NAMES) -> FloatArray:
    """The named features of a finite series of at least one point, in order; NaN where one is undefined."""
    families = _families_for(tuple(names))
    values: dict[str, float] = {}
    with np.errstate(all="ignore"):
        series = Series.standardised(y, seasons)
        for family in families:
            values.update(family(series))
    vector = np.array([values.get(name, np.nan) for name in names], dtype=np.float64)
    vector[np.isinf(vector)] = np.nan
    return vector


@lru_cache(maxsize=32)
def _families_for(names: tuple[str, ...]) -> list[Family]:
    unknown = [name for name in names if name not in _FAMILY_OF]
    if unknown:
        raise OptionError(f"Unknown features: {', '.join(unknown)}. Choose from {', '.join(ALL_FEATURE_NAMES)}.")
    modules = dict.fromkeys(_FAMILY_OF[name] for name in names)
    return [import_module(f"chordcast.features.{module}").compute for module in modules]
