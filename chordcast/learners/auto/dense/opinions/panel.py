"""Second opinions on the network's median, from regressions on each series' own past, and the say that each earned."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from chordcast.arrays import FloatArray, Json
from chordcast.learners.auto.dense.opinions.days import Days
from chordcast.learners.auto.dense.opinions.process import Process
from chordcast.learners.auto.dense.opinions.tamed import Sources
from chordcast.learners.auto.dense.shares import Belief, Trial, Trials, earned_share, held_near, mix_in
from chordcast.pool.deep.network import MEDIAN
from chordcast.series import Series

Opinion: TypeAlias = Days | Process
_KINDS: dict[str, type[Opinion]] = {kind.name: kind for kind in (Days, Process)}
_BELIEF, _BELIEF_WITH_DRIVERS = Belief(0.12, 0.2), Belief(0.3, 0.22)
_LEAST_SHARE = 0.08
_MOST_ZEROS, _RECENT_POINTS = 0.25, 500
_BELIEF_IN_WIDTH = Belief(0.0, 0.12)
_FEWEST_ORIGINS_TO_STRETCH = 4  # or one Christmas would widen the intervals of the year after it


@dataclass(frozen=True)
class Panel:
    """Each opinion in turn moves the whole distribution by its share, and then the distribution is stretched."""

    opinions: tuple[tuple[Opinion, float], ...] = ()
    stretch: float = 0.0

    @classmethod
    def chosen(cls, sample: Sequence[Series], sources: Sources, trials: Trials, count: int) -> Self:
        """On the first `count` trials, which it changes as it would a forecast. Without a sample, it only stretches."""
        opinions: list[tuple[Opinion, float]] = []
        for kind in _KINDS.values():
            suited = [series for series in sample if _suits(kind, series)]
            # Without drivers the process adds little to the regression on days, which is the cheaper.
            if len(suited) > len(sample) / 2 and (kind is Days or sources.columns or not Days.suits(suited[0])):
                opinion = kind.fitted(suited, sources)
                belief = _BELIEF_WITH_DRIVERS if sources.columns else _BELIEF
                share, tried = earned_share(partial(_on_trial, opinion), trials.first(count), belief, _LEAST_SHARE)
                if share >= _LEAST_SHARE:
                    opinions.append((opinion, share))
                    mix_in(tried, share)
        if len({trial.back for trial in trials.first(count)}) < _FEWEST_ORIGINS_TO_STRETCH:
            return cls(tuple(opinions))
        stretch, tried = earned_share(lambda trial: _doubled(trial.knots), trials.first(count), _BELIEF_IN_WIDTH, -1)
        mix_in(tried, stretch)
        return cls(tuple(opinions), stretch)

    def applied(self, series: Series, knots: FloatArray) -> FloatArray:
        for opinion, share in self.opinions:
            knots = knots + share * (_moved(opinion, series, knots) - knots)
        return knots + self.stretch * (_doubled(knots) - knots)

    def to_json(self) -> Json:
        rows = [[each.name, *each.sources, each.parameters.tolist(), share] for each, share in self.opinions]
        return {"opinions": rows, "stretch": self.stretch}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        opinions = (
            (_KINDS[name](Sources(tuple(columns), with_effects), np.array(parameters)), share)
            for name, columns, with_effects, parameters, share in stored["opinions"]
        )
        return cls(tuple(opinions), stored["stretch"])


def _suits(kind: type[Opinion], series: Series) -> bool:
    """A regression aims at the mean, which is far from the median of a series that is often zero."""
    recent = slice(-_RECENT_POINTS, None)
    return kind.suits(series) and series.is_zero[recent].sum() <= _MOST_ZEROS * series.observed[recent].sum()


def _moved(opinion: Opinion, series: Series, knots: FloatArray) -> FloatArray:
    if not _suits(type(opinion), series):
        return knots
    try:
        with np.errstate(all="ignore"):
            median = opinion.median(series, knots[MEDIAN])
    except np.linalg.LinAlgError:
        return knots
    return knots + np.nan_to_num(held_near(median, knots) - knots[MEDIAN])


def _on_trial(opinion: Opinion, trial: Trial) -> FloatArray:
    return _moved(opinion, trial.series, trial.knots)


def _doubled(knots: FloatArray) -> FloatArray:
    doubled: FloatArray = 2 * knots - knots[MEDIAN]
    return doubled
