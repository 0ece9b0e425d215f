"""Long runs of zeros that come back each year are an off-season, and sales will resume."""

import numpy as np

from chordcast.arrays import BoolArray, IntArray
from chordcast.preparation.change import Change
from chordcast.preparation.closures import closed_at
from chordcast.preparation.shape import periods_a_year, runs_of
from chordcast.preparation.stops import chance_of_zeros
from chordcast.series import Series

_SHORTEST = 0.035  # of a year, as are the two below
_LEEWAY = 0.07
_LONGEST = 0.9
_MOST_CHANCE = 1e-3
_YEARS_SEEN, _UNBROKEN = 3, 4


def close_off_season(series: Series) -> Change | None:
    year = periods_a_year(series)
    if not series.may_be_closed or not year or year < 4 or len(series) < 1.05 * year:
        return None
    quiet, length = _long_runs(series, year), len(series)
    leeway = round(_LEEWAY * year)
    if not _recurs(series, quiet, year, leeway):
        return None
    first_sale = int(np.argmax(series.observed & ~series.is_zero))
    periods = np.arange(len(series.closed))
    others = periods - np.round(np.r_[-2:0, 1 : _YEARS_SEEN + 2 + series.horizon // year][:, None] * year).astype(int)
    # The zeros before a launch don't speak against a season, nor a run that is still going on for a longer one.
    is_known = (others >= first_sale) & (others < length)
    others = np.clip(others, 0, length - 1)
    widened = np.convolve(quiet, np.ones(2 * (leeway // 2) + 1), "same") > 0
    closed = is_known.any(axis=0) & (quiet[others] | ~is_known).all(axis=0)
    closed[:length] = quiet & (widened[others] & is_known).any(axis=0)[:length]
    return closed_at(series, closed) if closed[:length].any() else None


def _long_runs(series: Series, year: float) -> BoolArray:
    quiet = np.zeros(len(series), dtype=bool)
    places = np.flatnonzero(series.observed)
    sold = ~series.is_zero[places]
    starts, ends = runs_of(~sold)
    firsts, pasts = np.where(starts > 0, places[starts - 1] + 1, 0), np.append(places, len(series))[ends]
    is_cut, is_long = (starts == 0) | (ends == len(places)), pasts - firsts >= max(_SHORTEST * year, 2)
    is_long[is_long] = _are_pauses(sold, starts[is_long], ends[is_long])
    for run in np.flatnonzero((is_long | is_cut) & (pasts - firsts <= _LONGEST * year)):
        quiet[firsts[run] : pasts[run]] = True
    return quiet


def _are_pauses(sold: BoolArray, starts: IntArray, ends: IntArray) -> BoolArray:
    """A year has few months, so less evidence will do where sales were unbroken up to the run and after it."""
    if not len(starts):
        return np.zeros(0, dtype=bool)
    runs = zip(starts, ends, strict=True)
    is_abrupt = [a >= _UNBROKEN and sold[a - _UNBROKEN : a].all() and sold[b : b + _UNBROKEN].all() for a, b in runs]
    return chance_of_zeros(sold, starts, ends) < _MOST_CHANCE * np.where(is_abrupt, 30, 1)


def _recurs(series: Series, quiet: BoolArray, year: float, leeway: int) -> bool:
    """Whether a whole run lies in the history, and sales have twice paused, or twice begun, a year apart."""
    starts, ends = runs_of(quiet)
    if not ((starts > 0) & (ends < len(series))).any():
        return False
    pauses, resumptions = starts[starts > 0], ends[ends < len(series)]
    if not quiet[0] and ends[0] - starts[0] >= year / 4:
        resumptions = np.r_[0, resumptions]
    return any((np.abs(each[:, None] - each - year) <= leeway).any() for each in (pauses, resumptions))
