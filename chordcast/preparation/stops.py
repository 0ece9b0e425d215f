"""Runs of zeros too long for chance: before a launch, during a stock-out, or after the end."""

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray, main_season
from chordcast.pool.distributions import quantiles_by_step
from chordcast.preparation.change import Change, Undo, set_aside
from chordcast.preparation.distribution import Distribution
from chordcast.preparation.shape import runs_of
from chordcast.seeds import stable_seed
from chordcast.series import Series

STOPPED = ("stopped", "Its latest run of zeros is too long for chance, so it is taken to have stopped selling.")
_NEIGHBOURS = 48
_OUTAGES_A_PERIOD = 0.002
_MOST_CHANCE, _FEWEST_AFTER_LAUNCH = 1e-4, 6
_MOST_STOCK_OUTS, _MOST_SHARE_OUT = 3, 0.25
_FEWEST_LULLS = 3
_QUIET_SHARE = 0.1  # of the mean: times that sell less than this say nothing of the busy ones
# Outages are mostly short, but the longer one has lasted, the longer it will. These are for daily data.
_USUAL_DAYS_OUT, _DAYS_TO_STOP = 2.0, 42.0
_STAYS_STOPPED, _STAYS_QUIET = 0.93, 0.85
_TAIL, _NEVER_BACK = 1.2, 0.02


def chance_of_zeros(sold: BoolArray, starts: IntArray, ends: IntArray) -> FloatArray:
    """Of so long runs, at the rate of sales around each, which is itself uncertain."""
    from scipy.special import betaln

    sales, counts = np.append(np.flatnonzero(sold), len(sold)), np.concatenate([[0], np.cumsum(sold)])
    firsts, stops = np.maximum(starts - _NEIGHBOURS, 0), np.minimum(ends + _NEIGHBOURS, len(sold))
    around = counts[stops] - counts[firsts]
    # Zeros before steady sales are an earlier outage. Before a few sales, they are a slow seller's usual quiet.
    firsts = np.where((around >= _FEWEST_AFTER_LAUNCH) & (counts[starts] > 0), sales[counts[firsts]], firsts)
    zeros = stops - firsts - (ends - starts) - around
    return np.asarray(
        np.exp(betaln(zeros + 1 + np.minimum(ends - starts, 1000), around + 1) - betaln(zeros + 1, around + 1))
    )


def read_closing_zeros(series: Series, repairs: bool) -> Change | None:
    if not series.may_be_closed:
        return None
    places = series.observed.nonzero()[0]
    sold = ~series.is_zero[places]
    if sold[-1]:
        return None
    starts, ends = runs_of(~sold)
    run = int(ends[-1] - starts[-1])
    if sold.sum() == 1 and np.argmax(sold) >= _NEIGHBOURS:  # One sale after a long quiet is seldom a launch.
        return Change(series, _or_zero(series, np.full(series.horizon, _STAYS_QUIET)))
    most = _OUTAGES_A_PERIOD * min(run, 24)
    if (
        chance_of_zeros(sold, starts[-1:], ends[-1:])[0] > most
        or _chance_at_these_phases(series, places, sold, run) > most
    ):
        return None
    days = min(series.period_days or 30, 90)
    lasted, earlier = len(series) - places[starts[-1]], (ends - starts)[:-1][starts[:-1] > 0]
    if days < 1 and np.sum(earlier >= run / 2) >= _FEWEST_LULLS:
        return None  # Nights and weekends are quiet for longer or shorter, and the members have seen them end.
    if lasted >= max(_DAYS_TO_STOP * days**-0.7, 2) and run > 1.5 * earlier.max(initial=0):
        return Change(series, _or_zero(series, np.full(series.horizon, _STAYS_STOPPED)), remarks=(STOPPED,))
    said = f"Its last {run} periods are zero, which may be a stock-out or the end."
    if not repairs:
        return Change(series, remarks=(("paused", said),))
    zeros = series.observed & (np.arange(len(series)) >= places[starts[-1]])
    still_out = _outlasting(lasted + np.arange(1, series.horizon + 1), days) / _outlasting(np.array(lasted), days)
    remark = ("paused", f"{said} The forecast weighs the two, and the intervals hold both.")
    return Change(
        series.forgetting(zeros), _or_zero(series, still_out), (set_aside(series, zeros, "stock_out"),), (remark,)
    )


