"""A bounded sample of a collection's past forecasts, mostly recent ones, with what then happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.dense.context import Context
from chordcast.learners.auto.dense.rows import Rows, rows_at
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import Cycles
from chordcast.seeds import stable_seed
from chordcast.series import Series

_STEPS = 8  # of each origin
_ROWS_FOR_ONE_VIEW = 11_000  # each so many rows of the budget let a point be a target once more
_MOST_CHECKED = 12_000
_HEAVIEST = 5.0


class Lesson(NamedTuple):
    series: Series  # prepared
    actuals: FloatArray  # its values, with those that preparation set aside; NaN where unknown


@dataclass(frozen=True)
class Examples:
    rows: Rows
    weights: FloatArray  # what an error of one width costs, about 1 on average in each series
    ages: IntArray  # periods from the target to the end of its series
    spell: int  # periods that lie in one fold together, since neighbours' errors are alike
    point_count: int
    independent_count: float  # roughly, of unrelated horizons

    def fold_of(self, ages: IntArray, folds: int) -> IntArray:
        return ages // self.spell % folds

    def fills(self, folds: int) -> bool:
        return len(np.unique(self.fold_of(self.ages, folds))) == folds

    def checked_rows(self, random: np.random.Generator) -> IntArray:
        """Rows whose origin lies in their target's spell, so that other folds have learned nothing of their error."""
        inside = np.flatnonzero((self.ages + self.rows.steps - 1) // self.spell == self.ages // self.spell)
        inside = inside if len(inside) > len(self.rows) / 10 else np.arange(len(self.rows))
        return np.sort(random.permutation(inside)[:_MOST_CHECKED])


def draw_examples(
    network: DeepNetwork, context: Context, lessons: Sequence[Lesson], horizon: int, most_rows: int, seed: int
) -> Examples | None:
    cycles = Cycles.of(lessons[0].series.seasons)
    reach, count = _reach(cycles), min(_STEPS, horizon)
    sizes = np.array([min(series.observed.sum(), 1.5 * reach) for series, _ in lessons])
    wanted = sizes * min(most_rows / _ROWS_FOR_ONE_VIEW, horizon, most_rows / sizes.sum()) / count
    parts, weights, ages, points = [], [], [], 0
    for (series, actuals), share in zip(lessons, wanted, strict=True):
        random = np.random.default_rng(stable_seed(series.id, seed, "examples"))
        drawn = _origins(series, cycles, int(share + random.random()), reach, random)
        origins, steps, repeats = _without_repeats(drawn, horizon, count, random)
        targets = (origins[:, None] + steps - 1).ravel()
        happened = np.r_[actuals, np.full(horizon, np.nan)][targets]
        if (kept := np.isfinite(happened)).any():
            rows = rows_at(network, context, series, origins, steps).with_actuals(happened).take(kept)
            costs = rows.widths * series.scale[targets[kept]]
            if not (np.isfinite(rows.offsets.sum() + rows.inputs.sum() + rows.context.sum()) and costs.mean() > 0):
                continue
            parts.append(rows)
            weights.append((np.minimum(costs / costs.mean(), _HEAVIEST) * repeats[kept]).astype(np.float32))
            ages.append(len(series) - targets[kept])
            points += len(np.unique(ages[-1]))
    if not parts:
        return None
    spell = max(1, min(max(4 * horizon, 8 * max(cycles.short, 4)), max(map(np.max, ages)) // 6))
    independent = points / np.sqrt(horizon * max(cycles.short, 4))
    return Examples(Rows.joined(parts), np.concatenate(weights), np.concatenate(ages), int(spell), points, independent)


def _without_repeats(
    drawn: IntArray, horizon: int, count: int, random: np.random.Generator
) -> tuple[IntArray, IntArray, FloatArray]:
    """Origins, `count` steps of each, and how many draws each of those rows stands for.

    An origin that was drawn again takes other steps, until it has them all.
    """
    origins, draws = np.unique(drawn, return_counts=True)
    kept = np.minimum(draws, horizon // count)
    owners = np.repeat(np.arange(len(origins)), kept)
    turns = np.arange(len(owners)) - np.searchsorted(owners, owners)
    within = (turns[:, None] + random.random((len(origins), count))[owners]) / kept[owners, None]
    steps = 1 + (horizon * (np.arange(count) + within) / count).astype(int)
    return origins[owners], steps, np.repeat((draws / kept)[owners], count)


def _reach(cycles: Cycles) -> float:
    """The age at which a point is a third as likely to be learned from as the latest."""
    is_year = cycles.long > 24 * cycles.short
    return 2 * cycles.long if is_year else max(365 * cycles.short, 500)


def _origins(series: Series, cycles: Cycles, count: int, reach: float, random: np.random.Generator) -> IntArray:
    """After the series has first moved, and has had time to show its habits."""
    seen = np.flatnonzero(series.observed)
    moved = seen[series.values[seen] != series.values[seen[:1]]]
    if not len(moved):
        return np.zeros(0, dtype=int)
    first = moved[0] + 1 + min((len(series) - moved[0]) // 4, 12 * max(cycles.short, 4))
    ages = np.arange(1, len(series) - first + 1)
    chances = np.exp(-ages / reach)
    if cycles.are_within_days:  # the next forecast most likely starts at the same time of day as this one
        chances *= np.where(ages % cycles.short == 0, 2 * cycles.short, 1)
    return len(series) - random.choice(ages, count, p=chances / chances.sum()) if len(ages) else ages
