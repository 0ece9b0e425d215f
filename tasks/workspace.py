"""What a stage sees of its job while it runs on a worker."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from chordcast.errors import FitError
from chordcast.pool.registry import estimated_cost, member_names, resolve_member
from chordcast.tables import table_from_bytes
from chordcast.tasks.attempt import Attempt
from chordcast.tasks.contents import Contents
from chordcast.tasks.loading import LoadedJob
from chordcast.tasks.record import REDUCE

# A member gets the job's limit for a series, and this many times its usual time on top.
USUAL_TIMES_ALLOWED = 20

WHAT_HAPPENED = {
    "crash": "crashed its process",
    "timeout": "ran out of time (CHORDCAST_SERIES_LIMIT_SECONDS sets the limit)",
    "lost": "had its process killed again and again, perhaps for lack of memory",
}


class LedgerWorkspace:
    """What Redis has lost raises Lost. With `watchful`, the ledger is told of each series and member before it runs."""

    def __init__(
        self, job: LoadedJob, attempt: Attempt, contents: Contents, longest: int = 0, watchful: bool = False
    ) -> None:
        self._job, self._attempt, self._longest = job, attempt, longest
        self._allowances: dict[str, float] = {}
        self._contents = contents
        self._earlier = job.record.stages[: attempt.unit.stage]
        self.watchful = watchful
        self.reached_a_series = False

    def artifact(self, name: str) -> bytes | None:
        with self._reading():
            return self._contents.artifact(name, [stage.name for stage in self._earlier if stage.reduces])

    def outputs(self, stage: str, table: str) -> Iterator[pa.Table]:
        unit = self._attempt.unit
        mapped = {done.name for done in self._job.stages[: unit.stage + (unit.name == REDUCE)]}
        if stage not in mapped.difference(*(earlier.consumes for earlier in self._earlier)):
            return
        tables = self._contents.tables_named(stage, table)
        while True:
            with self._reading():
                stored = next(tables, None)
            if stored is None:
                return
            yield table_from_bytes(stored)

    def checkpoint(self, series_id: str) -> None:
        self.reached_a_series = True
        self._start(series_id, None, self._job.series_limit)

    @contextmanager
    def fitting(self, series_id: str, member: str) -> Iterator[None]:
        """Wraps each fit. A member that was convicted on this series fails at once, and so gets a stand-in."""
        if cause := self._attempt.conviction(series_id, member):
            raise FitError(f"it {WHAT_HAPPENED[cause]}")
        self._start(series_id, member, self._allowance(member))
        try:
            yield
        finally:
            self.checkpoint(series_id)

    def _start(self, series_id: str, member: str | None, seconds: float) -> None:
        self._attempt.check_wanted()
        self._attempt.allow(seconds)
        if self.watchful:
            self._attempt.suspect(series_id, member)

    def _allowance(self, name: str) -> float:
        if name not in self._allowances:
            spec = self._job.spec
            member = next((member for member in spec.options.pool if member.name == name), None)
            member = member or (resolve_member(name) if name in member_names() else None)
            usual = estimated_cost(member, self._longest, spec.info.seasons) if member else 0.0
            self._allowances[name] = self._job.series_limit + USUAL_TIMES_ALLOWED * usual
        return self._allowances[name]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        self._attempt.check_wanted()
        with self._attempt.off_the_clock():
            yield
