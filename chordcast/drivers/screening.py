"""Which covariates and occasions get a detailed effect, where there are too many to give one to each.

A covariate's curve, lags and hourly shape are dozens of terms, and a regression costs the cube of its terms. So every
covariate keeps its main effect, and the detail goes to those that the main effects leave most to explain.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.drivers.design import Design
from chordcast.drivers.occasions import Occasions
from chordcast.drivers.regression import Nuisance, long_run_variance, regress
from chordcast.drivers.shapes import PRIORS, shape_terms
from chordcast.drivers.terms import MAIN, View
from chordcast.periods import occasion_edges

_FREE_TERMS, _MOST_TERMS = 200, 450  # of detail: so many need no evidence, and no more are taken with it
_SCREENED_SERIES, _SHAPE_SERIES = 16, 6
_MOST_SHAPES, _LEAST_EVIDENCE_OF_A_SHAPE = 3, 3.0
_FEWEST_SHAPE_POINTS, _FEWEST_DAYS_APART = 24, 30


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
        terms = np.vstack([term.prior * term.values for term in drivers[name].terms(view) if term.group != MAIN])
        scaled = nuisance.removed(np.ascontiguousarray(terms.T[found.rows]), found.weights) * roots[:, None]
        precision, score = scaled.T @ scaled + np.eye(len(terms)), scaled.T @ (errors * roots)
        evidence[place] = (score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1]) / 2
    return evidence


def with_shapes(design: Design, views: Sequence[View]) -> Design:
    """Gives a shape to the few holidays and events around which the series most plainly leave their course."""
    occasions = [driver for driver in design.drivers if isinstance(driver, Occasions)]
    if not occasions or not design.clock.has_dates:
        return design
    some = views[:: len(views) // (_SHAPE_SERIES if design.clock.per_day < 2 else 2) + 1]
    cases = [case for view in some if (case := _shape_case(design, occasions, view))]
    chosen: list[tuple[str, str]] = []
    while cases and len(chosen) < _MOST_SHAPES:
        keys = sorted({key for _, terms in cases for key in terms} - set(chosen))
        fits = {key: [_fitted(errors, terms.get(key)) for errors, terms in cases] for key in keys}
        best = max(keys, key=lambda key: np.mean([evidence for evidence, _ in fits[key]]), default=None)
        if best is None or np.mean([evidence for evidence, _ in fits[best]]) < _LEAST_EVIDENCE_OF_A_SHAPE:
            break
        chosen.append(best)
        cases = [(left, terms) for (_, left), (_, terms) in zip(fits[best], cases, strict=True)]
    shaped = {
        each.name: replace(each, shaped=tuple(name for owner, name in chosen if owner == each.name))
        for each in occasions
    }
    return replace(
        design, drivers=tuple(shaped.get(each.name, each) if each in occasions else each for each in design.drivers)
    )


def _shape_case(
    design: Design, occasions: Sequence[Occasions], view: View
) -> tuple[FloatArray, dict[tuple[str, str], FloatArray]] | None:
    """What the main effects leave of one series, by day or longer period, and each repeated occasion's terms."""
    series, clock = view.series, design.clock
    table, _, priors = design.terms(view, frozenset((driver.name, MAIN) for driver in design.drivers))
    nuisance = Nuisance.of(series, clock)
    if (found := regress(series, table, nuisance, design.is_ratio, np.zeros(len(priors)), priors**2)) is None:
        return None
    precision, score = found.equations()
    errors = found.rest[:, -1] - found.rest[:, :-1] @ np.linalg.solve(precision + np.diag(priors**-2.0), score)
    size = max(clock.per_day, 1)
    firsts, (starts, ends) = (
        np.arange(0, len(errors) - size + 1, size),
        (edges[found.rows] for edges in occasion_edges(series)),
    )
    if len(firsts) < _FEWEST_SHAPE_POINTS:
        return None
    errors = np.add.reduceat(errors * (found.weights > 0), firsts) / size
    starts, ends, terms = starts[firsts], ends[firsts + size - 1], {}
    smoothing = replace(nuisance, reach=nuisance.reach // size, season=1) if size > 1 else nuisance
    for driver in occasions:
        for name in driver.names:
            own = [each for each in driver.of_series(series) if each.name == name and starts[0] < each.start < ends[-1]]
            if own and own[-1].start - own[0].start > _FEWEST_DAYS_APART:
                shape = np.ascontiguousarray(shape_terms(own, starts, ends).T * PRIORS)
                terms[driver.name, name] = smoothing.removed(shape, np.ones(len(errors)))
    return errors, terms


def _fitted(errors: FloatArray, terms: FloatArray | None) -> tuple[float, FloatArray]:
    """The log Bayes factor of these terms, and the errors that they leave."""
    if terms is None or not (variance := long_run_variance(errors, len(errors))) > 0:
        return 0.0, errors
    precision, score = terms.T @ terms / variance + np.eye(terms.shape[1]), terms.T @ errors / variance
    slopes = np.linalg.solve(precision, score)
    return float(score @ slopes - np.linalg.slogdet(precision)[1]) / 2, errors - terms @ slopes
