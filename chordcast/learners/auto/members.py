"""The members whose weights a model holds, and every member's forecast as quantiles on the common grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.learners.auto.days import Days
from chordcast.learners.auto.process import Process
from chordcast.learners.auto.residual import ResidualLearner
from chordcast.learners.auto.rows import answered, rows_of
from chordcast.pool.deep.forecast import QuantileForecast, is_flat, remembered
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.quantile_grid import MEDIAN, PROBABILITIES, held_near
from chordcast.series import Series

DEEP, RESIDUAL, UNADJUSTED, PROCESS = "deep", "residual", "deep_unadjusted", "gaussian_process"
DAYS, FOUNDATION = "similar_days", "chronos"


@dataclass(frozen=True)
class Members:
    network: DeepNetwork
    models: GlobalModels  # behind `network` and `xgboost`
    seasons: Seasons
    residual: ResidualLearner | None = None
    process: Process | None = None
    days: Days | None = None

    def of_batch(
        self, batch: Sequence[PoolFits], with_unadjusted: bool, ages: Sequence[IntArray] | None = None
    ) -> list[PoolFits]:
        """Views of these fits in which the members that rest on `deep` have been run, for all series at once.

        For holdouts, `ages` gives each step's distance from its series' end, so that no model that saw it is used.
        """
        views = [fits.with_members(*self.models.members()) for fits in batch]
        recent = [remembered(fits.series) for fits in batch]
        for place, (fits, series, (inputs, states, grid)) in enumerate(
            zip(views, recent, answered(self.network, recent), strict=True)
        ):
            own = grid[0].T
            if is_flat(series):
                own = np.full(own.shape, series.values[series.observed][-1])
            fits.preload(DEEP, QuantileForecast(own, series, self.network, "global, deep"))
            if self.residual and not is_flat(series) and has_seasons(series, self.seasons):
                rows = rows_of(series, self.residual.context, inputs, states, grid)
                own = self.residual.quantiles(rows, None if ages is None else ages[place]).T
            fits.preload(RESIDUAL, QuantileForecast(own, series, self.network))
        if with_unadjusted:
            whole = [
                replace(one, values=(one.offset + one.scale * np.pad(one.values, (0, one.horizon)))[: len(one)])
                for one in recent
            ]
            for fits, series, (_, _, grid) in zip(views, recent, answered(self.network, whole), strict=True):
                own = (grid[0].T - series.offset[len(series) :]) / series.scale[len(series) :]
                fits.preload(UNADJUSTED, QuantileForecast(own, series, self.network))
        return views

    def quantiles(self, fits: PoolFits, name: str) -> FloatArray | None:
        """(PROBABILITIES, horizon), or None if the member failed.

        A local model's intervals are too narrow to be of use, so it gets the network's, moved to its point forecast.
        """
        anchor = fits[RESIDUAL]
        assert isinstance(anchor, QuantileForecast)
        if regressor := {PROCESS: self.process, DAYS: self.days}.get(name):
            point = regressor.median(fits.series, anchor.mean)
        elif (forecast := fits[name]) and name in fits.failures:
            return None
        elif isinstance(forecast, QuantileForecast) or name == "network":
            own = forecast.grid if isinstance(forecast, QuantileForecast) else forecast.quantiles(PROBABILITIES)
            return np.maximum(held_near(own, anchor.grid), fits.series.lowest)
        else:
            point = forecast.mean
        return np.maximum(anchor.grid + held_near(point, anchor.grid) - anchor.grid[MEDIAN], fits.series.lowest)


def start_foundation(batch: Sequence[PoolFits]) -> None:
    if batch:
        batch[0].start_batch(FOUNDATION, [fits.series for fits in batch])


def foundation_quantiles(fits: PoolFits) -> FloatArray | None:
    """None if it failed. Unlike the others, it isn't held near the network, which it is there to contradict."""
    forecast = fits[FOUNDATION]
    return None if FOUNDATION in fits.failures else forecast.quantiles(PROBABILITIES)


def has_seasons(series: Series, seasons: Seasons) -> bool:
    """Preparation may have left a series with other seasons than its collection's."""
    return [round(season) for season in series.seasons[:1]] == [round(season) for season in seasons[:1]]
