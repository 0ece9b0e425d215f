"""A hierarchy's first stage: every series of every level is forecast on its own, and on a few holdouts."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.hierarchy import base
from chordcast.hierarchy.base import Base
from chordcast.pipeline.backtesting import methods_by_window, withheld_points
from chordcast.pipeline.forecast_tables import repair_table
from chordcast.pipeline.forecasting import job_method, members_of
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.lifetime import zero_if_ended
from chordcast.pipeline.methods import Method, Prediction, SharedFits
from chordcast.pipeline.planned import RollUps
from chordcast.pipeline.problems import NO_FORECAST, Problem, prediction_problems, problem_table, unforeseen
from chordcast.pipeline.stage import JobSpec, Workspace, each_series
from chordcast.planning.inheriting import ON_SALE
from chordcast.preparation.bounds import bounds_ahead
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series
from chordcast.tables import Tables, block_column

STAGE = "levels"
CARRIED = ("problems", "repairs")
_RECENT_POINTS = 4
_STAND_IN = "So that its totals don't lack it, its recent mean stands in."


def case_count(spec: JobSpec) -> int:
    """Each scenario of a forecast, or each method in each window of a backtest, is reconciled on its own."""
    options = spec.options
    return options.windows * len(options.method) if spec.kind == "backtest" else len(spec.info.scenarios) or 1


@dataclass
class _Found:
    """Of one chunk."""

    rows: list[list[dict[str, Any]]] = field(default_factory=list)  # by series, and then by case
    problems: list[Problem] = field(default_factory=list)
    repairs: list[tuple[int, int, float, str]] = field(default_factory=list)


@dataclass
class BaseForecasts:
    spec: JobSpec
    _methods: list[list[Method]] = field(default_factory=list, init=False)  # by window
    _intake: Intake | None = field(default=None, init=False)

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        spec, found = self.spec, _Found()
        if self._intake is None:
            self._methods = methods_by_window(spec, workspace) if self._is_backtest else [[job_method(spec, workspace)]]
            self._intake = Intake.of(spec, workspace, self._methods[0][0].preparation.named)
        for index, _ in each_series(chunk, workspace):
            with np.errstate(all="ignore"):
                self._add(found, self._intake, chunk, index)
        return _tables(chunk, found, "base")

    def abandon(self, chunk: Collection, reason: str) -> Tables:
        found, tried = _Found(), base.tried_origins(self.spec.info.series_count)
        for index in range(len(chunk)):
            inputs = self._inputs(self._intake or Intake(self.spec), chunk, index)
            each = [base.with_stand_in(base.with_holdouts(series, tried), series) for series in inputs]
            pairs = enumerate(zip(each, inputs, strict=True))
            rows = [numbers._asdict() | self._terms(chunk, index, turn, series) for turn, (numbers, series) in pairs]
            found.rows.append([row for row in rows for _ in self.spec.options.method])
            found.problems.append(_fault(index, reason, each[-1]))
        return _tables(chunk, found, "stand-in")

    @property
    def _is_backtest(self) -> bool:
        return self.spec.kind == "backtest"

    def _terms(self, chunk: Collection, index: int, turn: int, series: Series) -> dict[str, FloatArray]:
        """What applies after reconciling, since no total's own forecast knows of it."""
        spec, found = self.spec, dict[str, FloatArray]()
        roles = {column.role for column in spec.info.other_columns}
        if {"floor", "cap", ON_SALE} & roles:
            found["floors"], found["caps"] = bounds_ahead(series)
        if ON_SALE in roles:
            recent = np.flatnonzero(series.observed[: chunk.lengths[index]])[-_RECENT_POINTS:]
            own, whole = np.nansum(chunk.usable_values(index)[recent]), series.values[recent].sum()
            found["inherited"] = np.array([np.clip(1 - own / whole, 0, 1) if whole else 0.0])
        if spec.options.price:
            so_far, prices = RollUps(spec, chunk).money(index, turn, np.ones(series.horizon))
            found |= {"so_far": np.nan_to_num(so_far), "prices": np.nan_to_num(prices)}
        return found

    def _add(self, found: _Found, intake: Intake, chunk: Collection, index: int) -> None:
        assert intake.tree
        options, tried = self.spec.options, base.tried_origins(len(intake.tree))
        launch = max(int(chunk.starts[index]) - intake.tree.first_period, 0)
        has_no_recent_rows = intake.has_no_recent_rows(chunk, index) and not self._is_backtest
        rows, problems, holdouts = [], [], dict[str, Base]()
        for turn, series in enumerate(self._inputs(intake, chunk, index)):
            methods, predictions, said = self._methods[turn * self._is_backtest], [], []
            terms, series = self._terms(chunk, index, turn, series), replace(series, floors=None, caps=None)
            shared = SharedFits(members_of(methods), options.seed)
            delay = min(launch + (0 if self._is_backtest else chunk.delay(index, turn)), options.horizon)
            for method in methods:
                if self._is_backtest or not holdouts:  # Scenarios share a history.
                    holdouts[method.name] = base.with_holdouts(series, tried, partial(_distribution, method, shared))
                numbers, prediction = holdouts[method.name], None
                try:
                    if series.observed.any() or not self._is_backtest:
                        prediction = zero_if_ended(method.predict(series, shared), has_no_recent_rows)
                        numbers = base.with_forecast(numbers, series, prediction.distribution)
                        predictions.append(prediction)
                except Exception as error:  # One series never fails a job.
                    numbers, prediction = base.with_stand_in(numbers, series), None
                    said.append(_fault(index, unforeseen(index, error).message, numbers))
                rows.append(_row(numbers, delay, terms | ({} if self._is_backtest else _beside(method, prediction))))
            said += prediction_problems(index, predictions)
            problems += [
                each._replace(message=f"Window {turn + 1}: " * self._is_backtest + each.message) for each in said
            ]
            if predictions and not turn and not self._is_backtest:
                found.repairs += [(index, *repair) for repair in predictions[0].prepared.repairs()]
        found.problems += dict.fromkeys(problems)
        found.rows.append(rows)

    def _inputs(self, intake: Intake, chunk: Collection, index: int) -> list[Series]:
        """For each scenario, or each window."""
        options = self.spec.options
        if not self._is_backtest:
            planned = chunk.scenario_count(index)
            each = [intake.series(chunk, index, options.horizon, scenario) for scenario in range(planned)]
            return each * (case_count(self.spec) // planned)
        whole, unborn = intake.series(chunk, index), Series.of("", np.zeros(0), chunk.seasons, options.horizon)
        origins = (len(whole) - withheld_points(options, window + 1) for window in range(options.windows))
        return [whole.until(origin, options.horizon) if origin > 0 else unborn for origin in origins]


def _tables(chunk: Collection, found: _Found, prefix: str) -> Tables:
    tables = {
        "problems": problem_table(chunk.id_array(), found.problems),
        "repairs": repair_table(chunk, found.repairs),
    }
    for name, table in tables.items():
        owners = pc.index_in(table["unique_id"], chunk.id_array()).to_numpy()
        tables[name] = table.append_column("position", pa.array(chunk.positions[owners]))
    for case, rows in enumerate(zip(*found.rows, strict=True)):
        blocks = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        columns = {name: block_column(block) for name, block in blocks.items() if block.size}
        tables[f"{prefix}-{case}"] = pa.table({"position": chunk.positions, **columns})
    tables["ids"] = pa.table({"position": chunk.positions, "unique_id": pa.array(chunk.ids, pa.string())})
    return tables


def _distribution(method: Method, shared: SharedFits, earlier: Series) -> Distribution:
    return method.predict(earlier, shared).distribution


def _fault(index: int, fault: str, numbers: Base) -> Problem:
    if numbers.state == base.ABSENT:
        return Problem(index, NO_FORECAST, None, f"{fault} No total includes it.")
    return Problem(index, "stand_in", None, f"{fault} {_STAND_IN}")


def _beside(method: Method, prediction: Prediction | None) -> dict[str, FloatArray]:
    """The weights, and each driver's effect, which the last stage gives back."""
    horizon = method.options.horizon
    weights, effects = prediction.combined.weights if prediction else {}, prediction and prediction.effects
    names = method.preparation.effects.names if method.preparation.effects else ()
    return {
        "weights": np.array([weights.get(name, 0.0) for name in method.outputs]),
        "effects": np.reshape([effects[name] if effects else np.zeros(horizon) for name in names], (-1, horizon)).T,
    }


def _row(numbers: Base, delay: int, beside: dict[str, FloatArray]) -> dict[str, Any]:
    """A new series that is launched within the horizon is zero until then."""
    row = numbers._asdict() | beside
    for name in {"mean", "grid", "effects", "floors", "caps"} & row.keys() if delay else ():
        row[name] = np.concatenate([np.zeros_like(row[name][:delay]), row[name][: len(row[name]) - delay]])
    return row
