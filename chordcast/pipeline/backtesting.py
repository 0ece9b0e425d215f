"""The stage that forecasts and scores every window of a backtest. The methods share each series' fits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from chordcast.arrays import FloatArray
from chordcast.data.collection import Collection
from chordcast.evaluation.scorecard import Scorecard
from chordcast.evaluation.scores import CRPS_PROBABILITIES, scoring_season
from chordcast.pipeline.columns import ForecastColumns
from chordcast.pipeline.forecasting import load_method, members_of
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.lifetime import zero_if_ended
from chordcast.pipeline.methods import Method, SharedFits
from chordcast.pipeline.options import Options
from chordcast.pipeline.problems import LEFT_OUT, Problem, prediction_problems, problem_table, unforeseen
from chordcast.pipeline.stage import JobSpec, Workspace, each_series
from chordcast.pipeline.survey import learned_preparation
from chordcast.planning.inheriting import padding
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series, UnusableSeries
from chordcast.tables import Tables, with_numbers

FEWEST_POINTS = 2


def withheld_points(options: Options, window: int) -> int:
    """How far a window's origin lies before each series' end. Windows count from 1, the earliest."""
    return options.horizon + (options.windows - window) * (options.step or options.horizon)


def model_key(method: str, window: int) -> str:
    return f"model-{method}-{window}"


def methods_by_window(spec: JobSpec, workspace: Workspace) -> list[list[Method]]:
    found = []
    for window in range(1, spec.options.windows + 1):
        learned = learned_preparation(spec, workspace, f"-{window}")
        models = {name: workspace.artifact(model_key(name, window)) for name in spec.options.method}
        found.append([load_method(name, spec.options, model, learned) for name, model in models.items()])
    return found


@dataclass(frozen=True)
class _Trial:
    """One series in one window."""

    series: int
    window: int
    origin: int  # the points known
    actual: FloatArray  # (horizon,) NaN where it wasn't observed
    forecasts: FloatArray  # (horizon, methods * columns)
    step_scores: FloatArray  # (methods, horizon, scores)
    scores: FloatArray  # (methods, scores)


@dataclass
class Backtesting:
    spec: JobSpec
    _methods: list[list[Method]] = field(default_factory=list, init=False)
    _intake: Intake | None = field(default=None, init=False)

    @property
    def options(self) -> Options:
        return self.spec.options

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        options = self.options
        season = options.mase_season or scoring_season(chunk.seasons)
        card = Scorecard(options.level, options.quantiles, season, options.lag, self.spec.format > 2)
        self._methods = self._methods or methods_by_window(self.spec, workspace)
        intake = self._intake = self._intake or Intake.of(self.spec, workspace)
        trials: list[_Trial] = []
        problems: list[Problem] = []
        for index, _ in each_series(chunk, workspace):
            try:
                series = intake.series(chunk, index)
            except UnusableSeries as error:
                problems.append(Problem(index, LEFT_OUT, None, str(error)))
                continue
            actuals = series.known.copy()
            # Neither an estimate nor what a series inherited is scored.
            own, is_read = (
                actuals[: chunk.lengths[index]],
                chunk.observed_points(index) & ~padding(self.spec.info, chunk, index),
            )
            own[:] = np.where(is_read & ~np.isnan(own), chunk.series(index), np.nan)
            for window in range(1, options.windows + 1):
                distributions = partial(
                    self.distributions, chunk=chunk, index=index, window=window, workspace=workspace
                )
                trial, found = self._try_window(series, actuals, index, window, card, distributions)
                trials += [trial] if trial else []
                problems += [problem._replace(message=f"Window {window}: {problem.message}") for problem in found]
        return {**self._tables(chunk, trials, card), "problems": problem_table(chunk.id_array(), problems)}

    def distributions(
        self, series: Series, chunk: Collection, index: int, window: int, workspace: Workspace
    ) -> tuple[list[tuple[FloatArray, Distribution]], list[Problem]]:
        """Each method's point forecast and distribution in one window."""
        methods = self._methods[window - 1]
        shared = SharedFits(members_of(methods), self.options.seed)
        predictions = [method.predict(series, shared) for method in methods]
        if self.options.hierarchy:
            predictions = [zero_if_ended(each, has_no_recent_rows=False) for each in predictions]
        return [(each.point, each.distribution) for each in predictions], prediction_problems(index, predictions)

    def _try_window(
        self,
        whole: Series,
        actuals: FloatArray,
        index: int,
        window: int,
        card: Scorecard,
        distributions: Callable[[Series], Any],
    ) -> tuple[_Trial | None, list[Problem]]:
        options = self.options
        origin = len(whole) - withheld_points(options, window)
        if origin < FEWEST_POINTS:
            needed = len(whole) - origin + FEWEST_POINTS
            return None, [Problem(index, LEFT_OUT, None, f"It needs {needed} points, and the series has {len(whole)}.")]
        series, actual = whole.until(origin, options.horizon), actuals[origin : origin + options.horizon]
        if np.isnan(actual).all() or not series.observed.any():
            side = "after" if series.observed.any() else "before"
            return None, [Problem(index, LEFT_OUT, None, f"No value {side} the origin was observed.")]
        columns = ForecastColumns(options.level, options.quantiles)
        try:
            with np.errstate(all="ignore"):
                found, problems = distributions(series)
                values = np.array([columns.values(point, distribution) for point, distribution in found])
                percentiles = np.array([distribution.quantiles(CRPS_PROBABILITIES) for _, distribution in found])
        except Exception as error:  # One series never fails a job.
            return None, [unforeseen(index, error)]
        scores = card.score(series, actual, values, percentiles)
        trial = _Trial(index, window, origin, actual, values.reshape(-1, options.horizon).T, *scores)
        return trial, problems

    def _tables(self, chunk: Collection, trials: list[_Trial], card: Scorecard) -> Tables:
        options, owners = self.options, np.array([trial.series for trial in trials], dtype=int)
        origins, windows = (
            np.array([getattr(trial, name) for trial in trials], dtype=int) for name in ("origin", "window")
        )
        # With --origin a window may reach past a series' own end, so its times come from the calendar.
        shells = Collection(
            [chunk.ids[index] for index in owners],
            np.zeros(0),
            origins - 1,
            owners,
            chunk.starts[owners],
            chunk.phases[owners],
        )
        periods = replace(shells, calendar=chunk.calendar, id_type=chunk.id_type).future_keys(options.horizon + 1)

        def keys(methods: int, steps: int) -> tuple[pa.Table, np.ndarray]:
            trial, method, step = np.indices((len(trials), methods, steps)).reshape(3, -1)
            cutoffs = trial * (options.horizon + 1)
            table = periods.take(cutoffs + 1 + step).append_column("cutoff", periods["ds"].take(cutoffs))
            table = table.append_column("window", pa.array(windows[trial])).append_column("step", pa.array(step + 1))
            return table, method

        def by_method(steps: int) -> pa.Table:
            table, method = keys(len(options.method), steps)
            return table.append_column("method", pa.array(options.method).take(method))

        columns = ForecastColumns(options.level, options.quantiles)
        names = [name for method in options.method for name in columns.names(method)]
        by_step = with_numbers(keys(1, options.horizon)[0], ["y"], [trial.actual for trial in trials])
        by_series = by_method(1).drop_columns(["ds", "step"])
        return {
            "forecasts": with_numbers(by_step, names, [t.forecasts for t in trials]),
            "step_scores": with_numbers(by_method(options.horizon), card.step_names, [t.step_scores for t in trials]),
            "scores": with_numbers(by_series, card.series_names, [t.scores for t in trials]),
        }
