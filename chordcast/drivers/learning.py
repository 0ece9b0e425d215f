"""Learning effects from a sample of a collection, in a chord callback."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.source import Column
from chordcast.drivers.closing import closed_by, closing_states
from chordcast.drivers.covariates import Number
from chordcast.drivers.design import MOST_NEGATIVE, Design, negative_share
from chordcast.drivers.effects import Effects
from chordcast.drivers.likeness import Likeness, kinds_of
from chordcast.drivers.pooling import Pooled, pool
from chordcast.drivers.regression import Nuisance, Regression, regress
from chordcast.drivers.screening import affordable_groups, with_shapes
from chordcast.drivers.terms import MAIN, View
from chordcast.drivers.trust import forecast_errors, trusts
from chordcast.seeds import lottery_number
from chordcast.series import DAY, Series

_FOLDS = 4
_MOST_CELLS, _MOST_PRODUCTS = 16_000_000, 3_000_000
_TREND_SHARE = 0.01  # of a number's variance: with less left beside the level, it is a trend in disguise
_SLOW_SHARE = 0.12  # of how far a number moves over a horizon: with less left beside the level, it is slow
_FEWEST_TO_SHARE, _COMMON_SHARE, _FEWEST_MOVES = 5, 0.25, 5
_TARGET_CORRELATION = 0.97


@dataclass(frozen=True)
class _Case:
    """One series of the sample."""

    series: Series
    regression: Regression
    errors: FloatArray  # (rows, terms + 1) see `forecast_errors`
    table: FloatArray  # (rows, terms)
    stretches: IntArray  # of time, numbered alike in every series

    @property
    def periods(self) -> IntArray:
        """Of the rows, numbered alike in every series."""
        times, rows = self.series.times, self.regression.rows
        return np.arange(-len(self.series), 0)[rows] if times is None else times[rows].astype(np.int64)


def learn_effects(
    sample: Sequence[Series],
    columns: Sequence[Column],
    static: Sequence[Column],
    occasions: Sequence[str],
    horizon: int,
) -> tuple[Effects, list[str]]:
    """With notes on what was found."""
    design = Design.of(sample, columns, occasions)
    views = [View(series, design.clock) for series in sample]
    closing, design = closing_states(design, views), with_shapes(design, views)
    groups = affordable_groups(design, views)
    _, keys, priors = design.terms(views[0], groups)
    cases = _cases(design, groups, views, closing, priors, horizon)
    likenesses = tuple(
        Likeness.of(column, [case.series.attributes[at] for case in cases]) for at, column in enumerate(static)
    )
    kinds, sizes = kinds_of(likenesses, [case.series.attributes for case in cases]), [len(each) for each in likenesses]
    trends, notes = _screen(design, cases, keys)
    usable = np.array([name not in trends for name, _ in keys])
    trust: dict[tuple[str, str], float] = {}
    luck = _shared_luck(cases, priors) if cases else priors
    if cases and usable.any():
        places = {each.name: keys.index((each.name, MAIN)) for each in design.drivers if isinstance(each, Number)}
        slow = {name for name, at in places.items() if _is_slow(at, cases) or _seldom_moves_and_in_all(at, cases)}
        trust = _tested(cases, list(compress(keys, usable)), usable, priors, luck, kinds, sizes, slow)
    kept = np.array([key in trust for key in keys])
    none = np.zeros(0)
    pooled, slopes = Pooled(none, tuple(np.zeros((size + 1, 0)) for size in sizes), none, (), none), (0.0, 0.0)
    if trust:
        belongs = _membership([key for key in keys if key in trust])
        pooled, coefficients = pool(*_equations(cases, kept), priors[kept], luck[kept], belongs, kinds, sizes)
        slopes = _noise_slopes(cases, kept, coefficients * [trust[key] for key in keys if key in trust])
    effects = Effects(design, trust, pooled, likenesses, closing, slopes)
    return effects, [*notes, *_describe(effects, trends)]


def _cases(
    design: Design,
    groups: frozenset[tuple[str, str]],
    views: Sequence[View],
    closing: frozenset[tuple[str, str]],
    priors: FloatArray,
    horizon: int,
) -> list[_Case]:
    """As many as fit in memory, in an order that the ids decide."""
    cases: list[_Case] = []
    cells = 0
    for view in sorted(views, key=lambda view: lottery_number(view.series.id, 1)):
        series = view.series
        if design.is_ratio and negative_share(series) > 3 * MOST_NEGATIVE:
            continue
        if closed := closed_by(design, view, closing):
            series = series.forgetting(np.any(list(closed.values()), axis=0))
        table, nuisance = design.terms(view, groups).table, Nuisance.of(series, design.clock)
        if found := regress(series, table, nuisance, design.is_ratio, np.zeros(len(priors)), priors**2):
            errors = forecast_errors(found, table, nuisance, horizon).astype(np.float32)
            cases.append(
                _Case(
                    series,
                    found,
                    errors,
                    table[found.rows].astype(np.float32),
                    _stretches(series, nuisance)[found.rows],
                )
            )
            cells += errors.size
        if cells > _MOST_CELLS or len(cases) * len(priors) ** 2 > _MOST_PRODUCTS:
            break
    return cases


def _stretches(series: Series, nuisance: Nuisance) -> IntArray:
    if series.times is None or not series.period_days:
        return (np.arange(len(series))[::-1] // nuisance.reach).astype(int)
    days = (series.times - np.datetime64(0, "D")) / DAY
    return (days // float(f"{nuisance.reach * series.period_days:.1g}")).astype(int)


def _equations(cases: Sequence[_Case], terms: BoolArray, fold: int | None = None) -> tuple[FloatArray, FloatArray]:
    """Every case's precision and score, from one fold's rows or from all."""
    found = [
        case.regression.equations(slice(None) if fold is None else case.stretches % _FOLDS == fold) for case in cases
    ]
    return np.array([each[np.ix_(terms, terms)] for each, _ in found]), np.array([each[terms] for _, each in found])


def _shared_luck(cases: Sequence[_Case], priors: FloatArray) -> FloatArray:
    """For each term, how many series it takes to say as much as one independent of the others (the design effect).

    Series that share a calendar of promotions also share whatever else happened in those periods.
    """
    periods = np.unique(np.concatenate([case.periods for case in cases]))
    together, apart = np.zeros((len(periods), len(priors))), np.full(len(priors), 1e-300)
    for case in cases:
        found, (precision, score) = case.regression, case.regression.equations()
        errors = found.rest[:, -1] - found.rest[:, :-1] @ np.linalg.solve(precision + np.diag(priors**-2.0), score)
        pulls = found.rest[:, :-1] * (errors * found.weights)[:, None]
        together[np.searchsorted(periods, case.periods)] += pulls
        apart += np.sum(pulls**2, axis=0)
    luck: FloatArray = np.maximum(np.sum(together**2, axis=0) / apart, 1)
    return luck


def _membership(keys: list[tuple[str, str]]) -> FloatArray:
    return np.array([[key == group for group in dict.fromkeys(keys)] for key in keys], dtype=float)


def _tested(
    cases: Sequence[_Case],
    keys: list[tuple[str, str]],
    terms: BoolArray,
    priors: FloatArray,
    luck: FloatArray,
    kinds: IntArray,
    sizes: Sequence[int],
    slow: set[str],
) -> dict[tuple[str, str], float]:
    groups, belongs = list(dict.fromkeys(keys)), _membership(keys)
    folds = [_equations(cases, terms, fold) for fold in range(_FOLDS)]
    precisions, scores = np.sum([each for each, _ in folds], axis=0), np.sum([each for _, each in folds], axis=0)
    shape = priors[terms], luck[terms], belongs, kinds, sizes
    pooled, coefficients = pool(precisions, scores, *shape)
    held_out = [pool(precisions - own, scores - its, *shape, pooled)[1] for own, its in folds]
    products: dict[int, FloatArray] = {}
    explained = np.zeros(len(groups))
    for place, case in enumerate(cases):
        errors = case.errors[:, :-1][:, terms] * np.sqrt(case.regression.weights)[:, None]
        response = case.errors[:, -1] * np.sqrt(case.regression.weights)
        # A series whose level wanders says less than its noise alone suggests.
        misses = response - errors @ coefficients[place]
        say = min(np.count_nonzero(misses) / max(float(misses @ misses), 1e-300), 1e3) * _independence(misses)
        explained += say * np.sum((errors @ (coefficients[place][:, None] * belongs)) ** 2, axis=0)
        moved = np.empty((len(errors), len(groups) + 1))
        moved[:, -1] = response
        for fold, theirs in enumerate(held_out):
            rows = case.stretches % _FOLDS == fold
            moved[rows, :-1] = errors[rows] @ (theirs[place][:, None] * belongs)
        edges = np.flatnonzero(np.diff(case.stretches)) + 1
        for stretch, part in zip(case.stretches[np.r_[0, edges]].tolist(), np.split(moved, edges), strict=True):
            products[stretch] = products.get(stretch, 0) + say * part.T @ part
    informed = np.diagonal(precisions, axis1=1, axis2=2) * pooled.variance
    spent = np.sum(informed / (1 + informed), axis=0) @ belongs + 1
    found = trusts(groups, np.array([products[key] for key in sorted(products)]), explained, explained / spent, slow)
    return {group: float(trust) for group, trust in zip(groups, found, strict=True) if trust > 0}


def _independence(errors: FloatArray) -> float:
    correlation = min(max(float(errors[1:] @ errors[:-1] / max(float(errors @ errors), 1e-300)), 0), 0.9)
    return (1 - correlation) / (1 + correlation)


def _is_slow(place: int, cases: Sequence[_Case]) -> bool:
    """Whether its effect is learned from moves that are small beside those that a forecast applies it to."""
    nearby, ahead = 0.0, 0.0
    for case in cases:
        known = (case.regression.weights > 0) & (case.errors[:, -1] != 0)
        nearby += float(np.sum(case.regression.rest[known, place] ** 2))
        ahead += float(np.sum(case.errors[known, place] ** 2))
    return nearby < _SLOW_SHARE * ahead


def _seldom_moves_and_in_all(place: int, cases: Sequence[_Case]) -> bool:
    """Many series seem to confirm a move that they share, though it is one event, and may fall on a feast."""
    if len(cases) < _FEWEST_TO_SHARE:
        return False
    periods = np.unique(np.concatenate([case.periods for case in cases]), return_inverse=True)[1]
    moves = np.concatenate([case.errors[:, place] * (case.errors[:, -1] != 0) for case in cases]).astype(float)
    counts = np.bincount(periods)
    common = np.bincount(periods, moves) / counts
    sizes = counts * common**2
    if not sizes.sum() > (_COMMON_SHARE + 1 / len(cases)) * (moves @ moves):
        return False
    return bool(sizes.sum() ** 2 / (sizes @ sizes) * _independence(common) < _FEWEST_MOVES)


def _screen(design: Design, cases: Sequence[_Case], keys: list[tuple[str, str]]) -> tuple[set[str], list[str]]:
    """The numbers that are trends in disguise, and a warning for each that is the target in disguise."""
    trends, warnings = set(), []
    for driver in design.drivers if cases else ():
        if not isinstance(driver, Number):
            continue
        place, left, whole, correlations = keys.index((driver.name, MAIN)), 0.0, 0.0, []
        for case in cases:
            known = case.regression.weights > 0
            x, z = case.regression.rest[known, place], case.regression.rest[known, -1]
            left, whole = left + float(x @ x), whole + float(case.table[known, place].var() * known.sum())
            raw = (
                case.series.drivers[case.regression.rows, driver.column][known],
                case.series.values[case.regression.rows][known],
            )
            correlations.append(_correlation(*(np.diff(each) for each in raw)) if len(z) > 12 else 0)
        if left < _TREND_SHARE * whole:
            trends.add(driver.name)
        if np.median(correlations) > _TARGET_CORRELATION:
            warnings.append(
                f"Warning: {driver.name} moves almost exactly with the values, so it may be the target in disguise, "
                "as revenue is. Unless it is truly known ahead, leave it out: backtests with it flatter the forecasts."
            )
    return trends, warnings


def _correlation(first: FloatArray, second: FloatArray) -> float:
    known = ~np.isnan(first)
    first, second = first[known], second[known]
    return abs(float(first @ second)) / max(float(np.sqrt(first @ first) * np.sqrt(second @ second)), 1e-300)


def _noise_slopes(cases: Sequence[_Case], terms: BoolArray, coefficients: FloatArray) -> tuple[float, float]:
    """A Poisson-like regression of the errors' sizes. A large lift may be surer in proportion, or vary more."""
    sizes, inputs = [], []
    for case, own in zip(cases, coefficients, strict=True):
        known, rest = case.regression.weights > 0, case.regression.rest
        size, total = np.abs(rest[known, -1] - rest[known, :-1][:, terms] @ own), case.table[known][:, terms] @ own
        away = total - np.median(total)
        sides = np.column_stack([np.maximum(away, 0), np.maximum(-away, 0)])
        sizes.append(np.minimum(size / max(size.mean(), 1e-12), 8))
        inputs.append(sides - sides.mean(axis=0))
    y, x = np.concatenate(sizes), np.concatenate(inputs)
    x, slopes, hold = np.column_stack([np.ones(len(x)), x]), np.zeros(3), np.diag([1e-9, 2.0, 2.0])
    for _ in range(8):
        expected = np.exp(np.clip(x @ slopes, -3, 3))
        slopes += np.clip(np.linalg.solve((x.T * expected) @ x + hold, x.T @ (y - expected) - hold @ slopes), -1, 1)
    return float(slopes[1]), float(slopes[2])


def _describe(effects: Effects, trends: set[str]) -> list[str]:
    closing = {name for name, _ in effects.closing}
    acting = {name for name, _ in effects.trust} | closing
    parts = (
        ("Drivers with an effect on holdouts: {}.", [name for name in effects.names if name in acting]),
        ("Closed, and so forecast as zero, by: {}.", [name for name in effects.names if name in closing]),
        ("No effect is given to {}, which moved too slowly to be told from a trend.", sorted(trends)),
        (
            "No effect is given to {}, which didn't help on holdouts.",
            [n for n in effects.names if n not in acting | trends],
        ),
    )
    return [text.format(", ".join(names)) for text, names in parts if names]
