"""A collection's past, as examples for the residual learner and as holdouts on which the members are weighed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.learners.auto.context import Context
from chordcast.learners.auto.members import has_seasons
from chordcast.learners.auto.residual import FOLDS, Examples
from chordcast.learners.auto.rows import Rows, rows_of
from chordcast.pool.deep.forecast import is_flat, series_inputs
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import Cycles
from chordcast.preparation.chain import Preparation
from chordcast.seeds import stable_seed
from chordcast.series import Series

_STEPS = 8  # of each origin
_USES_OF_A_POINT, _FEWEST_POINTS = 2, 200
_HEAVIEST = 5.0
_MOST_HORIZONS_BACK, _STAGGERED = 120, 8


class TrainingSeries(NamedTuple):
    series: Series  # prepared
    actuals: FloatArray  # its values, with those that preparation set aside, since their like will come again


class Holdout(NamedTuple):
    series: Series  # as it was at the origin
    actuals: FloatArray  # (horizon,) NaN where unknown
    ages: IntArray  # (horizon,) periods from each step to the end of the series


def training_series(sample: Sequence[Series], prepare: Preparation, seasons: Seasons) -> Iterator[TrainingSeries]:
    for given in sample:
        try:
            series = prepare(given).series
        except Exception:  # One series never fails a job, and its own forecast will report it.
            continue
        if has_seasons(series, seasons) and not is_flat(series):
            past = slice(len(series))
            actuals = given.known[np.searchsorted(given.places, series.places[past])]
            actuals = np.maximum((actuals - series.offset[past]) / series.scale[past], series.lowest)
            actuals[series.closed[past]] = np.nan
            yield TrainingSeries(series, np.where(series.observed, series.values, actuals))


def recent_holdouts(sample: Sequence[TrainingSeries], horizon: int) -> Iterator[Holdout]:
    """One of every series, then another of each, and so on.

    Series take turns at being cut one, two or more horizons back, so that no single stretch of time decides.
    """
    for turn in range(_MOST_HORIZONS_BACK):
        for place, (whole, actuals) in enumerate(sample):
            reach = min(len(whole) // 2, len(whole) - 3) // horizon
            stagger = min(reach, _STAGGERED)
            back = 1 + ((turn + place) % stagger if turn < stagger else turn)
            if back <= reach and whole.observed[(origin := len(whole) - back * horizon) - 1]:
                series, ahead = whole.until(origin, horizon), actuals[origin : origin + horizon]
                if np.isfinite(ahead).any() and not is_flat(series):
                    yield Holdout(series, ahead, back * horizon - np.arange(horizon))


def drawn_examples(
    network: DeepNetwork, context: Context, sample: Sequence[TrainingSeries], horizon: int, most_rows: int, seed: int
) -> tuple[Examples, int] | None:
    """Mostly recent ones, and the length of a fold's spell. None if they are too few to learn from."""
    cycles, count = Cycles.of(sample[0].series.seasons), min(_STEPS, horizon)
    # The age at which a point is a third as likely to be learned from as the latest.
    reach = 2 * cycles.long if cycles.long > 24 * cycles.short else max(365 * cycles.short, 500)
    sizes = np.array([min(series.observed.sum(), 1.5 * reach) for series, _ in sample])
    wanted = sizes * min(_USES_OF_A_POINT, most_rows / sizes.sum()) / count
    parts, points = [], 0
    for (series, actuals), share in zip(sample, wanted, strict=True):
        random = np.random.default_rng(stable_seed(series.id, seed, "examples"))
        origins = np.sort(_origins(series, cycles, int(share + random.random()), reach, random))
        steps = 1 + (horizon * (np.arange(count) + random.random((len(origins), count))) / count).astype(int)
        targets = (origins[:, None] + steps - 1).ravel()
        happened = np.r_[actuals, np.full(horizon, np.nan)][targets]
        if (kept := np.isfinite(happened)).any():
            inputs = series_inputs(series, origins, steps)
            answer = *network.answer(inputs), np.repeat(origins, count), np.minimum(targets, len(series) - 1)
            rows = rows_of(series, context, inputs, *answer).take(kept)
            costs = rows.widths * series.scale[targets[kept]]
            if np.isfinite(rows.offsets.sum() + rows.columns.sum()) and costs.mean() > 0:
                errors = ((happened[kept] - rows.centres) / rows.widths).clip(-1e9, 1e9).astype(np.float32)
                weights = np.minimum(costs / costs.mean(), _HEAVIEST).astype(np.float32)
                parts.append((rows, errors, weights, len(series) - targets[kept], steps.ravel()[kept]))
                points += len(np.unique(targets[kept]))
    if points < _FEWEST_POINTS:
        return None
    all_rows, *others = zip(*parts, strict=True)
    examples = Examples(Rows.joined(all_rows), *map(np.concatenate, others))
    spell = int(max(1, min(max(4 * horizon, 8 * max(cycles.short, 4)), examples.ages.max() // 6)))
    return (examples, spell) if len(np.unique(examples.ages // spell % FOLDS)) == FOLDS else None


def _origins(series: Series, cycles: Cycles, count: int, reach: float, random: np.random.Generator) -> IntArray:
    """After the series has first moved, and has had time to show its habits."""
    seen = np.flatnonzero(series.observed)
    moved = seen[series.values[seen] != series.values[seen[0]]][0]
    ages = np.arange(1, len(series) - moved - min((len(series) - moved) // 4, 12 * max(cycles.short, 4)))
    chances = np.exp(-ages / reach)
    if cycles.short > 13:  # The next forecast most likely starts at the same time of day as this one.
        chances *= np.where(ages % cycles.short == 0, 2 * cycles.short, 1)
    return len(series) - random.choice(ages, count, p=chances / chances.sum()) if len(ages) else ages
