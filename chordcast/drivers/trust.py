"""A group of terms is trusted as far as effects learned on other stretches of time mend simple forecasts."""

import math
from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.drivers.occasions import EVENTS, HOLIDAYS
from chordcast.drivers.regression import Nuisance, Regression
from chordcast.drivers.terms import MAIN

# The odds that a group acts, before any holdout. People name covariates that don't, while holidays mostly do.
_ODDS_OF_A_COVARIATE, _ODDS_OF_AN_OCCASION = 0.1, 3.0
_UNTESTED_SHARE, _PLAIN_EVIDENCE = 0.05, 16.0


def forecast_errors(regression: Regression, table: FloatArray, nuisance: Nuisance, horizon: int) -> FloatArray:
    """(rows, terms + 1) each term and the response, less a forecast of it from its level, season and last year."""
    from chordcast.numerics.local_means import less_local_mean

    columns, weights = np.column_stack([table[regression.rows], regression.response]), regression.weights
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
    groups: Sequence[tuple[str, str]], products: FloatArray, explained: FloatArray, evidence: FloatArray
) -> FloatArray:
    """From 0 to 1 for each group.

    `products` is (stretches, groups + 1, groups + 1), of what each group's held-out effects, and then the response, do
    to the forecasts' errors. Series share their luck, so only stretches of time count as independent. `explained` is
    each group's sum of squares where it wasn't held out, and `evidence` that for each parameter spent.
    """
    trust = np.ones(len(groups))
    for _ in range(3):
        for place in np.argsort(explained, kind="stable"):
            name, group = groups[place]
            sizes, is_occasion = products[:, place, place], name in (HOLIDAYS, EVENTS)
            if sizes.sum() <= _UNTESTED_SHARE * explained[place] or not sizes.sum() > 0:
                # What happened only once can't be held out.
                trust[place] = evidence[place] > _PLAIN_EVIDENCE / (4 if is_occasion else 1)
                continue
            gains = products[:, place, -1] - products[:, place, :-1] @ trust + sizes * trust[place]
            best, stretches = gains.sum() / sizes.sum(), sizes.sum() ** 2 / (sizes @ sizes)
            scatter = np.sum((gains - best * sizes) ** 2) / sizes.sum() ** 2 * stretches / max(stretches - 1, 0.25)
            variance = max(scatter, 1 / sizes.sum())
            odds = (
                _ODDS_OF_AN_OCCASION
                if is_occasion and group in (MAIN, "by hour")
                else 1
                if is_occasion
                else _ODDS_OF_A_COVARIATE
            )
            hoped = min(best + math.sqrt(variance), 1)
            acts = hoped > 0.2 and math.log(odds) + hoped * (best - hoped / 2) / variance > 0
            trust[place] = hoped if acts else 0
    return trust
