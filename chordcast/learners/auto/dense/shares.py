"""Each member's share of the combined distribution, from its forecasts at recent origins.

Members join one at a time, each with the share that its holdouts and its prior agree on. A share is judged by
averaging quantiles, which is cheap and works beyond 0 and 1, so that luck in the holdouts can err either way.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.evidence import guarded
from chordcast.pool.deep.network import PROBABILITIES
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.series import Series

_LEAST_SHARE, _MOST_SHARE = 0.05, 0.9
FEWEST_TRIALS, _TRIALS_AT_ONCE = 6, 12
_SHARES, _RESAMPLES = np.linspace(-0.4, 1.2, 17), 200
_LUCK = 0.1  # however many holdouts there are, they share one stretch of time
_GUARD_WIDTHS = 1.0


class Belief(NamedTuple):
    share: float
    doubt: float  # its standard deviation


@dataclass
class Trial:
    series: Series  # as it was at the origin
    actuals: FloatArray  # (horizon,) NaN where unknown
    knots: FloatArray  # (PROBABILITIES, horizon) of the combination so far
    cost: float  # of an error of one unit
    back: int  # horizons from the origin to the series' end


class Trials:
    """Each is made only once somebody gets as far as it."""

    def __init__(self, coming: Iterator[Trial]) -> None:
        self._coming = coming

    def first(self, count: int) -> Iterator[Trial]:
        self._coming, own = tee(self._coming)
        return islice(own, count)


def held_near(values: FloatArray, knots: FloatArray) -> FloatArray:
    return guarded(values, knots, _GUARD_WIDTHS)


def member_knots(fits: PoolFits, name: str, own: FloatArray) -> FloatArray | None:
    """None if it failed."""
    forecast = fits[name]
    return None if name in fits.failures else held_near(forecast.quantiles(PROBABILITIES), own)


def learned_shares(
    trials: Trials,
    members: Sequence[Member],
    belief_in: Callable[[Member], Belief],
    trials_for: Callable[[Member], int],
    seed: int,
) -> dict[str, float]:
    """The members that earn a share. What is left is the share of the forecast that the trials came with."""

    def on_trial(member: Member, trial: Trial) -> FloatArray:
        knots = member_knots(PoolFits.of(trial.series, seed, [member]), member.name, trial.knots)
        return trial.knots if knots is None else knots

    shares: dict[str, float] = {}
    for member in sorted(members, key=lambda member: (-trials_for(member), -belief_in(member).share, member.name)):
        own = trials.first(trials_for(member))
        share, tried = earned_share(partial(on_trial, member), own, belief_in(member), _LEAST_SHARE)
        if share >= _LEAST_SHARE:
            shares = {name: (1 - share) * earlier for name, earlier in shares.items()} | {member.name: share}
            mix_in(tried, share)
    return shares


def earned_share(
    forecast: Callable[[Trial], FloatArray], trials: Iterable[Trial], belief: Belief, least: float
) -> tuple[float, list[tuple[Trial, FloatArray]]]:
    """With the forecasts that it rests on. Trials stop once the share is unlikely to reach `least`."""
    tried, losses = [], []
    for trial in trials:
        tried.append((trial, forecast(trial)))
        losses.append(_losses(*tried[-1]))
        if len(losses) % _TRIALS_AT_ONCE == 0:
            share, doubt = _updated(belief, np.array(losses))
            if share + doubt / 3 < least:
                break
    if len(losses) >= FEWEST_TRIALS:
        belief = _updated(belief, np.array(losses))
    return min(belief.share, _MOST_SHARE), tried


def mix_in(tried: Iterable[tuple[Trial, FloatArray]], share: float) -> None:
    for trial, knots in tried:
        trial.knots = trial.knots + share * (knots - trial.knots)


def _losses(trial: Trial, other: FloatArray) -> FloatArray:
    """The quantile loss at each of `_SHARES` of the other forecast."""
    mixed = np.maximum(trial.knots + _SHARES[:, None, None] * (other - trial.knots), trial.series.lowest)
    misses, levels = np.nan_to_num(trial.actuals - mixed), PROBABILITIES[:, None]
    return trial.cost * np.maximum(levels * misses, (levels - 1) * misses).mean(axis=(1, 2))


def _updated(belief: Belief, losses: FloatArray) -> Belief:
    """The best share, weighed against the belief by how far it varies as the (trials, _SHARES) losses are resampled."""
    resampled = np.random.default_rng(0).exponential(size=(_RESAMPLES, len(losses))) @ losses
    if not np.ptp(resampled, axis=1).max() > 1e-9 * resampled.mean():
        return belief
    best = _SHARES[resampled.argmin(axis=1)]
    variance = best.var() * len(losses) / (len(losses) - 3) + _LUCK**2
    trust = belief.doubt**2 / (belief.doubt**2 + variance)
    return Belief(float(belief.share + trust * (best.mean() - belief.share)), float(np.sqrt(trust * variance)))
