"""`auto`: pretrained global members and the local pool under one meta-learner, adapted to the collection."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json, Seasons
from chordcast.features.registry import FEATURE_NAMES
from chordcast.learners.auto.adaptation import adapt, are_slow_sellers
from chordcast.learners.auto.blind_spots import blind_members
from chordcast.learners.auto.calibration import YARDSTICK
from chordcast.learners.auto.evidence import guarded
from chordcast.learners.auto.presets import GLOBAL_MEMBERS, PRESETS, SLOW_SELLER, Preset
from chordcast.learners.auto.prior import Knowledge, shipped_knowledge
from chordcast.learners.auto.serving import Trained, served_weights, worth_fitting
from chordcast.learners.auto.tuning import Tuning
from chordcast.learners.blending import softmax
from chordcast.learners.protocol import Combined, HeadStart, Learner, Setting, Setup
from chordcast.pool.distributions import normal_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import FAMILIES, family_for
from chordcast.pool.learned.forecasting import value_at
from chordcast.pool.learned.network import PROBABILITIES, SIDE
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, SlowSeller
from chordcast.reference.reference_set import ReferenceSet

FEATURES = (
    *FEATURE_NAMES,
    *("level", "change_1", "change_2", "change_3", "recent_drift", "medium_drift", "overall_drift"),
    *("recent_volatility", "seasonal_gain", "below_peak", "above_trough", "zero_share"),
)
_ZERO_SHARE = FEATURES.index("zero_share")
_WANTED_HOLDOUTS, _MOST_HOLDOUTS = 200, 4
_YARDSTICK_BOUNDS = np.array([0.1, 0.9])


@dataclass
class Auto(Learner):
    name = "auto"
    loss = "OWA of the combined forecast"
    score_meaning = "weight"
    min_series = 4
    is_pretrained = True
    is_automatic = True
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
    declared_settings = {"preset": Setting("balanced", tuple(PRESETS)), "adapt": Setting(True)}

    setup: Setup
    knowledge: Knowledge
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        pool = PRESETS[settings["preset"]].pool
        # Without a season these repeat naive, ets and arima.
        return pool if seasons else tuple(name for name in pool if name not in ("snaive", "mstl_ets", "mstl_arima"))

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return FEATURES

    @classmethod
    def sample_size(cls, settings: Json) -> int:
        return PRESETS[settings["preset"]].sample_size

    @classmethod
    def holdouts_per_series(cls, series_count: int, settings: Json) -> int:
        if series_count < 2 or not settings["adapt"] or not cls.sample_size(settings):
            return 0
        return min(math.ceil(_WANTED_HOLDOUTS / series_count), _MOST_HOLDOUTS)

    @classmethod
    def fitted_on_holdouts(cls, setup: Setup) -> tuple[str, ...]:
        # A reference set needs at least one member, and naive costs nothing.
        return tuple(name for name in setup.pool if name not in GLOBAL_MEMBERS) or ("naive",)

    @classmethod
    def pretrained(cls, setup: Setup) -> tuple[Self, FloatArray]:
        family = family_for(setup.seasons, setup.horizon)
        knowledge, features = shipped_knowledge(family)
        knowledge = replace(knowledge, weighting=knowledge.weighting.for_pool(setup.pool))
        note = f"auto ({setup.settings['preset']}) used its pretrained {family.name} weights as they are."
        return cls(setup, knowledge, (note,)), features

    @classmethod
    def head_starts(cls, setup: Setup) -> tuple[HeadStart, ...]:
        def tune(with_holdouts: bool, reference: ReferenceSet) -> dict[str, FloatArray]:
            prior, regular = cls.pretrained(setup)[0], reference.take(~are_slow_sellers(reference))
            tuning = Tuning(prior.knowledge.models.committee, regular, prior.preset.tuning_steps, setup.seed)
            return tuning.head_start(with_holdouts)

        return partial(tune, False), partial(tune, True)

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        return cls.train_from(reference, setup, {})

    @classmethod
    def train_from(cls, reference: ReferenceSet, setup: Setup, head_starts: Mapping[str, FloatArray]) -> Self:
        prior, _ = cls.pretrained(setup)
        if not setup.settings["adapt"]:
            return prior
        knowledge, done = adapt(prior.knowledge, reference, FEATURES, prior.preset, setup.seed, head_starts)
        if not done:
            return prior
        note = (
            f"auto ({setup.settings['preset']}) started from its pretrained {knowledge.models.committee.family.name} "
            f"weights and, on {len(reference):,} holdouts of this collection, {', '.join(done)}."
        )
        # As it will be stored, so that saving and loading changes nothing.
        return replace(cls.restore(setup, *cls(setup, knowledge).state()), notes=(note,))

    @property
    def preset(self) -> Preset:
        return PRESETS[self.setup.settings["preset"]]

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.setup.pool, SLOW_SELLER]))

    def scores(self, features: FloatArray) -> FloatArray:
        weights = np.zeros((len(features), len(self.outputs)))
        weights[:, : len(self.setup.pool)] = softmax(self.knowledge.weighting.margins(features))
        weights[features[:, _ZERO_SHARE] >= SLOW_ZERO_SHARE] = np.array(self.outputs) == SLOW_SELLER
        return weights

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        pool, models, slow_shares = self.setup.pool, self.knowledge.models, self.knowledge.slow_shares
        trained = Trained("network", models.committee), Trained("xgboost", models.boosted), SlowSeller(slow_shares)
        fits = fits.with_members(*trained)
        if features[_ZERO_SHARE] >= SLOW_ZERO_SHARE:
            return self._slow_seller(fits)
        network, width = fits["network"].quantiles(PROBABILITIES), np.full(fits.horizon, np.nan)
        if YARDSTICK in pool and fits[YARDSTICK] and YARDSTICK not in fits.failures:
            width = np.ptp(fits[YARDSTICK].quantiles(_YARDSTICK_BOUNDS), axis=0)
        blind = blind_members(models.committee.family, fits.y, fits.seasons, network)
        scores, visible = self._scores(features, network, width), np.array([[name not in blind for name in pool]])
        (chosen,) = worth_fitting(scores, visible, self.preset.least_weight)
        means = np.array([fits[name].mean if used else network[SIDE] for name, used in zip(pool, chosen, strict=True)])
        weights = served_weights(scores, chosen & np.array([name not in fits.failures for name in pool]))
        median, calibration = network[SIDE], self.knowledge.calibration
        forecasts = guarded(means, network) - median
        knots = median + calibration.knots((network - median)[None], forecasts[None], weights, width[None])[0]
        return Combined(
            knots[SIDE],
            {name: weight for name, weight in zip(pool, weights[0].tolist(), strict=True) if weight}
            or {"network": 1.0},
            lambda probabilities: value_at(knots, normal_quantiles(probabilities)[:, None]),
            (),
            fits,
        )

    def _scores(self, features: FloatArray, network: FloatArray, width: FloatArray) -> FloatArray:
        return softmax(self.knowledge.weighting.margins(features[None]))

    def _slow_seller(self, fits: PoolFits) -> Combined:
        forecast = fits[SLOW_SELLER]
        return Combined(forecast.mean, {SLOW_SELLER: 1.0}, forecast.quantiles, (), fits, forecast.mean)

    def state(self) -> tuple[Json, Arrays]:
        content, arrays = self.knowledge.state()
        models = self.knowledge.models
        return content | {"family": models.committee.family.name}, arrays | with_prefix("global", models.to_arrays())

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        models = GlobalModels.from_arrays(FAMILIES[content["family"]], under_prefix("global", arrays))
        return cls(setup, Knowledge.restore(models, content, arrays))
