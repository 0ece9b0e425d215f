"""Demand in the periods that `--in-stock` marks, whose sales are only a lower bound on it.

The estimates use earlier points alone, so a backtest's windows can share them. They are never scored.
"""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, main_season
from chordcast.data.collection import Collection
from chordcast.data.source import Source

_LEVEL_RATE, _SEASON_RATE, _VARIANCE_RATE = 0.1, 0.1, 0.03
_LEAST_SHARE = 0.25  # of a summed period's time in stock, for its sales to be scaled up
_SAYS_NOTHING = -2.0  # standard deviations from the usual: sales below this hardly bound demand
_GOLDEN = 0.6180339887
_NOTE = "Where {!r} is no, sales are taken as a lower bound on demand, which is what is forecast. Those aren't scored."


def with_demand(source: Source) -> Source:
    info = source.info
    if (place := info.place_of("in_stock")) is None:
        return source
    note = _NOTE.format(info.all_columns[place].name)
    return source.changed(replace(info, notes=(*info.notes, note)), lambda batch: _with_estimates(batch, place))


def _with_estimates(batch: Collection, place: int) -> Collection:
    assert batch.past_covariates is not None
    observed = np.ones(len(batch.values), dtype=bool) if batch.observed is None else batch.observed
    shares = batch.past_covariates[:, place]
    if not (is_out := (shares < 1) & observed).any():
        return batch
    known = np.where(observed, batch.values, np.nan if batch.estimates is None else batch.estimates)
    is_scaled = is_out & (shares >= _LEAST_SHARE)
    known[is_scaled] /= shares[is_scaled]
    estimates = _uncensored(batch, known, is_out & ~is_scaled)
    observed = observed & ~is_out
    # A series that was never in stock has nothing else to be forecast from.
    is_blank = np.repeat(
        np.bincount(np.repeat(np.arange(len(batch)), batch.lengths), ~np.isnan(estimates)) == 0, batch.lengths
    )
    return replace(batch, observed=observed, estimates=np.where(observed, np.nan, np.where(is_blank, known, estimates)))


def _uncensored(batch: Collection, values: FloatArray, is_censored: np.ndarray) -> FloatArray:
    """Exponential smoothing with a Tobit update. A censored point takes a quantile of what demand may have been."""
    from scipy.special import ndtr, ndtri

    season, found = main_season(batch.seasons), values.copy()
    levels, variances, counts = np.zeros((3, len(batch)))
    seasonal, turns = np.zeros((2, len(batch), season))
    for step in range(int(batch.lengths.max())):
        rows, phase = np.flatnonzero(batch.lengths > step), step % season
        points = batch.offsets[rows] + step
        spreads = np.sqrt(variances[rows])
        errors = values[points] - levels[rows] - seasonal[rows, phase]
        squares, censored = errors**2, is_censored[points]
        if censored.any():
            bounds = np.divide(errors, spreads, out=np.full(len(rows), -np.inf), where=spreads > 0).clip(max=4)
            informs = censored & (bounds > _SAYS_NOTHING) & (values[points] > 0)
            bounds = np.where(informs, bounds, 0)
            beyond = np.exp(-(bounds**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-bounds)
            # Evenly spread quantiles keep the spread of demand, which its expectation would hide.
            drawn = -ndtri(ndtr(-bounds) * (0.05 + 0.95 * (step * _GOLDEN % 1)))
            found[points[censored]] = np.where(informs, values[points] + spreads * (drawn - bounds), np.nan)[censored]
            squares = np.where(
                censored,
                (errors + spreads * (beyond - bounds)) ** 2 + spreads**2 * (1 + bounds * beyond - beyond**2),
                squares,
            )
            errors = np.where(censored, np.where(informs, errors + spreads * (beyond - bounds), np.nan), errors)
        rows, errors, squares = (each[~np.isnan(errors)] for each in (rows, errors, squares))
        counts[rows] += 1
        turns[rows, phase] += 1
        moves = np.maximum(_LEVEL_RATE, 1 / counts[rows]) * errors
        levels[rows] += moves
        seasonal[rows, phase] += (
            np.maximum(_SEASON_RATE, 1 / (turns[rows, phase] + 1)) * (errors - moves) * (season > 1)
        )
        variances[rows] += (
            np.maximum(_VARIANCE_RATE, 1 / np.maximum(counts[rows] - 1, 1))
            * (squares - variances[rows])
            * (counts[rows] > 1)
        )
    return found
