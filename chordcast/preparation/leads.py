"""Past covariates and related series whose moves a series follows some periods later."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chordcast.arrays import FloatArray, main_season
from chordcast.preparation.change import Change, pattern_removed
from chordcast.preparation.shape import key_means
from chordcast.series import Series, filled

_MOST_POINTS, _FEWEST_POINTS, _ORDER = 2000, 30, 4
_LEAST_SCORE = 4.5  # in standard errors, since many lags of several columns are tried
_LEAST_GAIN, _MOST_LEADS = 0.03, 3


class _Lead(NamedTuple):
    values: FloatArray  # without its season and mean, and forecast over the horizon
    doubt: FloatArray  # (horizon,) the standard deviation of that forecast
    surprises: FloatArray  # (recent points,) what its own past didn't predict, standardised


def remove_leads(series: Series) -> Change | None:
    """Each lead is found where the two series' surprises correlate (Haugh, 1976), and kept if it lessens the errors."""
    if series.leads is None or np.count_nonzero(series.observed[-_MOST_POINTS:]) < _FEWEST_POINTS or not series.horizon:
        return None
    count, season = min(len(series), _MOST_POINTS), main_season(series.seasons)
    columns = (
        column for column in series.leads[: len(series)].T if np.isfinite(column[-count:]).sum() >= _FEWEST_POINTS
    )
    leads = [lead for column in columns if (lead := _lead_of(column, season, count, series.horizon))]
    rest, longest = _deseasoned(series.known, season)[-count:], min(max(3 * series.horizon, 2 * season, 12), count // 4)
    effect, doubt = np.zeros(len(series.scale)), np.zeros(series.horizon)
    for _ in range(_MOST_LEADS if leads else 0):
        weights, errors = _autoregression(rest)
        scores = np.array([_correlations(errors / (errors.std() or 1), lead.surprises, longest) for lead in leads])
        place, lag = np.unravel_index(np.abs(scores).argmax(), scores.shape)
        if abs(scores[place, lag]) < _LEAST_SCORE:
            break
        lagged = np.r_[np.full(lag + 1, leads[place].values[0]), leads[place].values[: -lag - 1]]
        recent = lagged[len(series) - count : len(series)]
        for _ in range(3):  # Cochrane and Orcutt's iteration, since the series' own errors persist
            own, theirs = _filtered(rest, weights), _filtered(recent, weights)
            slope = float(own @ theirs / (theirs @ theirs))
            weights, left = _autoregression(rest - slope * recent)
        if not left.var() < (1 - _LEAST_GAIN) * errors.var():
            break
        rest, effect = rest - slope * recent, effect + slope * lagged
        doubt = np.hypot(doubt, slope * np.r_[np.zeros(lag + 1), leads[place].doubt][: series.horizon])
    if not effect.any():
        return None
    change = pattern_removed(series, effect, is_ratio=False)
    return change.then(Change(change.series, lambda distribution: distribution.stretched(1.0, doubt)))


def _lead_of(column: FloatArray, season: int, count: int, horizon: int) -> _Lead | None:
    from chordcast.numerics.polynomials import extend_recursion

    values = _deseasoned(column, season)
    weights, errors = _autoregression(values[-count:])
    if not errors.std() > 1e-9 * np.nanmax(np.abs(column)):
        return None
    # Held a little short of a unit root, so that no forecast of it explodes.
    poles = np.r_[1, -weights]
    poles *= min(0.999 / np.abs(np.roots(poles)).max(initial=1e-9), 1) ** np.arange(len(poles))
    ahead = extend_recursion(-poles[1:], np.ascontiguousarray(values), np.zeros(horizon))
    response = extend_recursion(-poles[1:], np.zeros(0), (np.arange(horizon) == 0) * 1.0)
    doubt = errors.std() * np.sqrt(np.cumsum(response**2))
    return _Lead(np.r_[values, ahead], doubt, errors / errors.std())


def _deseasoned(values: FloatArray, season: int) -> FloatArray:
    """With gaps filled. Two series that merely share a season would otherwise seem to lead each other."""
    from chordcast.numerics.medians import running_mean

    if 1 < season <= len(values) / 3:
        phases = np.arange(len(values)) % season
        values = (
            values - key_means(phases, values - running_mean(np.ascontiguousarray(values), season), season)[0][phases]
        )
    return filled(values - np.nanmean(values[-_MOST_POINTS:]), ~np.isnan(values))


def _autoregression(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The weights of the latest values, the nearest first, and the errors."""
    windows = sliding_window_view(values, _ORDER + 1)
    weights = np.linalg.lstsq(windows[:, -2::-1], windows[:, -1])[0]
    return weights, _filtered(values, weights)


def _filtered(values: FloatArray, weights: FloatArray) -> FloatArray:
    errors: FloatArray = np.convolve(values, np.r_[1, -weights], "valid")
    return errors - errors.mean()


def _correlations(errors: FloatArray, surprises: FloatArray, longest: int) -> FloatArray:
    """In standard errors, at lags from 1. One shock that both had counts for no more than three ordinary moves."""
    errors, surprises = errors.clip(-3, 3), surprises.clip(-3, 3)
    products, squares = (
        np.correlate(np.r_[errors[1:], np.zeros(longest)] ** power, surprises**power) for power in (1, 2)
    )
    found: FloatArray = products / np.sqrt(squares + 1e-12)
    return found
