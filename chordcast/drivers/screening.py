"""Which covariates get a detailed effect, where there are too many to give one to each.

A covariate's curve, lags and hourly shape are dozens of terms, and a regression costs the cube of its terms. So every
covariate keeps its main effect, and the detail goes to those that the main effects leave most to explain.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.drivers.design import Design
from chordcast.drivers.occasions import Occasions
from chordcast.drivers.regression import Nuisance, regress
from chordcast.drivers.terms import MAIN, View

_FREE_TERMS, _MOST_TERMS = 200, 450  # of detail: so many need no evidence, and no more are taken with it
_SCREENED_SERIES = 16


def affordable_groups(design: Design, views: Sequence[View]) -> frozenset[tuple[str, str]]:
    """The (driver, group) pairs of terms to fit together."""
    keys = design.terms(views[0]).groups
    covariates = {driver.name for driver in design.drivers if not isinstance(driver, Occasions)}
    detail = Counter(name for name, group in keys if name in covariates and group != MAIN)
    if detail.total() <= _FREE_TERMS:
        return frozenset(keys)
    plain = frozenset(key for key in keys if key[0] not in detail or key[1] == MAIN)
    some = views[:: len(views) // _SCREENED_SERIES + 1]
    evidence = np.sum([_evidence(design, view, plain, list(detail)) for view in some], axis=0)
    chosen, used = set(), 0
    for found, name in sorted(zip(evidence.tolist(), detail, strict=True), reverse=True):
        if used + detail[name] <= (_MOST_TERMS if found > 0 else _FREE_TERMS):
            chosen.add(name)
            used += detail[name]
    return plain | {key for key in keys if key[0] in chosen}


def _evidence(design: Design, view: View, plain: frozenset[tuple[str, str]], names: Sequence[str]) -> FloatArray:
    """For each named covariate, the log Bayes factor of its detail on what the `plain` terms leave of one series."""
    table, _, priors = design.terms(view, plain)
    nuisance, evidence = Nuisance.of(view.series, design.clock), np.zeros(len(names))
    found = regress(view.series, table, nuisance, design.is_ratio, np.zeros(len(priors)), priors**2)
    if found is None:
        return evidence
    precision, score = found.equations()
    errors = found.rest[:, -1] - found.rest[:, :-1] @ np.linalg.solve(precision + np.diag(priors**-2.0), score)
    roots, drivers = np.sqrt(found.weights), {driver.name: driver for driver in design.drivers}
    for place, name in enumerate(names):
        terms = [term.prior * term.values[found.rows] for term in drivers[name].terms(view) if term.group != MAIN]
        scaled = nuisance.removed(np.column_stack(terms), found.weights) * roots[:, None]
        precision, score = scaled.T @ scaled + np.eye(len(terms)), scaled.T @ (errors * roots)
        evidence[place] = (score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1]) / 2
    return evidence
