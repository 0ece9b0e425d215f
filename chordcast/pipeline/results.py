"""What a finished job gives its caller."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from chordcast.data.collection import Collection
from chordcast.data.key_types import with_key_types
from chordcast.errors import DataError, OptionError
from chordcast.hierarchy.structure import Structure
from chordcast.learners.model import Model
from chordcast.pipeline.grouped_scores import groups_of, summaries_of, summary_of
from chordcast.pipeline.hierarchy_input import with_levels
from chordcast.pipeline.problems import NO_FORECAST, NO_HISTORY, Problem, problem_table
from chordcast.pipeline.reconciling import NOTES_ARTIFACT
from chordcast.pipeline.stage import JobOutput, JobSpec
from chordcast.pipeline.summary_html import summary_html
from chordcast.pipeline.survey import has_drivers, learned_preparation
from chordcast.planning.inheriting import padding
from chordcast.reference.reference_set import ReferenceSet
from chordcast.tables import with_numbers

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


_FAR_BELOW = 0.9


def problem_tables(output: JobOutput) -> Iterator[pa.Table]:
    """The job's problems, then the series that had no usable value to begin with, and items that aren't series."""
    unread = [(name, NO_FORECAST, reason) for name, reason in output.spec.info.problems]
    unread += [(name, NO_HISTORY, reason) for name, reason in output.spec.unknown_items]
    ids, first = pa.array([name for name, *_ in unread], pa.string()), next(output.tables("problems"), None)
    with suppress(pa.ArrowException):
        ids = ids if first is None else ids.cast(first.schema.field("unique_id").type)
    for table in output.tables("problems"):
        yield table.set_column(0, "unique_id", table["unique_id"].cast(ids.type))
    yield problem_table(ids, [Problem(index, kind, None, reason) for index, (_, kind, reason) in enumerate(unread)])


def problem_counts(output: JobOutput) -> Counter[tuple[str, str | None]]:
    """The number of series with each kind of problem, by member where there is one."""
    counts: Counter[tuple[str, str | None]] = Counter()
    for table in problem_tables(output):
        for row in table.group_by(["kind", "member"]).aggregate([("unique_id", "count_distinct")]).to_pylist():
            counts[row["kind"], row["member"]] += row["unique_id_count_distinct"]
    return counts


def result_tables(output: JobOutput, name: str) -> Iterator[pa.Table]:
    """One of a result's tables, a chunk at a time. Raises OptionError at once if the job didn't keep it."""
    options = output.spec.options
    if name == "answers" and not options.asks_questions:
        raise OptionError("No question was asked. Pass total_quantiles, max_quantiles, exceed or service_level.")
    if name == "effects" and not has_drivers(output.spec):
        raise OptionError("The forecast had no drivers, so it has no effects. Give covariates, holidays or events.")
    if name in ("orders", "projected_stock") and output.spec.command != "order":
        raise OptionError("A forecast has no orders. Use `order`, which takes the same options.")
    if name == "rollups" and not options.roll_up:
        raise OptionError("Nothing was rolled up. Forecast with --roll-up month, or month,quarter.")
    if name == "replay" and not options.replay:
        raise OptionError("Nothing was replayed. Order with --replay N, such as 26.")
    if name == "paths" and not options.keep_paths:
        raise OptionError("The sample paths weren't kept. Forecast with keep_paths=True, or with --paths-output.")
    return {"problems": problem_tables, "repairs": _repair_tables}.get(name, lambda job: job.tables(name))(output)


def _repair_tables(output: JobOutput) -> Iterator[pa.Table]:
    """A job of format 1 has none, and gets an empty one."""
    found = False
    for table in output.tables("repairs"):
        found = True
        yield table
    if not found:
        empty = next(output.chunks()).to_table().slice(0, 0)
        yield with_numbers(empty, ["used"], []).append_column("reason", pa.array([], pa.string()))


def describe_repairs(output: JobOutput) -> list[str]:
    series, reasons = 0, Counter[str]()
    for table in output.tables("repairs"):
        series += len(table["unique_id"].unique())
        reasons.update({row["values"]: row["counts"] for row in table["reason"].value_counts().to_pylist()})
    if not series:
        return []
    counts = ", ".join(f"{reason.replace('_', ' ')} {count:,}" for reason, count in sorted(reasons.items()))
    points = f"{reasons.total():,} point{'s' * (reasons.total() > 1)}"
    return [f"auto set aside {points} in {series:,} series ({counts}). --repairs lists them; --repair none keeps them."]


def _describe_medians(output: JobOutput) -> list[str]:
    sums = [[pc.sum(table[name]).as_py() or 0 for name in ("total", "expected")] for table in output.tables("totals")]
    total, expected = (sum(each) for each in zip([0, 0], *sums, strict=True))
    if output.spec.options.point or not 0 < total < _FAR_BELOW * expected:
        return []
    return [
        f"Each forecast is a median, and together they come to {total / expected:.0%} of the expected total. "
        "For forecasts that can be added up, give --point mean."
    ]


def describe_replay(output: JobOutput) -> list[str]:
    rows, said = frame(output.tables("replay")) if output.spec.options.replay else [], []
    for policy, own in rows.groupby("policy", sort=False) if len(rows) else ():  # type: ignore[union-attr]
        fill_rate = (own["fill_rate"] * own["demand"]).sum() / own["demand"].sum() if own["demand"].any() else 100
        cost = f", cost {own['cost'].sum():,.0f}" * bool(own["cost"].notna().any())
        said.append(
            f"Replay, {str(policy).replace('_', ' ')}: service level {own['service_level'].mean():.1f}%, "
            f"fill rate {fill_rate:.1f}%, mean stock {own['mean_stock'].sum():,.0f}{cost}."
        )
    return said


def history_table(spec: JobSpec, chunk: Collection) -> pa.Table:
    tables = {"history": chunk.history_table().filter(~padding(spec.info, chunk))}
    return (with_levels(spec, chunk, tables) if spec.options.hierarchy else tables)["history"]


def frame(tables: Iterator[pa.Table]) -> "pd.DataFrame":
    parts = list(tables)
    return (pa.concat_tables(parts) if parts else pa.table({})).to_pandas(date_as_object=False)


class Outcome:
    """What forecasts and backtests have in common. Tables are read from `output` when first asked for."""

    def __init__(self, output: JobOutput) -> None:
        self.output = output

    @cached_property
    def forecasts(self) -> "pd.DataFrame":
        return self._frame("forecasts")

    @cached_property
    def problems(self) -> "pd.DataFrame":
        """`unique_id, kind, member, message`. The kind `no_forecast` means that the series has no rows."""
        return self._frame("problems")

    @cached_property
    def history(self) -> "pd.DataFrame":
        """The input as it was read: `unique_id, ds, y, observed`. A gap that was filled isn't observed."""
        history = frame(history_table(self.output.spec, chunk) for chunk in self.output.chunks())
        return with_key_types(history, self.output.spec.info.key_types)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, inferred and done."""
        return (*self.output.spec.info.notes, *self.output.spec.notes, *findings(self))

    def _frame(self, name: str) -> "pd.DataFrame":
        return with_key_types(frame(result_tables(self.output, name)), self.output.spec.info.key_types)

    def _headline(self) -> str:
        info, options = self.output.spec.info, self.output.spec.options
        return f"{info.series_count:,} series, horizon {options.horizon}, {', '.join(options.method)}"

    def _preview(self) -> "pd.DataFrame":
        return frame(iter([next(self.output.tables("forecasts"), pa.table({}))])).head(6)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def _repr_html_(self) -> str:
        problems = describe_problems(problem_counts(self.output))
        return summary_html(type(self).__name__, self._headline(), self._preview(), problems, self.notes)


class Result(Outcome):
    """Forecasts, with the weights behind them and the series that need a look."""

    @cached_property
    def weights(self) -> "pd.DataFrame":
        """One row a series, one column a member."""
        return self._frame("weights")

    @cached_property
    def repairs(self) -> "pd.DataFrame":
        """`unique_id, ds, y, used, reason`: each point that auto set aside."""
        return self._frame("repairs")

    @cached_property
    def effects(self) -> "pd.DataFrame":
        """`unique_id, ds, baseline` and one column a driver, which add up to the forecast."""
        return self._frame("effects")

    @cached_property
    def answers(self) -> "pd.DataFrame":
        """One row a series, for the questions asked about the whole horizon."""
        return self._frame("answers")

    @cached_property
    def paths(self) -> "pd.DataFrame":
        """`unique_id, path, ds, value`."""
        return self._frame("paths")

    @cached_property
    def rollups(self) -> "pd.DataFrame":
        """`unique_id, period, ds, actual, forecast`: each calendar period's expected total, with its `actual` part."""
        return self._frame("rollups")

    @cached_property
    def orders(self) -> "pd.DataFrame":
        """From `order`: one row an item, with the quantity and the service to expect of it."""
        return self._frame("orders")

    @cached_property
    def projected_stock(self) -> "pd.DataFrame":
        """From `order`: each period's arrivals, expected demand and closing stock, were nothing more ordered."""
        return self._frame("projected_stock")

    @cached_property
    def replay(self) -> "pd.DataFrame":
        """From `order` with `replay`: the service and the stock that each policy would have had."""
        return self._frame("replay")

    @cached_property
    def model(self) -> Model | None:
        """The meta-learner that was trained or applied, if any."""
        stored = self.output.artifact("model")
        return None if stored is None else Model.from_bytes(stored)

    def plot(self, unique_id: object = None, history: int | None = None) -> "Figure":
        """The last `history` points and the forecast of one series, of a list of them, or of the first six."""
        # By name, since drawing lies above this layer and is loaded only when it is asked for.
        figure: Figure = import_module("chordcast.explain.plots.forecasts").plot_some(self, unique_id, history)
        return figure


