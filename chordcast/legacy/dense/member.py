"""The member `deep` as a model holds it: its own copy of the network, and what a collection taught."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.learners.auto.members import has_seasons
from chordcast.legacy.dense.correction import Correction
from chordcast.legacy.dense.panel import Panel
from chordcast.legacy.dense.rows import rows_at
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
    lifts = False

    @property
    def network(self) -> DeepNetwork:
        return self.weights or super().network

    def grid(self, series: Series) -> FloatArray:
        if self.correction is None or is_flat(remembered(series)) or not has_seasons(series, self.seasons):
            return super().grid(series)
        return self.panel.applied(series, self.corrected(series))

    def corrected(self, series: Series) -> FloatArray:
        """Quantiles of shape (levels, horizon), before local regressors are stacked on."""
        assert self.correction
        context = self.correction.context
        seen = series if context.sees_phases else remembered(series)
        rows = rows_at(self.network, context, seen, np.array([len(seen)]), np.arange(1, series.horizon + 1)[None])
        knots: FloatArray = rows.centres + rows.widths * self.correction.offsets(rows).T
        return knots
