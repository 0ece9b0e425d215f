"""Second opinions on the network's median, from regressions on each series' own past, and the say that each earned."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from chordcast.arrays import FloatArray, Json
from chordcast.learners.auto.asinh_scale import Sources
from chordcast.learners.auto.days import Days
from chordcast.legacy.dense.process import Process
from chordcast.pool.quantile_grid import MEDIAN, held_near
from chordcast.series import Series

Opinion: TypeAlias = Days | Process
_KINDS: dict[str, type[Opinion]] = {kind.name: kind for kind in (Days, Process)}
_MOST_ZEROS, _RECENT_POINTS = 0.25, 500


@dataclass(frozen=True)
class Panel:
    """Each opinion in turn moves the whole distribution by its share, and then the distribution is stretched."""

    opinions: tuple[tuple[Opinion, float], ...] = ()
    stretch: float = 0.0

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


def _doubled(knots: FloatArray) -> FloatArray:
    doubled: FloatArray = 2 * knots - knots[MEDIAN]
    return doubled