def set_aside_stock_outs(series: Series) -> Change | None:
    """Those that have ended, and the time before a launch. Frequent ones will come again, so they stay."""
    if not series.may_be_closed:
        return None
    places = np.flatnonzero(series.observed)
    sold = ~series.is_zero[places]
    unborn, out = np.zeros((2, len(series)), dtype=bool)
    starts, ends = runs_of(~sold)
    count, long = 0, (ends - starts > 1) & (ends < len(sold))
    starts, ends = starts[long][-100:], ends[long][-100:]
    if not len(starts):
        return None
    is_unlikely = chance_of_zeros(sold, starts, ends) < _MOST_CHANCE * np.where(starts > 0, 1, 10)
    for start, end in zip(starts[is_unlikely], ends[is_unlikely], strict=True):
        # A slow seller's first sale may come long after its launch.
        is_plain = start > 0 or (len(sold) - end >= _FEWEST_AFTER_LAUNCH and sold[end:].mean() > 0.9)
        if is_plain:
            (out if start else unborn)[places[start:end]] = True
            count += start > 0
    if count > _MOST_STOCK_OUTS or out.sum() > _MOST_SHARE_OUT * (len(places) - unborn.sum()):
        out[:] = False
    if not (unborn | out).any():
        return None
    repairs = (set_aside(series, unborn, "before_launch"), set_aside(series, out, "stock_out"))
    return Change(series.forgetting(unborn | out), repairs=repairs)


def _chance_at_these_phases(series: Series, places: np.ndarray, sold: BoolArray, run: int) -> float:
    """A quiet night, weekend or season is no outage."""
    chance = 0.0
    for period in {main_season(series.seasons), *(round(season) for season in series.seasons if season % 1 == 0)} - {1}:
        phases, earlier = places % period, slice(max(len(sold) - run - 12 * period, int(np.argmax(sold))), -run)
        seen = np.bincount(phases[earlier], minlength=period)
        zeros = np.bincount(phases[earlier], ~sold[earlier], period)
        rates = (zeros + 0.5 * np.mean(~sold[earlier])) / (seen + 0.5)
        quiet, later = np.unique(phases[-run:]), np.arange(min(run, 1000))
        amounts = (series.values - series.zero[: len(series)])[places][earlier]
        usually = amounts[np.isin(phases[earlier], quiet)]
        if len(usually) >= run and usually.mean() < _QUIET_SHARE * amounts.mean():
            return 1.0
        together = np.prod((zeros[quiet].sum() + 0.1 + later) / (seen[quiet].sum() + 2 + later))
        chance = max(chance, float(np.prod(rates[phases[-run:]])), float(together))
    return chance


def _outlasting(periods: np.ndarray, days: float) -> FloatArray:
    """The share of outages that last longer than this."""
    share: FloatArray = _NEVER_BACK + (1 - _NEVER_BACK) * (1 + periods / (_USUAL_DAYS_OUT * days**-0.5)) ** -_TAIL
    return share


def _or_zero(series: Series, still_out: FloatArray) -> Undo:
    """A mixture. Its point forecast is its mean, since its median leaps from nothing to the usual level."""
    zero = series.zero[len(series) :]

    def undo(distribution: Distribution) -> Distribution:
        def quantiles(probabilities: FloatArray) -> FloatArray:
            within = (probabilities[:, None] - still_out) / (1 - still_out)
            return np.where(within > 0, np.maximum(quantiles_by_step(distribution.quantiles, within), zero), zero)

        def paths() -> FloatArray:
            selling = distribution.paths()
            order = np.random.default_rng(stable_seed("outage", series.id)).permutation(len(selling))
            return np.where((order[:, None] + 0.5) / len(selling) < still_out, zero, selling)

        mean = zero + (1 - still_out) * np.maximum(distribution.mean - zero, 0)
        return Distribution(mean, quantiles, paths, mean)

    return undo
