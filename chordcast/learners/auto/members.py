"""The members whose weights a model holds, and every member's forecast as quantiles on the common grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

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

DEEP, RESIDUAL, FOUNDATION = "deep", "residual", "chronos"
LocalRegressor: TypeAlias = Process | Days
LOCAL_REGRESSORS: dict[str, type[LocalRegressor]] = {"gaussian_process": Process, "similar_days": Days}


@dataclass(frozen=True)
class Members:
    network: DeepNetwork
    models: GlobalModels  # behind `network` and `xgboost`
    seasons: Seasons
    residual: ResidualLearner | None = None
    regressors: dict[str, LocalRegressor] = field(default_factory=dict)

    def of_batch(self, batch: Sequence[PoolFits], ages: Sequence[IntArray] | None = None) -> list[PoolFits]:
        """Views of these fits in which the members that rest on `deep` have been run, for all series at once.

        For holdouts, `ages` gives each step's distance from its series' end, so that no model that saw it is used.
        """
        views = [fits.with_members(*self.models.members()) for fits in batch]
        recent = [remembered(fits.series) for fits in batch]
        for place, (inputs, states, grid) in enumerate(answered(self.network, recent)):
            fits, series, own = views[place], recent[place], grid[0].T
            if flat := is_flat(series):
                own = np.full(own.shape, series.values[series.observed][-1])
            fits.preload(DEEP, QuantileForecast(own, series, self.network, "global, deep"))
            if self.residual and not flat and has_seasons(series, self.seasons):
                rows = rows_of(series, self.residual.context, inputs, states, grid)
                own = self.residual.quantiles(rows, None if ages is None else ages[place]).T
            fits.preload(RESIDUAL, QuantileForecast(own, series, self.network))
        return views

    def quantiles(self, fits: PoolFits, name: str) -> FloatArray | None:
        """(PROBABILITIES, horizon), or None if the member failed.

        A local model's intervals are too narrow to be of use, so it gets the network's, moved to its point forecast.
        """
        anchor = fits[RESIDUAL]
        assert isinstance(anchor, QuantileForecast)
        if name in self.regressors:
            point = local_median(self.regressors[name], fits.series, anchor.mean)
        elif (forecast := fits[name]) and name in fits.failures:
            return None
        elif isinstance(forecast, QuantileForecast) or name == "network":
            own = forecast.grid if isinstance(forecast, QuantileForecast) else forecast.quantiles(PROBABILITIES)
            return _with_zeros_of(anchor.grid, held_near(own, anchor.grid), fits.series.lowest)
        else:
            point = forecast.mean
        moved = anchor.grid + held_near(point, anchor.grid) - anchor.grid[MEDIAN]
        return _with_zeros_of(anchor.grid, moved, fits.series.lowest)


def _with_zeros_of(network: FloatArray, own: FloatArray, floor: float) -> FloatArray:
    """Only `deep` knows that a series can be exactly zero. Any weight on a bound above zero would miss every zero."""
    return np.where((network <= floor) & (PROBABILITIES < 0.5)[:, None], floor, np.maximum(own, floor))


def local_median(regressor: LocalRegressor, series: Series, usual: FloatArray) -> FloatArray:
    """The `usual` forecast where the series doesn't suit, or single precision leaves a matrix without a root."""
    try:
        with np.errstate(all="ignore"):
            median = regressor.median(series, usual) if regressor.suits(series) else usual
    except np.linalg.LinAlgError:
        return usual
    return np.where(np.isfinite(median), median, usual)


def start_foundation(batch: Sequence[PoolFits], reads_drivers: bool) -> None:
    if batch:
        batch[0].start_batch(FOUNDATION, [_for_foundation(fits, reads_drivers).series for fits in batch])


def foundation_quantiles(fits: PoolFits, reads_drivers: bool = True) -> FloatArray | None:
    """None if it failed. Unlike the others, it isn't held near the network, which it is there to contradict."""
    view = _for_foundation(fits, reads_drivers)
    fits.preload(FOUNDATION, view[FOUNDATION])
    fits.failures |= view.failures
    return None if FOUNDATION in fits.failures else fits[FOUNDATION].quantiles(PROBABILITIES)


def _for_foundation(fits: PoolFits, reads_drivers: bool) -> PoolFits:
    """Each driver costs it as much as a series. Without them, it sees the series with their effects taken out."""
    if reads_drivers or (series := fits.series).leads is not None:
        return fits
    plain = Series.of(series.id, series.known, series.seasons, series.horizon, floor=series.lowest)
    return fits.for_series(plain)


def has_seasons(series: Series, seasons: Seasons) -> bool:
    """Preparation may have left a series with other seasons than its collection's."""
    return [round(season) for season in series.seasons[:1]] == [round(season) for season in seasons[:1]]
