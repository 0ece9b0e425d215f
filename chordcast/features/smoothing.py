"""Smoothing parameters of Holt's method and of additive Holt-Winters."""

from chordcast.features.holt_winters import holt_winters_weights
from chordcast.features.series import Series
from chordcast.pool.ets.selection import smoothing_parameters

# Each place in the season is one more state to estimate, and R stops here too.
LONGEST_SEASON = 24


def compute(series: Series) -> dict[str, float]:
    if series.is_constant:
        return {}
    alpha, beta = smoothing_parameters(series.latest)
    values = {"alpha": alpha, "beta": beta}
    if 1 < series.period <= LONGEST_SEASON:
        values["hw_alpha"], values["hw_beta"], values["hw_gamma"] = holt_winters_weights(series.latest, series.period)
    return values
