"""What a planner's options add to one chunk's results: overrides, prices and roll-ups."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.evaluation.scores import bound_probabilities
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.options import Options
from chordcast.pipeline.stage import JobSpec, Workspace
from chordcast.planning.rollups import Windows
from chordcast.planning.spreading import Adjustments
from chordcast.preparation.distribution import Distribution
from chordcast.series import UnusableSeries
from chordcast.tables import column_block, table_from_bytes, with_numbers

OVERRIDES_ARTIFACT, ADJUSTMENTS_ARTIFACT, WINDOWS_ARTIFACT = "overrides", "adjustments", "windows"
_parsed = lru_cache(maxsize=1)(table_from_bytes)


def adjustments_of(spec: JobSpec, workspace: Workspace, chunk: Collection) -> dict[str, list[Adjustments]]:
    """By id, for each scenario. A hierarchy's are made as it is reconciled."""
    if OVERRIDES_ARTIFACT not in spec.given or spec.options.hierarchy:
        return {}
    table = _parsed(workspace.artifact(ADJUSTMENTS_ARTIFACT))
    table = table.filter(pc.is_in(table["unique_id"], pa.array(chunk.ids, pa.string())))
    blocks = column_block(table["block"], len(spec.info.scenarios) or 1, len(Adjustments._fields), spec.options.horizon)
    return {
        name: [Adjustments(*each) for each in own]
        for name, own in zip(table["unique_id"].to_pylist(), blocks, strict=True)
    }


class Money(NamedTuple):
    so_far: FloatArray  # in each window
    ahead: FloatArray  # (horizon,) expected


def prices_of(spec: JobSpec, chunk: Collection, index: int, scenario: int) -> FloatArray:
    """Over the history and the horizon. A period without a price takes the last one, and with none at all it is NaN."""
    name, count = spec.options.price, int(chunk.lengths[index]) + chunk.skip(index) + spec.options.horizon
    static, columns = ([each.name.casefold() for each in own] for own in (spec.info.static, spec.info.all_columns))
    if (name := (name or "").casefold()) in static:
        cell = chunk.attributes(index)[static.index(name)]
        try:
            return np.full(count, np.nan if cell is None else float(cell))
        except ValueError:
            raise UnusableSeries(f"Its price, {cell!r}, isn't a plain number. Write it as 12.5.") from None
    prices = chunk.covariates(index, min(scenario, chunk.scenario_count(index) - 1))[:count, columns.index(name)]
    known = np.flatnonzero(~np.isnan(prices))
    return (
        prices[known[(np.searchsorted(known, np.arange(count), "right") - 1).clip(0)]]
        if len(known)
        else np.full(count, np.nan)
    )


def window_bounds(sums: FloatArray, options: Options) -> FloatArray:
    """Each level's bounds, in place of the last axis, which runs over the paths."""
    wanted = [each for level in options.level for each in bound_probabilities(level)]
    return np.moveaxis(np.quantile(sums, wanted, axis=-1), 0, -1)


@dataclass
class RollUps:
    spec: JobSpec
    chunk: Collection
    _windows: dict[tuple[int, int], Windows] = field(default_factory=dict)

    def windows(self, index: int) -> Windows:
        chunk, options = self.chunk, self.spec.options
        key = int(chunk.starts[index] + chunk.lengths[index]) + chunk.skip(index), int(chunk.phases[index])
        if key not in self._windows:
            self._windows[key] = Windows.of(chunk, index, options.horizon, options.roll_up)
        return self._windows[key]

    def money(self, index: int, scenario: int, mean: FloatArray) -> Money:
        prices, history = prices_of(self.spec, self.chunk, index, scenario), self._history(index)
        so_far = (
            self.windows(index).so_far(history * prices[: len(history)]) if self.spec.options.roll_up else np.zeros(0)
        )
        return Money(so_far, mean * prices[len(history) :])

    def _history(self, index: int) -> FloatArray:
        return np.r_[self.chunk.series(index), np.zeros(self.chunk.skip(index))]

    def rows(
        self, index: int, distribution: Distribution, bounds: FloatArray | None, money: Money | None
    ) -> FloatArray:
        """(windows, numbers). `bounds` are of the horizon's part of each window, where the paths aren't at hand."""
        windows = self.windows(index)
        actual, ahead = windows.so_far(self._history(index))[:, None], (windows.ahead @ distribution.mean)[:, None]
        if bounds is None:
            options = self.spec.options
            bounds = window_bounds(windows.ahead @ distribution.paths().T, options) if options.level else np.zeros(0)
        sides = np.arange(2 * len(self.spec.options.level)) % 2
        bounds = bounds.reshape(len(ahead), len(sides))
        parts = np.hstack([ahead, np.where(sides, np.maximum(bounds, ahead), np.minimum(bounds, ahead))])
        found = [actual, actual + parts]
        if money:
            value = (windows.ahead @ money.ahead)[:, None]
            found.append(money.so_far[:, None] + parts * np.divide(value, ahead, out=0 * value, where=ahead != 0))
        return np.hstack([*found, windows.covered[:, None]])

    def table(self, ids: pa.Table, indices: list[int], rows: list[FloatArray]) -> pa.Table:
        """`ids` and the lists have an entry for each series and scenario."""
        options, windows = self.spec.options, [self.windows(index) for index in indices]
        table = ids.take(np.repeat(np.arange(len(ids)), [len(each.kinds) for each in windows]))
        table = table.append_column("period", pa.array([kind for each in windows for kind in each.kinds], pa.string()))
        table = table.append_column(
            "ds", pa.array([int(at) for each in windows for at in each.starts], pa.timestamp("us"))
        )
        columns = ForecastColumns(options.level, ())
        names = ["actual", *columns.names("forecast"), *(columns.names("value") if options.price else ()), "covered"]
        return with_numbers(table, names, np.concatenate(rows) if rows else [])
