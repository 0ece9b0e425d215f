"""From a reference set to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from chordcast.arrays import FloatArray, Json
from chordcast.errors import TooFewSeriesError
from chordcast.learners.model import Model
from chordcast.learners.protocol import Learner, Setup
from chordcast.learners.registry import complete_settings, learner_class
from chordcast.pool.protocol import Member
from chordcast.preparation.chain import Preparation
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import Series

_SAMPLE_ROWS = 2000


def train_model(
    reference: ReferenceSet,
    method: str | type[Learner],
    pool: Sequence[str] | None = None,
    settings: Json | None = None,
    seed: int = 0,
) -> Model:
    """Train on every row, for the learner's default pool unless one is given."""
    kind = learner_class(method) if isinstance(method, str) else method
    settings = complete_settings(kind, settings or {})
    names = tuple(pool or kind.default_pool(reference.seasons, settings))
    setup = Setup(names, reference.seasons, reference.horizon, reference.levels, seed, settings)
    members = {name: reference.members.get(name, name) for name in names}
    if len(reference) < kind.min_series:
        return pretrained_model(kind, setup, members, len(reference))
    reference = reference.select(kind.fitted_on_holdouts(setup))
    # One thread, so that the model doesn't depend on the machine's cores.
    with threadpool_limits(1):
        learner = kind.train(reference, setup)
    features = reference.feature_matrix(learner.feature_names)
    rows = np.sort(np.random.default_rng(seed).permutation(len(reference))[:_SAMPLE_ROWS])
    losses = reference.owa()[rows] if reference.pool == names else np.zeros((0, len(names)))
    known = features if (prior := kind.pretrained(setup)) is None else np.vstack([features, prior[1]])
    notes = (*_failure_notes(reference), *learner.notes)
    return Model(learner, members, len(reference), _span(known), features[rows], losses, notes)


def train_model_on_series(
    kind: type[Learner], sample: Sequence[Series], prepare: Preparation, setup: Setup, members: Sequence[Member]
) -> Model:
    """For a learner that `learns_from_series`. Explanations probe it at the features that its prior knows."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        learner = kind.train_on_series(sample, prepare, setup, members)
    prior = pretrained_model(kind, setup, {}, len(sample))
    return replace(prior, learner=learner, series_count=len(sample), notes=learner.notes)


def pretrained_model(kind: type[Learner], setup: Setup, members: dict[str, str | Json], series_count: int) -> Model:
    """The model for a collection too small to train on, or TooFewSeriesError if the learner has none."""
    prior = kind.pretrained(setup)
    if prior is None:
        raise too_few_series(kind, series_count, setup.horizon)
    learner, features = prior
    return Model(learner, members, 0, _span(features), features, np.zeros((0, len(setup.pool))), learner.notes)


def too_few_series(kind: type[Learner], series_count: int, horizon: int) -> TooFewSeriesError:
    return TooFewSeriesError(
        f"{kind.name} needs at least {kind.min_series} series to learn from, each with {horizon + 2} or more points "
        f"and not constant, but has {series_count}. Use --method auto, which is pretrained, or a --model "
        "trained on a larger collection."
    )


def _span(features: FloatArray) -> FloatArray:
    return np.array([features.min(axis=0), features.max(axis=0)])


def _failure_notes(reference: ReferenceSet) -> list[str]:
    counts = zip(reference.pool, reference.failed.sum(axis=0), strict=True)
    failed = ", ".join(f"{name} on {count:,}" for name, count in counts if count)
    note = f"Members failed on some of the {len(reference):,} holdouts, and had stand-ins there: {failed}."
    return [note] if failed else []
