"""A bounded sample of whole series, carried from a job's chunks to a chord callback."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.pipeline.intake import series_at
from chordcast.pipeline.stage import JobSpec, Stage, Workspace, each_series
from chordcast.seeds import lottery_number
from chordcast.series import Series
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
        count, columns = max(info.series_count, 1), 5 + len(getattr(info, "covariates", ()))
        numbers = columns * min(max(info.point_count / count, 1), LONGEST_HISTORY)
        return min(1.0, max(min(self.most_series, _MOST_NUMBERS / numbers), _FEWEST_SERIES) / count)

    def stage(self, learn: Callable[[list[Series], Workspace], dict[str, bytes]]) -> Stage:
        def reduce(workspace: Workspace) -> dict[str, bytes]:
            rows = (row for table in workspace.outputs(self.name, "series") for row in _rows(table))
            return learn(sorted(map(self._series, rows), key=lambda series: series.id), workspace)

        return Stage(self.name, "pool", self._drawn, reduce, consumes=(self.name,))

    def _drawn(self, chunk: Collection, workspace: Workspace) -> Tables:
        options, share, drawn = self.spec.options, self.share, []
        for index, series_id in each_series(chunk, workspace):
            length = int(chunk.lengths[index]) - self.withheld
            if length > 0 and (share == 1 or lottery_number(series_id, options.seed) < share):
                periods = np.arange(max(length - LONGEST_HISTORY, 0), length)
                series = series_at(chunk, index, options).take(periods, len(periods))
                drawn += [series] if series.observed.any() else []
        return {"series": _table(drawn)}

    def _series(self, row: dict[str, pa.Scalar]) -> Series:
        y, times, drivers = (np.array(row[name].values) for name in ("y", "times", "drivers"))
        series = Series.of(row["id"].as_py(), y, self.spec.info.seasons, 0, drivers=drivers.reshape(len(y), -1))
        dates = times.astype("datetime64[us]") if len(times) else None
        return replace(series, times=dates, attributes=tuple(row["attributes"].as_py()))


def _table(drawn: Sequence[Series]) -> pa.Table:
    numbers, no_times = pa.large_list(pa.float64()), np.zeros(0, dtype=np.int64)
    times = [no_times if series.times is None else series.times.astype(np.int64) for series in drawn]
    return pa.table(
        {
            "id": pa.array([series.id for series in drawn], pa.string()),
            "y": pa.array([series.known for series in drawn], numbers),
            "times": pa.array(times, pa.large_list(pa.int64())),
            "drivers": pa.array([series.drivers.ravel() for series in drawn], numbers),
            "attributes": pa.array([series.attributes for series in drawn], pa.list_(pa.string())),
        }
    )


def _rows(table: pa.Table) -> list[dict[str, pa.Scalar]]:
    return [{name: table[name][row] for name in table.column_names} for row in range(len(table))]
