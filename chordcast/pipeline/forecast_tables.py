"""One chunk's predictions as the tables of a `Result`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.pipeline import questions
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.methods import Method, Prediction
from chordcast.pipeline.problems import Problem, prediction_problems, problem_table
from chordcast.pipeline.stage import JobSpec
from chordcast.tables import Tables, with_numbers


class ForecastTables:
    """Keeps only numbers, so that a series' fits and paths are freed before the next is forecast."""

    def __init__(self, spec: JobSpec, chunk: Collection, method: Method) -> None:
        self._spec, self._options, self._chunk, self._method = spec, spec.options, chunk, method
        self._columns = ForecastColumns(spec.options.level, spec.options.quantiles)
        self._done: list[int] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._repairs: list[tuple[int, int, float, str]] = []
        self.problems: list[Problem] = []

    def add(self, index: int, predictions: Sequence[Prediction]) -> None:
        """A series' prediction for each scenario. If this raises, nothing was added."""
        rows = [self._numbers(prediction) for prediction in predictions]
        rows *= max(len(self._spec.info.scenarios) // len(rows), 1)
        self._repairs += [(index, *repair) for repair in predictions[0].prepared.repairs()]
        self.problems += prediction_problems(index, predictions)
        self._done.append(index)
        for row in rows:
            for name, numbers in row.items():
                self._rows[name].append(numbers)

    def _numbers(self, prediction: Prediction) -> dict[str, Any]:
        options, weights = self._options, prediction.combined.weights
        numbers = {
            "forecasts": self._columns.values(prediction.point, prediction.outlook).T,
            "weights": [weights.get(name, 0.0) for name in self._method.outputs],
        }
        if prediction.effects:
            numbers["effects"] = np.transpose(list(prediction.effects.values()))
        if options.asks_questions:
            numbers["answers"] = questions.answers(prediction.point, prediction.outlook, options)
        if options.keep_paths:
            numbers["paths"] = prediction.outlook.paths()
        return numbers

    def finished(self) -> Tables:
        options, rows, kept = self._options, self._rows, self._chunk.take(self._done)
        keys = self._by_scenario(kept.future_keys(options.horizon), options.horizon)
        ids = self._by_scenario(pa.table({"unique_id": kept.id_array()}), 1)
        tables = {
            "forecasts": with_numbers(keys, self._columns.names("forecast"), rows["forecasts"]),
            "weights": with_numbers(ids, self._method.outputs, rows["weights"]),
            "problems": problem_table(self._chunk.id_array(), self.problems),
            "repairs": self._repair_table(),
        }
        if effects := self._method.preparation.effects:
            tables["effects"] = with_numbers(keys, ["baseline", *effects.names], rows["effects"])
        if options.asks_questions:
            tables["answers"] = with_numbers(ids, questions.answer_names(options), rows["answers"])
            if self._spec.format == 1:  # Some of its chunks may have been answered by the release that took it.
                tables["answers"] = tables["answers"].drop_columns("expected-total")
        if options.keep_paths:
            tables["paths"] = path_table(keys, np.reshape(rows["paths"], (-1, options.paths, options.horizon)))
        return tables

    def _by_scenario(self, keys: pa.Table, steps: int) -> pa.Table:
        """Each series' rows, once for each scenario."""
        if not (names := self._spec.info.scenarios):
            return keys
        series, scenario, step = np.indices((len(keys) // steps, len(names), steps)).reshape(3, -1)
        return keys.take(series * steps + step).add_column(1, "scenario", pa.array(names, pa.string()).take(scenario))

    def _repair_table(self) -> pa.Table:
        owners, places, used, reasons = zip(*self._repairs, strict=True) if self._repairs else ((), (), (), ())
        repaired, owner = np.unique(np.array(owners, dtype=int), return_inverse=True)
        series = self._chunk.take(repaired)
        table = series.to_table().take(series.offsets[owner] + np.array(places, dtype=int))
        return with_numbers(table, ["used"], used).append_column("reason", pa.array(reasons, pa.string()))


def path_table(keys: pa.Table, paths: FloatArray) -> pa.Table:
    """From (series, paths, horizon)."""
    series, path, step = np.indices(paths.shape).reshape(3, -1)
    table = keys.take(series * paths.shape[2] + step)
    table = table.add_column(table.column_names.index("ds"), "path", pa.array(path + 1, pa.int32()))
    return table.append_column("value", pa.array(paths.ravel(), pa.float64()))
