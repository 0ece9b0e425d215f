"""The stages that build a reference set from a bounded sample of a job's series, and train on it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module

import numpy as np
import pyarrow as pa

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.errors import DataError
from chordcast.features.registry import ALL_FEATURE_NAMES
from chordcast.learners.model import Model
from chordcast.learners.protocol import Learner, Setup
from chordcast.learners.registry import complete_settings, learner_class
from chordcast.learners.training import pretrained_model, train_model, train_model_on_series
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.members import recorded_spec
from chordcast.pipeline.options import MAX_HORIZON
from chordcast.pipeline.samples import SeriesSample
from chordcast.pipeline.stage import JobSpec, Stage, Workspace, each_series
from chordcast.pipeline.survey import has_drivers, learned_preparation
from chordcast.pool.protocol import Member
from chordcast.pool.registry import FFORMA_POOL, resolve_member
from chordcast.preparation.chain import Preparation
from chordcast.reference.holdout import Holdout, ReferenceRecipe, prepared_holdout, stored_probabilities
from chordcast.reference.reference_set import ReferenceSet
from chordcast.seeds import lottery_number
from chordcast.series import Series

_MOST_STORED_NUMBERS = 25_000_000
_MOST_REFERENCE_SERIES = 100_000
_LONGEST_HISTORY = 20_000


@dataclass(frozen=True)
class Trainer:
    """A learner as one job trains it."""

    spec: JobSpec
    kind: type[Learner]

    @cached_property
    def setup(self) -> Setup:
        options, seasons = self.spec.options, self.spec.info.seasons
        settings = complete_settings(self.kind, options.learner_settings)
        pool = tuple(member.name for member in options.pool) or self.kind.default_pool(seasons, settings)
        pool += ("chronos",) * bool(self.spec.foundation and self.kind.is_automatic)
        return Setup(pool, seasons, options.horizon, options.level, options.seed, settings)

    @cached_property
    def members(self) -> dict[str, Member]:
        return {name: self.member(name) for name in self.setup.pool}

    def member(self, name: str) -> Member:
        given = (*self.spec.options.pool, *map(resolve_member, filter(None, [self.spec.foundation])))
        return next((member for member in given if member.name == name), None) or resolve_member(name)

    @property
    def learns(self) -> bool:
        """False where it is used as pretrained."""
        return self.kind.learns(self.setup, self.spec.info.series_count, has_drivers(self.spec))

    @property
    def share(self) -> float:
        if self.kind.learns_from_series:
            return SeriesSample(self.spec, "", self.kind.sample_size(self.setup.settings)).share
        return _share(self.spec, self.kind.sample_size(self.setup.settings), len(self.members))

    def preparation(self, learned: Preparation) -> Preparation:
        """From what the collection's survey found."""
        is_automatic = self.kind.is_automatic
        return replace(learned, is_automatic=is_automatic, repairs=self.spec.options.repair != "none")

    def train(self, reference: ReferenceSet | None, learned: Preparation) -> bytes:
        setup = self.setup
        if reference is None:
            return self._stored(pretrained_model(self.kind, setup, {}, 0), learned)
        model = train_model(reference, self.kind, setup.pool, setup.settings, setup.seed)
        return self._stored(model, learned, reference.members)

    def train_on_series(self, sample: list[Series], learned: Preparation) -> bytes:
        members, prepare = list(self.members.values()), self.preparation(learned)
        model = train_model_on_series(self.kind, sample, prepare, self.setup, members)
        if learned.effects and model.learner.knows_drivers_noise:
            learned = replace(learned, effects=replace(learned.effects, noise_slopes=(0.0, 0.0)))
        return self._stored(model, learned)

    def _stored(self, model: Model, learned: Preparation, fitted_as: Mapping[str, str | Json] = {}) -> bytes:
        specs = {name: fitted_as.get(name) or recorded_spec(member) for name, member in self.members.items()}
        return replace(model, members=specs, preparation=self.preparation(learned)).to_bytes()

    def own_rows(self, reference: ReferenceSet) -> ReferenceSet:
        """What it would have sampled alone, of a set shared with other learners."""
        wanted = np.array([lottery_number(name, self.setup.seed) < self.share for name in reference.ids], dtype=bool)
        return reference if wanted.all() else reference.take(wanted)


@dataclass(frozen=True)
class Sampling:
    """Which holdouts a job takes, and the two stages that compute their features and forecasts."""

    spec: JobSpec
    recipe: ReferenceRecipe
    share: float
    preparation: Callable[[Workspace], Preparation]
    withheld: int = 0  # points at each series' end that a backtest's window must not see
    suffix: str = ""

    def _holdouts(self, chunk: Collection, workspace: Workspace) -> Iterator[Holdout]:
        horizon, preparation = self.recipe.horizon, self.preparation(workspace)
        intake = Intake.of(self.spec, workspace)
        for index, series_id in each_series(chunk, workspace):
            if lottery_number(series_id, self.recipe.seed) >= self.share or chunk.skip(index) > MAX_HORIZON:
                continue
            whole = intake.series(chunk, index)
            end = max(len(whole) - self.withheld, 0)
            periods = np.arange(max(end - horizon - _LONGEST_HISTORY, 0), end)
            known = whole.take(periods, len(periods))
            if holdout := prepared_holdout(known, len(known) - horizon, horizon, preparation):
                yield holdout

    def stages(self) -> list[Stage]:
        """The caller gives the second its `reduce`."""
        recipe, names = self.recipe, (f"features{self.suffix}", f"pool{self.suffix}")
        return [
            Stage(names[0], "features", lambda *work: {"rows": recipe.feature_table(self._holdouts(*work))}),
            Stage(names[1], "pool", lambda *work: {"rows": recipe.pool_table(self._holdouts(*work))}, consumes=names),
        ]

    def collect(self, workspace: Workspace) -> ReferenceSet:
        recipe = self.recipe
        pool = pa.concat_tables([recipe.pool_table([]), *workspace.outputs(f"pool{self.suffix}", "rows")])
        return recipe.assemble(self._features(workspace), pool, [recorded_spec(member) for member in recipe.members])

    def _features(self, workspace: Workspace) -> pa.Table:
        return pa.concat_tables([self.recipe.feature_table([]), *workspace.outputs(f"features{self.suffix}", "rows")])


