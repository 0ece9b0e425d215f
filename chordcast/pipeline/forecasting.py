"""The stage that forecasts. A series' features, fits and paths stay in one task, so only its results travel."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.learners.model import Model
from chordcast.pipeline import questions
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.members import members_from_specs
from chordcast.pipeline.methods import Method
from chordcast.pipeline.options import Options
from chordcast.pipeline.problems import Problem, fit_problems, problem_table, unforeseen
from chordcast.pipeline.stage import Workspace, each_series
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.tables import Tables


@dataclass
class Forecasting:
    options: Options
    _method: Method | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        options = self.options
        self._method = method = self._method or load_method(options.method[0], options, workspace.artifact("model"))
        members, columns = members_of([method]), ForecastColumns(options.level, options.quantiles)
        done, values, weights, answers, paths = [], [], [], [], []
        problems: list[Problem] = []
        for index, series_id in each_series(chunk, workspace):
            fits = PoolFits(series_id, chunk.series(index), chunk.seasons, options.horizon, options.seed, members)
            try:
                with np.errstate(all="ignore"):
                    prediction = method.predict(fits)
                    block = columns.values(prediction)
                    answer = questions.answers(prediction, options) if options.asks_questions else []
                    paths += [prediction.paths()] if options.keep_paths else []
            except Exception as error:  # One series never fails a job.
                problems.append(unforeseen(index, error))
                continue
            done.append(index)
            values.append(block.T)
            weights.append([prediction.combined.weights.get(name, 0.0) for name in method.outputs])
            answers.append(answer)
            problems += fit_problems(index, fits, prediction.combined.remarks)

        kept = chunk.take(done)
        keys, ids = kept.future_keys(options.horizon), pa.table({"unique_id": kept.id_array()})
        tables = {
            "forecasts": with_numbers(keys, columns.names("forecast"), values),
            "weights": with_numbers(ids, method.outputs, weights),
            "problems": problem_table(chunk.id_array(), problems),
        }
        if options.asks_questions:
            tables["answers"] = with_numbers(ids, questions.answer_names(options), answers)
        if options.keep_paths:
            tables["paths"] = _path_table(keys, np.reshape(paths, (-1, options.paths, options.horizon)))
        return tables


def load_method(name: str, options: Options, model: bytes | None) -> Method:
    return Method(name, options, None if model is None else Model.from_bytes(model))


def members_of(methods: Sequence[Method]) -> tuple[Member, ...]:
    """The configured members that these methods may fit; `PoolFits` finds the rest by name."""
    given = methods[0].options.pool
    specs = {name: spec for method in methods if method.model for name, spec in method.model.members.items()}
    return (*members_from_specs(specs, given), *(member for member in given if member.name not in specs))


def with_numbers(table: pa.Table, names: Sequence[str], rows: Sequence[FloatArray | Sequence[float]]) -> pa.Table:
    """Append columns from rows, or blocks of rows, whose last axis follows `names`."""
    block = np.reshape(np.asarray(rows, dtype=float), (len(table), len(names)))
    for name, column in zip(names, block.T, strict=True):
        table = table.append_column(name, pa.array(column, from_pandas=True))
    return table


def _path_table(keys: pa.Table, paths: FloatArray) -> pa.Table:
    series, path, step = np.indices(paths.shape).reshape(3, -1)
    table = keys.take(series * paths.shape[2] + step).add_column(1, "path", pa.array(path + 1, pa.int32()))
    return table.append_column("value", pa.array(paths.ravel(), pa.float64()))
