"""Running a job's stages in this process, and holding a finished job in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Self

import pyarrow as pa
from threadpoolctl import threadpool_limits

from chordcast.data.collection import Collection
from chordcast.pipeline.plans import plan
from chordcast.pipeline.result_tables import TABLES
from chordcast.pipeline.stage import JobOutput, JobSpec
from chordcast.pipeline.submission import Submission
from chordcast.pipeline.tally import Tally
from chordcast.progress import Step
from chordcast.tables import Tables

RESULT_TABLES = tuple(table.name for table in TABLES)
RESULT_ARTIFACTS = ("model", "reference", "preparation", "events", "hierarchy", "reconciliation", "overrides", "items")


@dataclass(frozen=True)
class MemoryOutput:
    """A `JobOutput` that needs no server."""

    spec: JobSpec
    _tables: dict[str, list[pa.Table]]
    _artifacts: dict[str, bytes]
    _chunks: list[Collection]

    @classmethod
    def copy_of(cls, output: JobOutput) -> Self:
        artifacts = {name: stored for name in RESULT_ARTIFACTS if (stored := output.artifact(name)) is not None}
        tables = {name: list(output.tables(name)) for name in RESULT_TABLES}
        return cls(output.spec, tables, artifacts, list(output.chunks()))

    def tables(self, name: str) -> Iterator[pa.Table]:
        return iter(self._tables.get(name, ()))

    def artifact(self, name: str) -> bytes | None:
        return self._artifacts.get(name)

    def chunks(self) -> Iterator[Collection]:
        return iter(self._chunks)


@dataclass
class _Workspace:
    artifacts: dict[str, bytes]
    tally: Tally
    by_stage: dict[str, list[Tables]] = field(default_factory=dict)

    def artifact(self, name: str) -> bytes | None:
        return self.artifacts.get(name)

    def outputs(self, stage: str, table: str) -> Iterator[pa.Table]:
        return (tables[table] for tables in self.by_stage.get(stage, ()) if table in tables)

    def checkpoint(self, series_id: str) -> None:
        """Ctrl-C is the only way to stop a job here."""
        self.tally.reach(series_id)


def run(submission: Submission, show: Callable[[Step], None] = lambda step: None) -> MemoryOutput:
    chunks, stages = list(submission.chunks()), plan(submission.spec)
    workspace = _Workspace(dict(submission.artifacts), Tally(stages, submission.spec.info.series_count, show))
    # One thread, as in a worker, so that the numbers are the same.
    with threadpool_limits(1):
        for stage in stages:
            workspace.tally.begin(stage.name)
            workspace.by_stage[stage.name] = [stage.map(chunk, workspace) for chunk in chunks]
            if stage.reduce:
                workspace.tally.begin()
                workspace.artifacts |= stage.reduce(workspace)
            for name in stage.consumes:
                del workspace.by_stage[name]
    tables = {name: list(workspace.outputs(stage.name, name)) for name in RESULT_TABLES}
    return MemoryOutput(submission.spec, tables, workspace.artifacts, chunks)