def trainers_of(spec: JobSpec, methods: list[str]) -> list[Trainer]:
    return [Trainer(spec, learner_class(method)) for method in methods]


def training_stages(spec: JobSpec, trainers: dict[str, Trainer], withheld: int = 0, suffix: str = "") -> list[Stage]:
    """Stages that end with one model under each key of `trainers`. Those that see the same series share the fits."""
    groups = [{key: s for key, s in trainers.items() if s.kind.is_automatic == flag} for flag in (False, True)]
    if not all(groups):
        return _group_stages(spec, trainers, withheld, suffix, suffix)
    automatic = _group_stages(spec, groups[1], withheld, suffix, f"{suffix}-auto")
    return [*_group_stages(spec, groups[0], withheld, suffix, suffix), *automatic]


def _group_stages(spec: JobSpec, trainers: dict[str, Trainer], withheld: int, window: str, suffix: str) -> list[Stage]:
    learned = partial(learned_preparation, spec, suffix=window)
    first = next(iter(trainers.values()))
    if first.kind.learns_from_series:
        sample = SeriesSample(spec, f"sample{suffix}", first.kind.sample_size(first.setup.settings), withheld)
        return _stages_on_series(spec, next(iter(trainers)), first, sample, learned)
    members = {name: s.member(name) for s in trainers.values() for name in s.kind.fitted_on_holdouts(s.setup)}
    features = tuple(dict.fromkeys(name for s in trainers.values() for name in s.kind.features_for(spec.info.seasons)))
    recipe, share = _recipe(spec, list(members.values()), features), max(s.share for s in trainers.values())
    sampling = Sampling(spec, recipe, share, lambda space: first.preparation(learned(space)), withheld, suffix)

    def train(workspace: Workspace) -> dict[str, bytes]:
        reference, found = sampling.collect(workspace), learned(workspace)
        return {key: s.train(s.own_rows(reference), found) for key, s in trainers.items()}

    features_stage, pool_stage = sampling.stages()
    return [features_stage, replace(pool_stage, reduce=train)]


def _stages_on_series(
    spec: JobSpec, key: str, trainer: Trainer, sample: SeriesSample, learned: Callable[[Workspace], Preparation]
) -> list[Stage]:
    def train(series: list[Series], workspace: Workspace) -> dict[str, bytes]:
        return {key: trainer.train_on_series(series, learned(workspace))}

    name = sample.name.replace("sample", "model")
    pretrained = Stage(name, "pool", lambda *work: {}, lambda space: {key: trainer.train(None, learned(space))})
    if spec.format < 3:
        stages: list[Stage] = import_module("chordcast.legacy.jobs").auto_stages(spec, trainer.setup, sample, train)
        return stages or [pretrained]
    return [sample.stage(train) if trainer.learns else pretrained]


def reference_stages(spec: JobSpec) -> list[Stage]:
    members = list(spec.options.pool) or [resolve_member(name) for name in FFORMA_POOL]
    share = _share(spec, _MOST_REFERENCE_SERIES, len(members), 2 * _MOST_STORED_NUMBERS)
    sampling = Sampling(
        spec, _recipe(spec, members, tuple(ALL_FEATURE_NAMES)), share, partial(learned_preparation, spec)
    )

    def save(workspace: Workspace) -> dict[str, bytes]:
        reference = sampling.collect(workspace)
        if not len(reference):
            raise DataError(
                f"No series can be held out: each needs {spec.options.horizon + 2} or more points and must not be "
                "constant. Lower --horizon, or give longer series."
            )
        return {"reference": replace(reference, preparation=learned_preparation(spec, workspace)).to_bytes()}

    features_stage, pool_stage = sampling.stages()
    return [features_stage, replace(pool_stage, reduce=save)]


def _recipe(spec: JobSpec, members: list[Member], features: tuple[str, ...]) -> ReferenceRecipe:
    options, seasons = spec.options, spec.info.seasons
    return ReferenceRecipe(
        seasons, options.horizon, members, features, stored_probabilities(options.level), options.seed
    )


def _share(spec: JobSpec, most_series: int, members: int, most_numbers: int = _MOST_STORED_NUMBERS) -> float:
    """The share of the series that keeps a reference set within both bounds."""
    info, options = spec.info, spec.options
    history = min(info.point_count / max(info.series_count, 1), _LONGEST_HISTORY)
    numbers = members * options.horizon * (1 + len(stored_probabilities(options.level))) + history
    return min(1.0, min(most_series, most_numbers / numbers) / max(info.series_count, 1))
