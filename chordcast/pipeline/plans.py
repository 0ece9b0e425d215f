"""The stages of each kind of job."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.features.registry import FEATURE_NAMES, feature_vector
from chordcast.learners.registry import LEARNERS
from chordcast.pipeline.backtesting import Backtesting, model_key, withheld_points
from chordcast.pipeline.base_forecasts import STAGE, BaseForecasts
from chordcast.pipeline.forecasting import Forecasting
from chordcast.pipeline.hierarchy_input import with_levels
from chordcast.pipeline.learning import Trainer, reference_stages, trainers_of, training_stages
from chordcast.pipeline.overriding import overriding_stage
from chordcast.pipeline.planned import OVERRIDES_ARTIFACT
from chordcast.pipeline.problems import abandoned
from chordcast.pipeline.reconciled import ReconciledBacktest, ReconciledForecasts
from chordcast.pipeline.reconciling import reconcile_levels
from chordcast.pipeline.replaying import SUFFIX, Replaying
from chordcast.pipeline.stage import JobSpec, Map, Stage, Workspace, each_series
from chordcast.pipeline.survey import survey_stages
from chordcast.reference.reference_set import ReferenceSet
from chordcast.tables import Tables, with_numbers


def plan(spec: JobSpec) -> list[Stage]:
    """Cheap to make. The stages keep a job's parsed models, so a worker should keep them for the job's next chunk."""
    if spec.kind == "features":
        return [Stage("features", "features", _feature_table, abandon=abandoned)]
    if spec.kind == "reference":
        return [*survey_stages(spec), *reference_stages(spec)]
    if spec.kind == "backtest":
        return _backtest_stages(spec)
    trainers = dict(zip(["model"], trainers_in(spec), strict=False))
    if "reference" in spec.given:
        return [Stage("train", "pool", lambda *work: {}, lambda space: _train_on_given(trainers["model"], space))]
    training = [*survey_stages(spec), *(training_stages(spec, trainers) if trainers else [])]
    if spec.kind == "train":
        return training
    *earlier, last = _last_stages(spec, Forecasting, ReconciledForecasts)
    if periods := spec.options.replay:
        training += survey_stages(spec, periods, SUFFIX, tells=False)
        training += training_stages(spec, {f"model{SUFFIX}": trainers["model"]}, periods, SUFFIX) if trainers else []
        last = replace(last, map=Replaying(spec, last.map), fits_nothing=False)
    return [*training, *earlier, last]


def _last_stages(spec: JobSpec, plain: Callable[[JobSpec], Map], reconciled: Callable[[JobSpec], Map]) -> list[Stage]:
    if not spec.options.hierarchy:
        system = [overriding_stage(spec)] if OVERRIDES_ARTIFACT in spec.given else []
        return [*system, Stage(spec.kind, spec.kind, plain(spec), abandon=abandoned)]
    is_reconciled = spec.options.reconcile != "none"
    tables = (reconciled if is_reconciled else plain)(spec)
    last = Stage(
        spec.kind, spec.kind, lambda chunk, space: with_levels(spec, chunk, tables(chunk, space)), abandon=abandoned
    )
    if not is_reconciled:
        return [last]
    first = BaseForecasts(spec)
    return [
        Stage(STAGE, spec.kind, first, partial(reconcile_levels, spec), (STAGE,), first.abandon),
        replace(last, fits_nothing=True),
    ]


def trainers_in(spec: JobSpec) -> list[Trainer]:
    """The learners that the job itself trains."""
    return (
        [] if "model" in spec.given else trainers_of(spec, [name for name in spec.options.method if name in LEARNERS])
    )


def _backtest_stages(spec: JobSpec) -> list[Stage]:
    options, stages = spec.options, []
    for window in range(1, options.windows + 1):
        stages += survey_stages(spec, withheld_points(options, window), f"-{window}")
        if trainers := {model_key(trainer.kind.name, window): trainer for trainer in trainers_in(spec)}:
            stages += training_stages(spec, trainers, withheld_points(options, window), f"-{window}")
    return [*stages, *_last_stages(spec, Backtesting, ReconciledBacktest)]


def _train_on_given(trainer: Trainer, workspace: Workspace) -> dict[str, bytes]:
    reference = ReferenceSet.from_bytes(workspace.artifact("reference") or b"")
    return {"model": trainer.train(reference, reference.preparation)}


def _feature_table(chunk: Collection, workspace: Workspace) -> Tables:
    rows = [feature_vector(chunk.filled_values(index), chunk.seasons) for index, _ in each_series(chunk, workspace)]
    return {"features": with_numbers(pa.table({"unique_id": chunk.id_array()}), FEATURE_NAMES, rows)}
