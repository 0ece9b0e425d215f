"""Second opinions on the network's median, from regressions on each series' own past, and the say that each earned."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, Json
from chordcast.learners.auto.asinh_scale import Sources
from chordcast.learners.auto.days import Days
from chordcast.learners.auto.members import LocalRegressor, local_median
from chordcast.learners.auto.process import Process
from chordcast.pool.quantile_grid import MEDIAN, held_near
from chordcast.series import Series

_KINDS: dict[str, type[LocalRegressor]] = {"days": Days, "process": Process}


@dataclass(frozen=True)
class Panel:
    """Each opinion in turn moves the whole distribution by its share, and then the distribution is stretched."""

    opinions: tuple[tuple[LocalRegressor, float], ...] = ()
    stretch: float = 0.0

    def applied(self, series: Series, knots: FloatArray) -> FloatArray:
        for opinion, share in self.opinions:
            knots = knots + share * (_moved(opinion, series, knots) - knots)
        return knots + self.stretch * (_doubled(knots) - knots)

    def to_json(self) -> Json:
        names = {kind: name for name, kind in _KINDS.items()}
        rows = [[names[type(each)], *each.sources, each.parameters.tolist(), share] for each, share in self.opinions]
        return {"opinions": rows, "stretch": self.stretch}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        opinions = (
            (_KINDS[name](Sources(tuple(columns), with_effects), np.array(parameters)), share)
            for name, columns, with_effects, parameters, share in stored["opinions"]
        )
        return cls(tuple(opinions), stored["stretch"])


def _moved(opinion: LocalRegressor, series: Series, knots: FloatArray) -> FloatArray:
    return knots + np.nan_to_num(held_near(local_median(opinion, series, knots[MEDIAN]), knots) - knots[MEDIAN])


def _doubled(knots: FloatArray) -> FloatArray:
    doubled: FloatArray = 2 * knots - knots[MEDIAN]
    return doubled