def findings(outcome: Outcome) -> list[str]:
    """The notes that only running the job could give. A backtest's are of its last window."""
    output, model = outcome.output, outcome.model if isinstance(outcome, Result) else None
    learned = model.preparation if model else learned_preparation(output.spec, output)
    reconciling = json.loads(output.artifact(NOTES_ARTIFACT) or "[]")
    return [
        *learned.notes,
        *describe_repairs(output),
        *(model.notes if model else ()),
        *reconciling,
        *_describe_medians(output),
        *describe_replay(output),
    ]


class Backtest(Outcome):
    """Methods compared on rolling origins. `forecasts` has one column a method, as `utilsforecast` expects."""

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """One row a method, best MASE first."""
        if not any(len(table) for table in self.output.tables("scores")):
            raise DataError("No series could be scored in any window; `problems` says why.")
        return summary_of(self.output, lambda table: table)

    @cached_property
    def by_level(self) -> "pd.DataFrame":
        """The summary for each level of a hierarchy, from the total down."""
        if not (hierarchy := self.output.spec.options.hierarchy):
            raise OptionError("The backtest had no hierarchy, so it has no levels. Give hierarchy, or read `summary`.")
        levels = Structure.parse(hierarchy).levels.values()
        return summaries_of(self.output, "level", "level", {level: [level] for level in levels})

    @cached_property
    def by_group(self) -> "pd.DataFrame":
        """The summary for each class of volume, or each value of a static column, as `by` asked."""
        if not self.output.spec.options.by:
            raise OptionError("The backtest had no groups. Give --by abc, or --by with a static column.")
        return summaries_of(self.output, "group", "unique_id", groups_of(self.output))

    @cached_property
    def scores(self) -> "pd.DataFrame":
        """By series, window and method."""
        return self._frame("scores")

    @cached_property
    def step_scores(self) -> "pd.DataFrame":
        """By series, window, method and step."""
        return self._frame("step_scores")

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
        return with_key_types(frame(output.tables("features")), output.spec.info.key_types)
    return Backtest(output) if kind == "backtest" else Result(output)
