"""`auto` for weekly and finer data: the pretrained network, corrected by the collection and mixed with the pool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json, Seasons, main_season
from chordcast.learners.auto.dense.context import Context
from chordcast.learners.auto.dense.correction import Correction
from chordcast.learners.auto.dense.effort import EFFORTS
from chordcast.learners.auto.dense.member import TrainedDeep
from chordcast.learners.auto.dense.mixture import mixture_knots, step_weights
from chordcast.learners.auto.dense.opinions.panel import Panel
from chordcast.learners.auto.dense.shares import member_knots
from chordcast.learners.auto.dense.training import prior_shares, study
from chordcast.learners.auto.learner import FEATURES, Auto
from chordcast.learners.auto.presets import SLOW_SELLER
from chordcast.learners.auto.prior import shipped_knowledge
from chordcast.learners.auto.serving import Trained
from chordcast.learners.protocol import Combined, Learner, Setup
from chordcast.pool.deep.forecast import QuantileForecast
from chordcast.pool.deep.network import PROBABILITIES, DeepNetwork, shipped_network
from chordcast.pool.distributions import mean_of_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import FAMILIES, family_for
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.protocol import Member
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, SlowSeller, unexplained_zero_share
from chordcast.preparation.chain import Preparation
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import Series

DEEP = "deep"
_SLOW_SELLER = SlowSeller((0.7, 0.3, 0, 0, 0))  # days and hours are many, so it looks far back
_SLOW_SELLER_SHARE = 0.3


@dataclass
class DenseAuto(Learner):
    name = "auto"
    engine = "auto/dense"
    loss = "quantile loss of the combined forecast"
    score_meaning = "weight"
    min_series = 1
    is_pretrained = True
    is_automatic = True
    learns_from_series = True
    reads_features = False
    declared_settings = Auto.declared_settings

    setup: Setup
    deep: TrainedDeep
    models: GlobalModels  # behind `network` and `xgboost`
    shares: dict[str, float]  # of the members beside `deep`
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        return (DEEP, *Auto.default_pool(seasons, settings))

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return FEATURES

    @classmethod
    def sample_size(cls, settings: Json) -> int:
        return EFFORTS[settings["preset"]].series

    @classmethod
    def holdouts_per_series(cls, series_count: int, settings: Json) -> int:
        return int(settings["adapt"] and cls.sample_size(settings) > 0)

    @classmethod
    def pretrained(cls, setup: Setup) -> tuple[Self, FloatArray]:
        knowledge, features = shipped_knowledge(family_for(setup.seasons, setup.horizon))
        deep, models = TrainedDeep(weights=shipped_network()), knowledge.models
        note = f"auto ({setup.settings['preset']}) used its pretrained weights as they are."
        return cls(setup, deep, models, prior_shares(setup), (note,)), features

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        raise NotImplementedError("A reference set holds no whole series, so `Auto` learns from it.")

    @classmethod
    def train_on_series(
        cls, sample: Sequence[Series], prepare: Preparation, setup: Setup, members: Sequence[Member]
    ) -> Self:
        prior, _ = cls.pretrained(setup)
        own = {member.name: member for member in prior._global_members}
        is_default = setup.pool == cls.default_pool(setup.seasons, setup.settings)
        tried = EFFORTS[setup.settings["preset"]].tried if is_default else setup.pool
        rivals = [own.get(member.name, member) for member in members if member.name in set(tried) - {DEEP}]
        found = study(sample, prepare, setup, prior.deep.network, rivals)
        if found is None:
            note = f"{prior.notes[0]} The collection has too little history to learn from."
            return replace(prior, notes=(note,))
        return replace(prior, deep=found.deep, shares=found.shares, notes=(found.note,))

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([DEEP, *self.setup.pool, SLOW_SELLER]))

    @property
    def knows_drivers_noise(self) -> bool:
        return self.deep.correction is not None

    @property
    def _global_members(self) -> list[Member]:
        return [Trained("network", self.models.committee), Trained("xgboost", self.models.boosted)]

    def scores(self, features: FloatArray) -> FloatArray:
        shares = self.shares | {DEEP: 1 - sum(self.shares.values())}
        return np.tile([shares.get(name, 0.0) for name in self.outputs], (len(features), 1))

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        fits = fits.with_members(self.deep, _SLOW_SELLER, *self._global_members)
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
        start = own.knots if isinstance(own, QuantileForecast) else own.quantiles(PROBABILITIES)
        others = {name: knots for name in self.shares if (knots := member_knots(fits, name, start)) is not None}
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
        network = DeepNetwork.from_arrays(under_prefix("deep", arrays))
        models = GlobalModels.from_arrays(FAMILIES[content["family"]], under_prefix("global", arrays))
        return cls(setup, TrainedDeep(DEEP, network, correction, setup.seasons, panel), models, dict(content["shares"]))
