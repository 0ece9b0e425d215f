"""The member `deep` as a model holds it: its own copy of the network, and what a collection taught."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.learners.auto.dense.correction import Correction
from chordcast.learners.auto.dense.opinions.panel import Panel
from chordcast.learners.auto.dense.rows import rows_at
from chordcast.pool.deep.forecast import is_flat, remembered
from chordcast.pool.deep.member import Deep
from chordcast.pool.deep.network import DeepNetwork
from chordcast.series import Series


@dataclass(frozen=True)
class TrainedDeep(Deep):
    weights: DeepNetwork | None = None
    correction: Correction | None = None
    seasons: Seasons = ()  # of the series that taught it; preparation may leave one with others
    panel: Panel = Panel()

    @property
    def network(self) -> DeepNetwork:
        return self.weights or super().network

    def knots(self, series: Series) -> FloatArray:
        if self.correction is None or is_flat(remembered(series)) or not are_alike(series.seasons, self.seasons):
            return super().knots(series)
        return self.panel.applied(series, self.corrected(series))

    def corrected(self, series: Series, folds: IntArray | None = None) -> FloatArray:
        """The knots before the panel's say. `folds` is as for `Correction.offsets`."""
        assert self.correction
        context = self.correction.context
        seen = series if context.sees_phases else remembered(series)
        rows = rows_at(self.network, context, seen, np.array([len(seen)]), np.arange(1, series.horizon + 1)[None])
        knots: FloatArray = rows.centres + rows.widths * self.correction.offsets(rows, folds).T
        return knots


def are_alike(seasons: Seasons, others: Seasons) -> bool:
    return [round(season) for season in seasons[:1]] == [round(season) for season in others[:1]]
