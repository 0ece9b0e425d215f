"""The stage that forecasts. A series' features, fits and paths stay in one task, so only its results travel."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chordcast.data.collection import Collection
from chordcast.learners.model import Model
from chordcast.pipeline.forecast_tables import ForecastTables
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.lifetime import delayed, zero_if_ended
from chordcast.pipeline.members import members_from_specs
from chordcast.pipeline.methods import Method, Prediction, SharedFits, Started
from chordcast.pipeline.options import Options
from chordcast.pipeline.problems import unforeseen
from chordcast.pipeline.stage import JobOutput, JobSpec, Workspace, each_series
from chordcast.pipeline.survey import learned_preparation
from chordcast.pool.protocol import Member
from chordcast.preparation.chain import Preparation
from chordcast.tables import Tables

_BATCH_SERIES, _BATCH_POINTS = 32, 50_000


@dataclass
class Forecasting:
    spec: JobSpec
    _method: Method | None = field(default=None, init=False)
    _members: tuple[Member, ...] = field(default=(), init=False)
    _intake: Intake | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        if self._method is None:
            method = job_method(self.spec, workspace)
            self._method, self._members = method, members_of([method])
        tables = ForecastTables(self.spec, chunk, self._method, workspace)
        intake = self._intake = self._intake or Intake.of(self.spec, workspace, self._method.preparation.named)
        for index, predictions in in_batches(self._method, self._members, intake, chunk, workspace):
            try:
                with np.errstate(all="ignore"):
                    tables.add(index, predictions())
            except Exception as error:  # One series never fails a job.
                tables.problems.append(unforeseen(index, error))
        return tables.finished()


def in_batches(
    method: Method, members: tuple[Member, ...], intake: Intake, chunk: Collection, workspace: Workspace
) -> Iterator[tuple[int, Callable[[], list[Prediction]]]]:
    """Each series' index, and what finishes its prediction for each scenario."""
    size = int(np.clip(_BATCH_POINTS // (chunk.lengths.max(initial=0) + 10 * method.options.horizon), 1, _BATCH_SERIES))
    size = math.ceil(len(chunk) / max(math.ceil(len(chunk) / size), 1))  # Even batches, and no small last one.
    started: dict[int, list[Started]] = {}
    for index, _ in each_series(chunk, workspace):
        if index not in started:
            with np.errstate(all="ignore"):
                started = _started(method, members, intake, chunk, range(index, min(index + size, len(chunk))))
        yield index, partial(_finished, method, intake, chunk, index, started.pop(index))


def predictions_for(
    method: Method, members: tuple[Member, ...], intake: Intake, chunk: Collection, index: int
) -> list[Prediction]:
    """One for each scenario."""
    return _finished(method, intake, chunk, index, _started(method, members, intake, chunk, [index])[index])


def _started(
    method: Method, members: tuple[Member, ...], intake: Intake, chunk: Collection, indices: Sequence[int]
) -> dict[int, list[Started]]:
    found: dict[int, list[Started]] = {index: [] for index in indices}
    owners, batch = [], []
    for index in indices:
        shared, scenarios = SharedFits(members, method.options.seed), range(chunk.scenario_count(index))
        try:
            batch += [(intake.series(chunk, index, method.options.horizon, each), shared) for each in scenarios]
            owners += [index] * len(scenarios)
        except Exception as error:  # It is raised again when this series' turn comes.
            found[index].append(error)
    for index, started in zip(owners, method.start(batch), strict=True):
        found[index].append(started)
    return found


def _finished(
    method: Method, intake: Intake, chunk: Collection, index: int, started: list[Started]
) -> list[Prediction]:
    found = [delayed(method.finish(each), chunk.delay(index, scenario)) for scenario, each in enumerate(started)]
    return [zero_if_ended(each, intake.has_no_recent_rows(chunk, index)) for each in found] if intake.tree else found


def job_method(spec: JobSpec, workspace: Workspace | JobOutput) -> Method:
    options = spec.options
    return load_method(options.method[0], options, workspace.artifact("model"), learned_preparation(spec, workspace))


def load_method(name: str, options: Options, model: bytes | None, learned: Preparation) -> Method:
    return Method(name, options, None if model is None else Model.from_bytes(model), learned)


def members_of(methods: Sequence[Method]) -> tuple[Member, ...]:
    """The configured members that these methods may fit; `PoolFits` finds the rest by name."""
    given = methods[0].options.pool
    specs = {name: spec for method in methods if method.model for name, spec in method.model.members.items()}
    return (*members_from_specs(specs, given), *(member for member in given if member.name not in specs))
