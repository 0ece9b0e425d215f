"""A group of terms is trusted as far as effects learned on other stretches of time mend simple forecasts."""

import math
from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.drivers.occasions import EVENTS, HOLIDAYS
from chordcast.drivers.regression import Nuisance, Regression
from chordcast.drivers.terms import LATE, MAIN

# The odds that a group acts, before any holdout. People name covariates that don't, while holidays mostly do.
_ODDS_OF_A_COVARIATE, _ODDS_OF_AN_OCCASION = 0.1, 3.0
_UNTESTED_SHARE, _PLAIN_EVIDENCE = 0.05, 16.0
_SLOW_OVERLAP = 2.0  # one slow move shows in the errors of this many stretches
_SHARED_LUCK = 2.0  # two stretches that agree by chance count twice, as each is held out in turn


def forecast_errors(regression: Regression, table: FloatArray, nuisance: Nuisance, horizon: int) -> FloatArray:
    """(rows, terms + 1) each term and the response, less a forecast of it from its level, season and last year."""
    from chordcast.numerics.local_means import less_local_mean

    columns, weights = np.ascontiguousarray(np.c_[table[regression.rows], regression.response]), regression.weights
    lead = min(horizon // 2 + 1, len(columns) // 4 + 1)
    errors = less_local_mean(nuisance.without_season(columns, weights), weights, 1, -lead - nuisance.reach, -lead)
    if 0 < (year := nuisance.year) < len(errors) / 1.2:
        last_year = errors[:-year] * (weights[:-year, None] > 0)
        weighted = weights[year:] * last_year[:, -1]
        repeats = float(weighted @ errors[year:, -1]) / max(float(weighted @ last_year[:, -1]), 1e-300)
        if repeats > 0.3:
            errors[year:] -= min(repeats, 0.9) * last_year
            errors[:year] = 0
    return errors


def trusts(
    groups: Sequence[tuple[str, str]], products: FloatArray, explained: FloatArray, evidence: FloatArray, slow: set[str]
) -> FloatArray:
    """From 0 to 1 for each group.

    `products` is (stretches, groups + 1, groups + 1), of what each group's held-out effects, and then the response, do
    to the forecasts' errors. Series share their luck, so only stretches of time count as independent. `explained` is
    each group's sum of squares where it wasn't held out, and `evidence` that for each parameter spent.
    A `slow` covariate is nearly a clock, and its bends can fit any season, so only many stretches can vouch for it.
    """
    # Late effects must earn their place. While they overfit, their noise would hide what the others gain.
    trust = np.array([float(group != LATE) for _, group in groups])
    # What happened only once can't be held out.
    untested = ~(np.diagonal(products.sum(axis=0))[:-1] > _UNTESTED_SHARE * explained)
    for _ in range(3):
        for place in np.argsort(explained, kind="stable"):
            name, group = groups[place]
            sizes, is_occasion = products[:, place, place], name in (HOLIDAYS, EVENTS)
            if untested[place]:
                trust[place] = evidence[place] > _PLAIN_EVIDENCE / (4 if is_occasion else 1)
                continue
            odds = _ODDS_OF_A_COVARIATE
            if is_occasion:
                odds = _ODDS_OF_AN_OCCASION if group in (MAIN, "by hour") else 1
            gains = products[:, place, -1] - products[:, place, :-1] @ trust + sizes * trust[place]
            trust[place] = _earned(gains, sizes, odds)
    # A line and its bends can cancel, so that each seems needed beside the other. So a covariate is tested whole too.
    for name in dict.fromkeys(name for name, _ in groups if name not in (HOLIDAYS, EVENTS)):
        own = trust * [owner == name for owner, _ in groups]
        sizes = products[:, :-1, :-1] @ own @ own
        if sizes.sum() > 0 and (name in slow or not own[untested].any()):
            gains = products[:, -1, :-1] @ own - products[:, :-1, :-1] @ (trust - own) @ own
            trust -= own * (not _earned(gains, sizes, _ODDS_OF_A_COVARIATE, _SHARED_LUCK, name in slow))
    return trust


def _earned(gains: FloatArray, sizes: FloatArray, odds: float, luck: float = 1, is_slow: bool = False) -> float:
    """A hopeful slope of each stretch's gain on its size, or zero unless an effect is likelier than none."""
    best, stretches = gains.sum() / sizes.sum(), sizes.sum() ** 2 / (sizes @ sizes)
    scatter = np.sum((gains - best * sizes) ** 2) / sizes.sum() ** 2 * stretches / max(stretches - 1, 0.25)
    variance = max(scatter, luck / sizes.sum(), is_slow * _SLOW_OVERLAP / stretches)
    best = min(best, 1) if is_slow else best  # more than was learned is no further proof
    hoped = min(best + math.sqrt(variance), 1)
    return float(hoped) if hoped > 0.2 and math.log(odds) + hoped * (best - hoped / 2) / variance > 0 else 0.0
