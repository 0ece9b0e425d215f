"""`auto` as a learner: its pool and settings, when it learns, and what a model stores. `engine.py` forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, Json, Seasons, main_season
from chordcast.learners.auto.meta_learner import FEATURES, POINTS_DESCRIBED, MetaLearner, shipped_meta_learner
from chordcast.learners.auto.presets import PRESETS
from chordcast.learners.protocol import Combined, Learner, Setting, Setup
from chordcast.pool.deep.network import DeepNetwork, shipped_network
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import FAMILIES, family_for
from chordcast.pool.learned.pretrained import GlobalModels, shipped_models
from chordcast.pool.protocol import Member
from chordcast.pool.registry import resolve_member
from chordcast.preparation.chain import Preparation
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import Series

if TYPE_CHECKING:  # It loads compiled kernels, which a client that only submits a job doesn't need.
    from chordcast.learners.auto.engine import Engine

STAGES = {"members": 1, "meta_learner": 1, "residual": 1, "calibration": 1}
_COARSE_SEASONS = (1, 2, 3, 4, 6, 12, 13)
_FOUNDATION = "chronos"
_PLAIN_FIELDS = (
    "names",
    "least_weight",
    "shares",
    "foundation_trust",
    "foundation_reads_drivers",
    "slow_rates",
    "slow_factor",
)  # of the engine


@dataclass
class Auto(Learner):
    name = "auto"
    engine = "auto/3"
    loss = "quantile loss of the combined forecast"
    score_meaning = "weight"
    min_series = 1
    is_pretrained = is_automatic = learns_from_series = describes_series_itself = True
    points_described = POINTS_DESCRIBED
    unbounded_features = FEATURES
    declared_settings = {"preset": Setting("balanced", tuple(PRESETS)), "adapt": Setting(True)}

    setup: Setup
    core: "Engine"
    notes: tuple[str, ...] = ()

    @classmethod
    def default_pool(cls, seasons: Seasons, settings: Json) -> tuple[str, ...]:
        """`deep` serves every frequency. Its column of `weights` comes late in monthly and coarser data."""
        pool = ("deep",) * (main_season(seasons) not in _COARSE_SEASONS) + PRESETS[settings["preset"]].pool
        # Without a season these repeat naive, ets and arima.
        return pool if seasons else tuple(name for name in pool if name not in ("snaive", "mstl_ets", "mstl_arima"))

    @classmethod
    def features_for(cls, seasons: Seasons) -> tuple[str, ...]:
        return FEATURES

    @classmethod
    def sample_size(cls, settings: Json) -> int:
        return PRESETS[settings["preset"]].series

    @classmethod
    def learns(cls, setup: Setup, series_count: int, has_drivers: bool) -> bool:
        preset = PRESETS[setup.settings["preset"]]
        is_within_days = len(setup.seasons) > 1 and setup.seasons[1] <= 7 * setup.seasons[0]  # has days to learn from
        may_pay = has_drivers or is_within_days or series_count >= preset.fewest_series or not _has_default_pool(setup)
        return bool(setup.settings["adapt"] and preset.series and may_pay)

    @classmethod
    def fitted_on_holdouts(cls, setup: Setup) -> tuple[str, ...]:
        return tuple(name for name in setup.pool if name not in ("deep", "network", "xgboost", _FOUNDATION)) or (
            "naive",
        )

    @classmethod
    def pretrained(cls, setup: Setup) -> tuple[Self, FloatArray]:
        from chordcast.learners.auto.engine import Engine
        from chordcast.learners.auto.members import Members

        (meta_learner, features), preset = shipped_meta_learner(), setup.settings["preset"]
        members = Members(shipped_network(), shipped_models(family_for(setup.seasons, setup.horizon)), setup.seasons)
        trust, others = float(_FOUNDATION in setup.pool), [name for name in setup.pool if name != _FOUNDATION]
        names = tuple(dict.fromkeys([*others, *["deep"] * (_has_default_pool(setup) or bool(trust))]))
        core = Engine(members, meta_learner, names, PRESETS[preset].least_weight, setup.horizon, foundation_trust=trust)
        return cls(setup, core, (f"auto ({preset}) used its pretrained weights as they are.",)), features

    @classmethod
    def train(cls, reference: ReferenceSet, setup: Setup) -> Self:
        rows = {
            name: row
            for row, name in sorted(
                enumerate(reference.ids.tolist()), key=lambda each: len(reference.histories[each[0]])
            )
        }
        wholes = ((name, np.r_[reference.histories[row], reference.actuals[row]]) for name, row in sorted(rows.items()))
        sample = [Series.of(name, y, reference.seasons, 0) for name, y in wholes]
        if not setup.settings["adapt"] or not (most := cls.sample_size(setup.settings)):
            return cls.pretrained(setup)[0]
        pool = [resolve_member(spec) for spec in reference.members.values()]
        return cls.train_on_series(sample[:: len(sample) // most + 1], Preparation(), setup, pool)

    @classmethod
    def train_on_series(
        cls, sample: Sequence[Series], prepare: Preparation, setup: Setup, members: Sequence[Member]
    ) -> Self:
        from chordcast.learners.auto.training import trained

        prior, _ = cls.pretrained(setup)
        core, done = trained(prior.core, sample, prepare, setup, members, _has_default_pool(setup))
        if not done:
            return replace(prior, notes=(f"{prior.notes[0]} The collection has too little history to learn from.",))
        return cls(
            setup,
            core,
            (f"auto ({setup.settings['preset']}) started from its pretrained weights, {', and '.join(done)}.",),
        )

    @property
    def outputs(self) -> tuple[str, ...]:
        pool = self.setup.pool
        if _FOUNDATION in pool:  # Columns keep their released order.
            pool = pool[:-1] if _has_default_pool(self.setup) else ("deep", *pool)
        return tuple(dict.fromkeys([*pool, "slow_seller", *self.core.names, *self.setup.pool]))

    @property
    def knows_drivers_noise(self) -> bool:
        return self.core.members.residual is not None

    def scores(self, features: FloatArray) -> FloatArray:
        scores = np.zeros((len(features), len(self.outputs)))
        scores[:, [self.outputs.index(name) for name in self.core.names]] = self.core.weights(features)
        if self.core.foundation_trust:
            shares = self.core.foundation_weights(features)
            scores *= 1 - shares[:, None]
            scores[:, self.outputs.index(_FOUNDATION)] = shares
        return scores

    def start_batch(self, batch: Sequence[PoolFits]) -> list[PoolFits]:
        return self.core.start_batch(batch)

    def combine(self, fits: PoolFits, features: FloatArray) -> Combined:
        return self.core.forecast(fits)

    def state(self) -> tuple[Json, Arrays]:
        core, members = self.core, self.core.members
        residual, residual_arrays = members.residual.state() if members.residual else (None, {})
        content = {name: getattr(core, name) for name in _PLAIN_FIELDS} | {
            "stages": STAGES,
            "family": members.models.committee.family.name,
            "residual": residual,
            "regressors": {name: [*own.sources, own.parameters.tolist()] for name, own in members.regressors.items()},
        }
        arrays = {"calibration": core.calibration} | with_prefix("meta_learner", vars(core.meta_learner))
        arrays |= with_prefix("deep", members.network.to_arrays()) | with_prefix("global", members.models.to_arrays())
        return content, arrays | with_prefix("residual", residual_arrays)

    @classmethod
    def restore(cls, setup: Setup, content: Json, arrays: Arrays) -> Self:
        from chordcast.learners.auto.asinh_scale import Sources
        from chordcast.learners.auto.engine import Engine
        from chordcast.learners.auto.members import LOCAL_REGRESSORS, Members
        from chordcast.learners.auto.residual import ResidualLearner

        members = Members(
            DeepNetwork.from_arrays(under_prefix("deep", arrays)),
            GlobalModels.from_arrays(FAMILIES[content["family"]], under_prefix("global", arrays)),
            setup.seasons,
            content["residual"] and ResidualLearner.restore(content["residual"], under_prefix("residual", arrays)),
            {
                name: LOCAL_REGRESSORS[name](Sources(tuple(columns), with_effects), np.array(parameters))
                for name, (columns, with_effects, parameters) in content["regressors"].items()
            },
        )
        plain: Json = {name: tuple(own) if isinstance(own := content[name], list) else own for name in _PLAIN_FIELDS}
        meta_learner = MetaLearner.from_arrays(under_prefix("meta_learner", arrays))
        return cls(
            setup, Engine(members, meta_learner, horizon=setup.horizon, calibration=arrays["calibration"], **plain)
        )


def _has_default_pool(setup: Setup) -> bool:
    usual = Auto.default_pool(setup.seasons, setup.settings)
    return setup.pool in (usual, (*usual, _FOUNDATION))
