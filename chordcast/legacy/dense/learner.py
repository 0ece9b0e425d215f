"""`auto` of format 2 for weekly and finer data: the network, corrected and then mixed with the pool."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json, main_season
from chordcast.learners.protocol import Combined, Setup
from chordcast.legacy.dense.correction import Correction
from chordcast.legacy.dense.member import TrainedDeep
from chordcast.legacy.dense.mixture import mixture_knots, step_weights
from chordcast.legacy.dense.panel import Panel
from chordcast.legacy.dense.rows import Context
from chordcast.legacy.first_network import FirstNetwork
from chordcast.legacy.saved import SLOW_SELLER, SavedAuto
from chordcast.pool.deep.forecast import QuantileForecast
from chordcast.pool.distributions import mean_of_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import FAMILIES
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.quantile_grid import PROBABILITIES, held_near
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, SlowSeller, unexplained_zero_share

DEEP = "deep"
_SLOW_SELLER = SlowSeller((0.7, 0.3, 0, 0, 0))  # days and hours are many, so it looks far back
_SLOW_SELLER_SHARE = 0.3


@dataclass
class DenseAuto(SavedAuto):
    engine = "auto/dense"
    loss = "quantile loss of the combined forecast"
    reads_features = False

    setup: Setup
    deep: TrainedDeep
    models: GlobalModels  # behind `network` and `xgboost`
    shares: dict[str, float]  # of the members beside `deep`
    notes: tuple[str, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([DEEP, *self.setup.pool, SLOW_SELLER]))

    def scores(self, features: FloatArray) -> FloatArray:
        shares = self.shares | {DEEP: 1 - sum(self.shares.values())}
        return np.tile([shares.get(name, 0.0) for name in self.outputs], (len(features), 1))

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        fits = fits.with_members(self.deep, _SLOW_SELLER, *self.models.members())
        series, (knots, weights) = fits.series, self._mixed(fits)
        forecast = QuantileForecast(knots, series, self.deep.network, "")
        if unexplained_zero_share(series.values[series.observed], main_season(series.seasons)) < SLOW_ZERO_SHARE:
            return Combined(forecast.mean, weights, forecast.quantiles, (), fits, dependence=DEEP)
        # The median of a series that is mostly zeros is useless for stock, so its point is the mean.
        mean = mean_of_quantiles(forecast.quantiles)
        mean += _SLOW_SELLER_SHARE * (fits[SLOW_SELLER].mean - mean)
        weights = {name: (1 - _SLOW_SELLER_SHARE) * weight for name, weight in weights.items()}
        weights[SLOW_SELLER] = weights.get(SLOW_SELLER, 0) + _SLOW_SELLER_SHARE
        return Combined(mean, weights, forecast.quantiles, (), fits, mean, DEEP)

    def _mixed(self, fits: PoolFits) -> tuple[FloatArray, dict[str, float]]:
        """The knots, and each member's mean weight over the horizon."""
        own = fits[DEEP]
        start = own.grid if isinstance(own, QuantileForecast) else own.quantiles(PROBABILITIES)
        others = {name: held_near(fits[name].quantiles(PROBABILITIES), start) for name in self.shares}
        others = {name: knots for name, knots in others.items() if name not in fits.failures}
        if not others:
            return start, {DEEP: 1.0}
        knots = np.sort(np.maximum([start, *others.values()], fits.series.lowest), axis=1)
        shares = [self.shares[name] for name in others]
        weights = step_weights(knots, np.array([1 - sum(shares), *shares]))
        return mixture_knots(knots, weights), dict(zip([DEEP, *others], weights.mean(axis=1).tolist(), strict=True))

    def state(self) -> tuple[Json, Arrays]:
        content: Json = {"family": self.models.committee.family.name, "shares": list(self.shares.items())}
        arrays = with_prefix("deep", self.deep.network.to_arrays()) | with_prefix("global", self.models.to_arrays())
        if correction := self.deep.correction:
            content |= {"context": vars(correction.context), "panel": self.deep.panel.to_json()}
            arrays |= with_prefix("correction", correction.to_arrays())
        return content, arrays

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        correction, panel = None, Panel()
        if stored := content.get("context"):
            drivers, labels = tuple(stored["drivers"]), tuple(map(tuple, stored["labels"]))
            context = Context(drivers, labels, stored["has_effects"], stored["sees_phases"])
            correction = Correction.from_arrays(context, under_prefix("correction", arrays))
            panel = Panel.from_json(content["panel"])
        network = FirstNetwork.from_arrays(under_prefix("deep", arrays))
        models = GlobalModels.from_arrays(FAMILIES[content["family"]], under_prefix("global", arrays))
        return cls(setup, TrainedDeep(DEEP, network, correction, setup.seasons, panel), models, dict(content["shares"]))
