"""A bounded sample of whole series, carried from a job's chunks to a chord callback."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.stage import JobSpec, Stage, Workspace, each_series
from chordcast.seeds import lottery_number
from chordcast.series import Series, UnusableSeries
from chordcast.tables import Tables

LONGEST_HISTORY = 30_000
_MOST_NUMBERS = 12_000_000
_FEWEST_SERIES = 16


@dataclass(frozen=True)
class SeriesSample:
    """Drawn by a hash of the ids, and sorted by id. Each series comes with no horizon."""

    spec: JobSpec
    name: str  # of its stage
    most_series: int
    withheld: int = 0  # points at each series' end that a backtest's window must not see

    @property
    def share(self) -> float:
        info = self.spec.info
        count, columns = max(info.series_count, 1), 5 + len(info.all_columns)
        numbers = columns * min(max(info.point_count / count, 1), LONGEST_HISTORY)
        return min(1.0, max(min(self.most_series, _MOST_NUMBERS / numbers), _FEWEST_SERIES) / count)

    def stage(self, learn: Callable[[list[Series], Workspace], dict[str, bytes]]) -> Stage:
        return Stage(self.name, "pool", self._drawn, lambda space: learn(self._gathered(space), space), (self.name,))

    def _drawn(self, chunk: Collection, workspace: Workspace) -> Tables:
        seed, share = self.spec.options.seed, self.share
        drawn = [index for index, name in each_series(chunk, workspace) if lottery_number(name, seed) < share]
        if not drawn:  # as in most chunks of a large job, whose one reducer then has nothing to fetch for them
            return {}
        part = chunk.take(drawn).latest(LONGEST_HISTORY + self.withheld).to_bytes()
        return {"series": pa.table({"collection": pa.array([part], pa.large_binary())})}

    def _gathered(self, workspace: Workspace) -> list[Series]:
        intake, found = Intake.of(self.spec, workspace), []
        stored = (part.as_py() for table in workspace.outputs(self.name, "series") for part in table["collection"])
        for part in map(Collection.from_bytes, stored):
            for index in range(len(part)):
                with suppress(UnusableSeries):
                    whole = intake.series(part, index)
                    if len(seen := np.flatnonzero(whole.observed[: max(len(whole) - self.withheld, 0)])):
                        found.append(whole.until(int(seen[-1]) + 1))
        return sorted(found, key=lambda series: series.id)
