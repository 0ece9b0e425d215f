"""A hierarchy's last stage: each chunk's reconciled rows become the usual tables."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.hierarchy import draws
from chordcast.hierarchy.quantiles import SCORES, restored, shares_at
from chordcast.hierarchy.tree import Tree
from chordcast.pipeline.backtesting import Backtesting
from chordcast.pipeline.base_forecasts import case_count
from chordcast.pipeline.forecast_tables import Figures, ForecastTables
from chordcast.pipeline.forecasting import job_method
from chordcast.pipeline.intake import TREE_ARTIFACT
from chordcast.pipeline.methods import Method
from chordcast.pipeline.planned import Money
from chordcast.pipeline.problems import Problem
from chordcast.pipeline.reconciling import block_of
from chordcast.pipeline.stage import JobSpec, Workspace, each_series
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series, UnusableSeries
from chordcast.tables import Tables, column_block, table_from_bytes


@dataclass
class Blocks:
    """What reconciling stored. It keeps the block that it read last, since positions come in order."""

    spec: JobSpec
    tree: Tree
    _held: range = range(0)
    _cases: list[dict[str, FloatArray]] = field(default_factory=list)

    @classmethod
    def of(cls, spec: JobSpec, workspace: Workspace) -> "Blocks":
        return cls(spec, Tree.from_bytes(workspace.artifact(TREE_ARTIFACT) or b""))

    def row(self, workspace: Workspace, position: int, case: int) -> dict[str, FloatArray]:
        if position not in self._held:
            block = block_of(position, self.tree, self.spec.options)
            tables = (_table(workspace, f"reconciled-{each}-{block.start}") for each in range(case_count(self.spec)))
            self._cases = [
                {name: column_block(table[name], table[name].type.list_size) for name in table.column_names}
                for table in tables
            ]
            self._held = block
        return {name: rows[position - self._held.start] for name, rows in self._cases[case].items()}

    def carried(self, workspace: Workspace, chunk: Collection, name: str) -> pa.Table:
        """The rows that the first stage gave these series in `problems` or `repairs`."""
        starts = {block_of(position, self.tree, self.spec.options).start for position in chunk.positions.tolist()}
        table = pa.concat_tables(_table(workspace, f"{name}-{start}") for start in sorted(starts))
        return table.filter(pc.is_in(table["position"], pa.array(chunk.positions))).drop_columns("position")

    @cached_property
    def _shocks(self) -> draws.Shocks:
        options = self.spec.options
        return draws.Shocks(options.seed, options.horizon, options.paths)

    def distribution(self, row: dict[str, FloatArray]) -> Distribution:
        options, mean = self.spec.options, row["mean"]
        grid = restored(mean, row["knots"].reshape(len(mean), len(SCORES)), row["lowest"], row["highest"])

        @cache
        def paths() -> FloatArray:
            if "paths" in row:
                return row["paths"].reshape(options.paths, len(mean))
            loadings = row["loadings"].reshape(-1, 2 * draws.RANK)
            return draws.own_draws(grid, loadings, self._shocks)[:, : options.paths].T

        def quantiles(probabilities: FloatArray) -> FloatArray:
            between = np.maximum.accumulate(shares_at(tuple(probabilities.tolist())) @ grid.T)
            return np.clip(between, grid[:, 0], grid[:, -1])

        return Distribution(mean, quantiles, paths, mean)


def _table(workspace: Workspace, name: str) -> pa.Table:
    return table_from_bytes(workspace.artifact(name) or b"")


@dataclass
class ReconciledForecasts:
    spec: JobSpec
    _loaded: tuple[Method, Blocks] | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        method, blocks = self._loaded = self._loaded or (
            job_method(self.spec, workspace),
            Blocks.of(self.spec, workspace),
        )
        starts = np.where(chunk.lengths > 0, chunk.starts, blocks.tree.first_period)
        tables = ForecastTables(self.spec, replace(chunk, starts=starts), method, workspace)
        for index, _ in each_series(chunk, workspace):
            rows = [blocks.row(workspace, int(chunk.positions[index]), case) for case in range(case_count(self.spec))]
            if all(row["is_present"] for row in rows):
                tables.add_figures(index, [self._figures(row, blocks.distribution(row)) for row in rows])
        found, carried = tables.finished(), partial(blocks.carried, workspace, chunk)
        return found | {
            "problems": pa.concat_tables([carried("problems"), found["problems"]]),
            "repairs": carried("repairs"),
        }

    def _figures(self, row: dict[str, FloatArray], distribution: Distribution) -> Figures:
        point, effects = getattr(distribution, self.spec.options.point or "mean"), None
        if "effects" in row:  # The baseline takes up what reconciling moved.
            parts, system = row["effects"].reshape(len(point), -1), row.get("system", row["mean"])
            parts = parts * np.divide(row["mean"], system, out=np.ones(len(point)), where=system != 0)[:, None]
            effects = np.column_stack([point - parts.sum(axis=1), parts])
        money = Money(row.get("so_far", np.zeros(0)), row["money"]) if "money" in row else None
        later = row.get("outcomes"), row.get("window_bounds"), money, row.get("system")
        return Figures(point, distribution, row["weights"], effects, *later)


@dataclass
class ReconciledBacktest(Backtesting):
    _blocks: Blocks | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        self._blocks = self._blocks or Blocks.of(self.spec, workspace)
        tables = super().__call__(chunk, workspace)
        return tables | {
            "problems": pa.concat_tables([self._blocks.carried(workspace, chunk, "problems"), tables["problems"]])
        }

    def distributions(
        self, series: Series, chunk: Collection, index: int, window: int, workspace: Workspace
    ) -> tuple[list[tuple[FloatArray, Distribution]], list[Problem]]:
        assert self._blocks
        count = len(self.options.method)
        rows = [
            self._blocks.row(workspace, int(chunk.positions[index]), (window - 1) * count + each)
            for each in range(count)
        ]
        if not all(row["is_present"] for row in rows):
            raise UnusableSeries("None of its parts has a forecast.")
        distributions = [self._blocks.distribution(row) for row in rows]
        return [
            (getattr(distribution, self.options.point or "mean"), distribution) for distribution in distributions
        ], []
