"""What a finished job gives its caller."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from chordcast.errors import DataError, OptionError
from chordcast.evaluation.summary import summarise
from chordcast.learners.model import Model
from chordcast.pipeline.problems import NO_FORECAST, Problem, problem_table
from chordcast.pipeline.stage import JobOutput
from chordcast.reference.reference_set import ReferenceSet

if TYPE_CHECKING:
    import pandas as pd


def problem_tables(output: JobOutput) -> Iterator[pa.Table]:
    """The job's problems, and then the series that had no usable value to begin with."""
    id_type = pa.string()
    for table in output.tables("problems"):
        id_type = table.schema.field("unique_id").type
        yield table
    unread = output.spec.info.problems
    ids = pa.array([series_id for series_id, _ in unread], pa.string())
    with suppress(pa.ArrowException):
        ids = ids.cast(id_type)
    yield problem_table(ids, [Problem(index, NO_FORECAST, None, reason) for index, (_, reason) in enumerate(unread)])


def problem_counts(output: JobOutput) -> Counter[tuple[str, str | None]]:
    """The number of series with each kind of problem, by member where there is one."""
    counts: Counter[tuple[str, str | None]] = Counter()
    for table in problem_tables(output):
        for row in table.group_by(["kind", "member"]).aggregate([("unique_id", "count_distinct")]).to_pylist():
            counts[row["kind"], row["member"]] += row["unique_id_count_distinct"]
    return counts


def frame(tables: Iterator[pa.Table]) -> "pd.DataFrame":
    parts = list(tables)
    return (pa.concat_tables(parts) if parts else pa.table({})).to_pandas(date_as_object=False)


class Outcome:
    """What forecasts and backtests have in common. Tables are read from `output` when first asked for."""

    def __init__(self, output: JobOutput) -> None:
        self.output = output

    @cached_property
    def forecasts(self) -> "pd.DataFrame":
        return frame(self.output.tables("forecasts"))

    @cached_property
    def problems(self) -> "pd.DataFrame":
        """`unique_id, kind, member, message`. The kind `no_forecast` means that the series has no rows."""
        return frame(problem_tables(self.output))

    @cached_property
    def history(self) -> "pd.DataFrame":
        """The input as it was read: `unique_id, ds, y`."""
        return frame(chunk.to_table() for chunk in self.output.chunks())

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, inferred and done."""
        return (*self.output.spec.info.notes, *self.output.spec.notes)

    def _headline(self) -> str:
        info, options = self.output.spec.info, self.output.spec.options
        return f"{info.series_count:,} series, horizon {options.horizon}, {', '.join(options.method)}"

    def _preview(self) -> "pd.DataFrame":
        return frame(iter([next(self.output.tables("forecasts"), pa.table({}))])).head(12)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def _repr_html_(self) -> str:
        lines = [*self.notes, *describe_problems(problem_counts(self.output))]
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        table = self._preview().to_html(index=False, float_format="{:.4g}".format)
        return f"<p><b>{type(self).__name__}</b>: {escape(self._headline())}</p><ul>{items}</ul>{table}"


class Result(Outcome):
    """Forecasts, with the weights behind them and the series that need a look."""

    @cached_property
    def weights(self) -> "pd.DataFrame":
        """One row a series, one column a member."""
        return frame(self.output.tables("weights"))

    @cached_property
    def answers(self) -> "pd.DataFrame":
        """One row a series, for the questions asked about the whole horizon."""
        if not self.output.spec.options.asks_questions:
            raise OptionError("No question was asked. Pass total_quantiles, max_quantiles, exceed or service_level.")
        return frame(self.output.tables("answers"))

    @cached_property
    def paths(self) -> "pd.DataFrame":
        """`unique_id, path, ds, value`."""
        if not self.output.spec.options.keep_paths:
            raise OptionError("The sample paths weren't kept. Forecast with keep_paths=True.")
        return frame(self.output.tables("paths"))

    @cached_property
    def model(self) -> Model | None:
        """The meta-learner that was trained or applied, if any."""
        stored = self.output.artifact("model")
        return None if stored is None else Model.from_bytes(stored)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *(self.model.notes if self.model else ()))


class Backtest(Outcome):
    """Methods compared on rolling origins. `forecasts` has one column a method, as `utilsforecast` expects."""

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """One row a method, best MASE first."""
        if not any(len(table) for table in self.output.tables("scores")):
            raise DataError("No series could be scored in any window; `problems` says why.")
        chunks = (table.to_pandas() for table in self.output.tables("scores") if len(table))
        return summarise(chunks, list(self.output.spec.options.method))

    @cached_property
    def scores(self) -> "pd.DataFrame":
        """By series, window and method."""
        return frame(self.output.tables("scores"))

    @cached_property
    def step_scores(self) -> "pd.DataFrame":
        """By series, window, method and step."""
        return frame(self.output.tables("step_scores"))

    def _preview(self) -> "pd.DataFrame":
        return self.summary


def describe_problems(counts: Counter[tuple[str, str | None]]) -> list[str]:
    return [
        f"{count:,} series: {kind.replace('_', ' ')}{f' ({member})' if member else ''}."
        for (kind, member), count in counts.most_common()
    ]


def outcome_of(output: JobOutput) -> Any:
    """A Result, Backtest, Model, ReferenceSet or DataFrame of features, by the kind of job."""
    kind = output.spec.kind
    if kind == "train":
        return Model.from_bytes(output.artifact("model") or b"")
    if kind == "reference":
        return ReferenceSet.from_bytes(output.artifact("reference") or b"")
    if kind == "features":
        return frame(output.tables("features"))
    return Backtest(output) if kind == "backtest" else Result(output)
