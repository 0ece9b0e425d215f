"""`auto` of format 2 for monthly and coarser data: global and local members, weighted by boosted trees."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json
from chordcast.learners.auto.meta_learner import FEATURES
from chordcast.learners.blending import softmax
from chordcast.learners.protocol import Combined, Setup
from chordcast.legacy.coarse.blind_spots import blind_members
from chordcast.legacy.coarse.calibration import YARDSTICK, Calibration
from chordcast.legacy.coarse.weighting import Weighting
from chordcast.legacy.saved import SLOW_SELLER, SavedAuto
from chordcast.pool.distributions import normal_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import FAMILIES
from chordcast.pool.learned.forecasting import SCORES
from chordcast.pool.learned.network import PROBABILITIES, SIDE
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.quantile_grid import held_near, values_at
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, SlowSeller

_ZERO_SHARE = FEATURES.index("zero_share")
_YARDSTICK_BOUNDS = np.array([0.1, 0.9])
_LEAST_WEIGHTS = {"fast": 0.05, "balanced": 0.03, "best": 0.01}


@dataclass
class CoarseAuto(SavedAuto):
    engine = "auto/2"
    loss = "OWA of the combined forecast"
    unbounded_features = (
        "series_length",
        "nperiods",
        "seasonal_period",
        "peak",
        "trough",
        "crossing_points",
        "flat_spots",
        "zero_share",
    )

    setup: Setup
    models: GlobalModels
    weighting: Weighting
    calibration: Calibration
    slow_shares: tuple[float, ...]
    notes: tuple[str, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.setup.pool, SLOW_SELLER]))

    def scores(self, features: FloatArray) -> FloatArray:
        weights = np.zeros((len(features), len(self.outputs)))
        weights[:, : len(self.setup.pool)] = softmax(self.weighting.margins(features))
        weights[features[:, _ZERO_SHARE] >= SLOW_ZERO_SHARE] = np.array(self.outputs) == SLOW_SELLER
        return weights

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        pool, models = self.setup.pool, self.models
        fits = fits.with_members(*models.members(), SlowSeller(self.slow_shares))
        if features[_ZERO_SHARE] >= SLOW_ZERO_SHARE:
            return self._slow_seller(fits)
        network, width = fits["network"].quantiles(PROBABILITIES), np.full(fits.horizon, np.nan)
        if YARDSTICK in pool and fits[YARDSTICK] and YARDSTICK not in fits.failures:
            width = np.ptp(fits[YARDSTICK].quantiles(_YARDSTICK_BOUNDS), axis=0)
        blind = blind_members(models.committee.family, fits.y, fits.seasons, network)
        scores, visible = self._scores(features, network, width), np.array([[name not in blind for name in pool]])
        seen = np.where(visible | ~visible.any(), scores, 0)[0]
        chosen = (seen > 0) & (seen >= min(_LEAST_WEIGHTS[self.setup.settings["preset"]], seen.max()))
        means = np.array([fits[name].mean if used else network[SIDE] for name, used in zip(pool, chosen, strict=True)])
        weights = scores * (chosen & np.array([name not in fits.failures for name in pool]))
        weights /= max(weights.sum(), 1e-300)
        median, calibration = network[SIDE], self.calibration
        forecasts = held_near(means, network, 2) - median
        knots = median + calibration.knots((network - median)[None], forecasts[None], weights, width[None])[0]
        return Combined(
            knots[SIDE],
            {name: weight for name, weight in zip(pool, weights[0].tolist(), strict=True) if weight}
            or {"network": 1.0},
            lambda probabilities: values_at(knots, normal_quantiles(probabilities)[:, None], SCORES),
            (),
            fits,
        )

    def _scores(self, features: FloatArray, network: FloatArray, width: FloatArray) -> FloatArray:
        return softmax(self.weighting.margins(features[None]))

    def _slow_seller(self, fits: PoolFits) -> Combined:
        forecast = fits[SLOW_SELLER]
        return Combined(forecast.mean, {SLOW_SELLER: 1.0}, forecast.quantiles, (), fits, forecast.mean)

    def state(self) -> tuple[Json, Arrays]:
        weighting, arrays = self.weighting.state()
        content = {"weighting": weighting, "reach": self.calibration.reach, "slow_shares": self.slow_shares}
        arrays = with_prefix("weighting", arrays) | with_prefix("global", self.models.to_arrays())
        return content | {"family": self.models.committee.family.name}, arrays | {
            "calibration": self.calibration.parameters
        }

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        models = GlobalModels.from_arrays(FAMILIES[content["family"]], under_prefix("global", arrays))
        weighting = Weighting.restore(content["weighting"], under_prefix("weighting", arrays))
        calibration = Calibration(content["reach"], arrays["calibration"])
        return cls(setup, models, weighting, calibration, tuple(content["slow_shares"]))
