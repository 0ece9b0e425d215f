"""Each member's share of the combined distribution, from its forecasts at recent origins.

Quantiles are averaged. Members join one at a time, each with the share that its holdouts and its prior agree on.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, tee
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.deep.network import PROBABILITIES
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.series import Series

LEAST_SHARE = 0.05
FEWEST_TRIALS, _TRIALS_AT_ONCE = 6, 12
_SHARES, _RESAMPLES = np.linspace(-0.3, 1.2, 16), 200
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


def member_knots(fits: PoolFits, name: str, own: FloatArray) -> FloatArray | None:
    """None if it failed. It is held near `own`, so a fit that explodes can't take the combination with it."""
    forecast = fits[name]
    if name in fits.failures:
        return None
    margin = _GUARD_WIDTHS * (own[-1] - own[0])
    return np.clip(forecast.quantiles(PROBABILITIES), own[0] - margin, own[-1] + margin)


def learned_shares(
    trials: Iterable[Trial],
    members: Sequence[Member],
    belief_in: Callable[[Member], Belief],
    trials_for: Callable[[Member], int],
    seed: int,
) -> dict[str, float]:
    """The members that earn a share. What is left is the share of the forecast that the trials came with."""
    shares: dict[str, float] = {}
    for member in sorted(members, key=lambda member: (-trials_for(member), -belief_in(member).share, member.name)):
        trials, own = tee(trials)  # a trial is made only once a member gets as far as it
        share, forecasts = _share_of(member, islice(own, trials_for(member)), belief_in(member), seed)
        if share >= LEAST_SHARE:
            shares = {name: (1 - share) * earlier for name, earlier in shares.items()} | {member.name: share}
            for trial, knots in forecasts:
                trial.knots = trial.knots + share * (knots - trial.knots)
    return shares


def _share_of(
    member: Member, trials: Iterable[Trial], belief: Belief, seed: int
) -> tuple[float, list[tuple[Trial, FloatArray]]]:
    forecasts, losses = [], []
    for trial in trials:
        knots = member_knots(PoolFits.of(trial.series, seed, [member]), member.name, trial.knots)
        forecasts.append((trial, trial.knots if knots is None else knots))
        losses.append(_losses(*forecasts[-1]))
        if len(losses) % _TRIALS_AT_ONCE == 0:
            share, doubt = _updated(belief, np.array(losses))
            if share + doubt / 3 < LEAST_SHARE:
                break
    if len(losses) >= FEWEST_TRIALS:
        belief = _updated(belief, np.array(losses))
    return float(np.clip(belief.share, 0, 0.9)), forecasts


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
