"""One chunk's predictions as the tables of a `Result`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.pipeline import questions
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.methods import Method, Prediction
from chordcast.pipeline.order_tables import OrderTables, items_of
from chordcast.pipeline.planned import OVERRIDES_ARTIFACT, Money, RollUps, adjustments_of
from chordcast.pipeline.problems import Problem, prediction_problems, problem_table
from chordcast.pipeline.stage import JobSpec, Workspace
from chordcast.planning.spreading import Adjustments
from chordcast.preparation.distribution import Distribution
from chordcast.tables import Tables, with_numbers


class Figures(NamedTuple):
    """What the tables take from one series in one scenario."""

    point: FloatArray
    distribution: Distribution
    weights: FloatArray  # of the method's outputs
    effects: FloatArray | None  # (horizon, 1 + drivers)
    outcomes: FloatArray | None = None  # see `questions.outcomes`, where the paths aren't at hand
    window_bounds: FloatArray | None = None  # likewise
    money: Money | None = None  # a total's, which is its parts'
    system: FloatArray | None = None  # the point before any override

    def overridden(self, change: Adjustments) -> "Figures":
        own, effects = self.distribution.mapped(change.applied), self.effects
        if effects is not None:
            effects = effects * change.scales[:, None]
            effects[:, 0] += change.points - effects.sum(axis=1)
        distribution = replace(own, point=change.points, expected=change.means)
        return self._replace(point=change.points, distribution=distribution, effects=effects, system=self.point)


class ForecastTables:
    """Keeps only numbers, so that a series' fits and paths are freed before the next is forecast."""

    def __init__(self, spec: JobSpec, chunk: Collection, method: Method, workspace: Workspace) -> None:
        self._spec, self._options, self._chunk, self._method = spec, spec.options, chunk, method
        self._columns = ForecastColumns(spec.options.level, spec.options.quantiles)
        self._done: list[int] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._repairs: list[tuple[int, int, float, str]] = []
        self._orders = OrderTables(items_of(spec, workspace, chunk)) if spec.command == "order" else None
        self._adjustments, self._roll_ups = adjustments_of(spec, workspace, chunk), RollUps(spec, chunk)
        self.problems: list[Problem] = []

    def add(self, index: int, predictions: Sequence[Prediction]) -> None:
        """A series' prediction for each scenario. If this raises, nothing was added."""
        repairs, problems = list(predictions[0].prepared.repairs()), prediction_problems(index, predictions)
        scenarios = [self._figures(prediction) for prediction in predictions]
        if changes := self._adjustments.get(self._chunk.ids[index]):
            scenarios = [figures.overridden(change) for figures, change in zip(cycle(scenarios), changes, strict=False)]
        self.add_figures(index, scenarios)
        self._repairs += [(index, *repair) for repair in repairs]
        self.problems += problems

    def add_figures(self, index: int, scenarios: Sequence[Figures]) -> None:
        rows = [self._numbers(index, scenario, figures) for scenario, figures in enumerate(scenarios)]
        repeats = max(len(self._spec.info.scenarios) // len(rows), 1)
        if self._orders:
            if self._orders.wants(index):
                self._orders.add(
                    index, len(self._rows["forecasts"]), [each.distribution for each in scenarios] * repeats
                )
            self.problems += self._orders.problems(index)
        self._done.append(index)
        for row in rows * repeats:
            for name, numbers in row.items():
                self._rows[name].append(numbers)

    def _figures(self, prediction: Prediction) -> Figures:
        weights = np.array([prediction.combined.weights.get(name, 0.0) for name in self._method.outputs])
        effects = np.array(list(prediction.effects.values())).T if prediction.effects else None
        return Figures(prediction.point, prediction.distribution, weights, effects)

    def _numbers(self, index: int, scenario: int, figures: Figures) -> dict[str, Any]:
        point, distribution, weights, effects, outcomes, bounds, money, system = figures
        numbers: dict[str, Any] = {"forecasts": self._columns.values(point, distribution).T, "weights": weights}
        numbers["system"], numbers["index"] = point if system is None else system, index
        # Only auto's point isn't its mean, unless that is asked for.
        is_mean = not (self._method.preparation.is_automatic or self._options.point or self._spec.needs_paths)
        mean = point if is_mean else distribution.mean
        money = money or (self._roll_ups.money(index, scenario, mean) if self._options.price else None)
        numbers["totals"] = point.sum(), mean.sum(), money.ahead.sum() if money else np.nan
        if self._options.roll_up:
            numbers["rollups"] = self._roll_ups.rows(index, distribution, bounds, money)
        if effects is not None:
            numbers["effects"] = effects
        if self._options.asks_questions:
            numbers["answers"] = questions.answers(point, distribution, self._options, outcomes)
        if self._options.keep_paths:
            numbers["paths"] = distribution.paths()
        return numbers

    def finished(self) -> Tables:
        options, rows, is_whole = self._options, self._rows, self._done == list(range(len(self._chunk)))
        kept = self._chunk if is_whole else self._chunk.take(self._done)
        keys = self._by_scenario(kept.future_keys(options.horizon), options.horizon)
        ids = self._by_scenario(pa.table({"unique_id": kept.id_array()}), 1)
        tables = {
            "forecasts": with_numbers(keys, self._columns.names("forecast"), rows["forecasts"]),
            "weights": with_numbers(ids, self._method.outputs, rows["weights"]),
            "problems": problem_table(self._chunk.id_array(), self.problems),
            "repairs": repair_table(self._chunk, self._repairs),
        }
        if self._spec.format > 2:
            tables["totals"] = with_numbers(ids, ("total", "expected", "value"), rows["totals"])
        if OVERRIDES_ARTIFACT in self._spec.given:
            tables["forecasts"] = with_numbers(tables["forecasts"], ["system"], rows["system"])
        if options.roll_up:
            tables["rollups"] = self._roll_ups.table(ids, rows["index"], rows["rollups"])
        if effects := self._method.preparation.effects:
            tables["effects"] = with_numbers(keys, ["baseline", *effects.names], rows["effects"])
        if options.asks_questions:
            tables["answers"] = with_numbers(ids, questions.answer_names(options), rows["answers"])
            if self._spec.format == 1:  # Some of its chunks may have been answered by the release that took it.
                tables["answers"] = tables["answers"].drop_columns("expected-total")
        if self._orders:
            tables |= self._orders.finished(ids, keys, options.horizon)
        if options.keep_paths:
            tables["paths"] = path_table(keys, np.reshape(rows["paths"], (-1, options.paths, options.horizon)))
        return tables

    def _by_scenario(self, keys: pa.Table, steps: int) -> pa.Table:
        """Each series' rows, once for each scenario."""
        if not (names := self._spec.info.scenarios):
            return keys
        series, scenario, step = np.indices((len(keys) // steps, len(names), steps)).reshape(3, -1)
        return keys.take(series * steps + step).add_column(1, "scenario", pa.array(names, pa.string()).take(scenario))


def repair_table(chunk: Collection, repairs: Sequence[tuple[int, int, float, str]]) -> pa.Table:
    """From each repair's series, place, value used and reason."""
    owners, places, used, reasons = zip(*repairs, strict=True) if repairs else ((), (), (), ())
    # A long-ended series of a hierarchy has zeros past its last row.
    given = np.flatnonzero(np.array(places, dtype=int) < chunk.lengths[np.array(owners, dtype=int)])
    table = chunk.points_table(np.array(owners, dtype=int)[given], np.array(places, dtype=int)[given])
    table = with_numbers(table, ["used"], np.array(used)[given])
    return table.append_column("reason", pa.array(reasons, pa.string()).take(given))


def path_table(keys: pa.Table, paths: FloatArray) -> pa.Table:
    """From (series, paths, horizon)."""
    series, path, step = np.indices(paths.shape).reshape(3, -1)
    table = keys.take(series * paths.shape[2] + step)
    table = table.add_column(table.column_names.index("ds"), "path", pa.array(path + 1, pa.int32()))
    return table.append_column("value", pa.array(paths.ravel(), pa.float64()))
