"""The features and members for each kind of season, from Tables 1 and 2 of Talagala (2019, chapter 3)."""

from typing import NamedTuple

from chordcast.arrays import Seasons, main_season


class Design(NamedTuple):
    features: tuple[str, ...]
    pool: tuple[str, ...]


_FEATURES = (
    *("series_length", "trend", "linearity", "curvature", "spike", "e_acf1", "stability", "lumpiness", "entropy"),
    *("hurst", "nonlinearity", "x_acf1", "diff1_acf1", "diff2_acf1", "x_acf5", "diff1_acf5", "diff2_acf5"),
    *("x_pacf5", "diff1x_pacf5", "diff2x_pacf5"),
)
_SEASONAL_FEATURES = (*_FEATURES, "seasonal_strength", "sediff_acf1", "sediff_seacf1", "sediff_acf5", "seas_pacf")
_POOL = ("white_noise", "naive", "rw_drift", "theta", "nnetar")
_SEASONAL_POOL = (*_POOL, "snaive", "stlm_ar", "tbats")

_YEARLY = Design((*_FEATURES, "alpha", "beta", "unitroot_pp", "unitroot_kpss", "lmres_acf1"), (*_POOL, "arima", "ets"))
_QUARTERLY_AND_MONTHLY = Design(
    (*_SEASONAL_FEATURES, "alpha", "beta", "hw_alpha", "hw_beta", "hw_gamma"), (*_SEASONAL_POOL, "arima", "ets")
)
_WEEKLY = Design((*_SEASONAL_FEATURES, "alpha", "beta"), (*_SEASONAL_POOL, "arima", "mstl_ets"))
_DAILY_AND_HOURLY = Design(_SEASONAL_FEATURES, (*_SEASONAL_POOL, "mstl_ets", "mstl_arima"))
_FURTHER_STRENGTHS = ("seasonal_strength_2", "seasonal_strength_3")


def design_for(seasons: Seasons) -> Design:
    """A season that the thesis doesn't have is treated as its nearest kind."""
    if not seasons:
        return _YEARLY
    if len(seasons) > 1 or main_season(seasons) in (5, 7, 24):
        return _DAILY_AND_HOURLY._replace(features=(*_SEASONAL_FEATURES, *_FURTHER_STRENGTHS[: len(seasons) - 1]))
    return _WEEKLY if main_season(seasons) > 24 else _QUARTERLY_AND_MONTHLY
