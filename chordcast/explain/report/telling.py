"""All that the report says of one series' forecast. The dearer parts are worked out for the first series alone."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.explain.report.driver_story import driver_sentences
from chordcast.explain.report.holdouts import accuracy_sentences, tested
from chordcast.explain.report.story import level_and_trend, patterns
from chordcast.explain.report.words import amount, joined, period_word
from chordcast.pipeline.forecasting import job_method
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.results import Result
from chordcast.series import Series, UnusableSeries

_NOTABLE = 0.02
_POINTS_WITH_EFFECTS = 1_500_000
_REPAIRS = {
    "outlier": "far from the rest",
    "shock": "in a shock that has passed",
    "partial_period": "that looks unfinished",
    "stock_out": "out of stock",
    "before_launch": "before its launch",
    "return": "with returns",
}


class Teller:
    def __init__(self, result: Result) -> None:
        spec = self._spec = result.output.spec
        self._method = job_method(spec, result.output)
        self._intake = Intake.of(spec, result.output, self._method.preparation.named)
        self._points_left, self._tested = _POINTS_WITH_EFFECTS, tested(result)
        tree, ids = self._intake.tree, (name for chunk in result.output.chunks() for name in chunk.ids)
        self._totals = list(islice(ids, tree.total_count if tree else 0))
        self.unit = "period"

    def tell(self, alone: Collection, repaired: Sequence[int], reasons: Sequence[str]) -> Json:
        """`sections` of a title and sentences, and `patterns`. `repaired` are the places that were set aside."""
        try:
            series = self._intake.series(alone, 0, self._spec.options.horizon)
        except UnusableSeries:
            return {}
        self.unit, series = period_word(series), series.forgetting(np.isin(np.arange(len(series)), repaired))
        with np.errstate(all="ignore"):
            plain, drivers = self._without_effects(series)
            cycles = list(patterns(plain)) if len(plain) else []
            history = level_and_trend(plain) if len(plain) > 1 else []
        sections = {
            "Level and trend": [*history, *["This leaves out the drivers' effects."] * bool(history and drivers)],
            "Patterns": [cycle.pop("sentence") for cycle in cycles],
            "What moves it": drivers,
            "What was repaired": self._repairs(reasons),
            "How accurate it has been": self._accuracy(series.id),
        }
        return {"sections": [[title, said] for title, said in sections.items() if said], "patterns": cycles}

    def _without_effects(self, series: Series) -> tuple[Series, list[str]]:
        preparation = self._method.preparation
        self._points_left -= len(series)
        if not (effects := preparation.effects) or self._points_left < 0:
            return series, []
        with suppress(np.linalg.LinAlgError):
            estimate, is_ratio = effects.estimate(series), effects.design.is_ratio
            total = sum(estimate.by_driver.values(), np.zeros(len(series.scale)))
            closed = np.any([np.zeros(len(total), dtype=bool), *estimate.closed.values()], axis=0)[: len(series)]
            plain = (series.without(scale=np.exp(total)) if is_ratio else series.without(offset=total)).forgetting(
                closed
            )
            return plain, list(driver_sentences(series, estimate, preparation.named.covariates, is_ratio))
        return series, []

    def _repairs(self, reasons: Sequence[str]) -> list[str]:
        counts = pd.Series(reasons, dtype=object).value_counts()
        parts = [f"{counted(count, self.unit)} {_REPAIRS.get(str(reason), reason)}" for reason, count in counts.items()]
        return [f"The forecast ignores {joined(parts)}."] if parts else []

    def _accuracy(self, name: str) -> list[str]:
        if name not in self._tested.index:
            return []
        sums = self._tested.loc[name]
        return accuracy_sentences(
            sums, f"its last {counted(round(sums['count']), self.unit)}", self._spec.options.level
        )

    def overall_accuracy(self) -> list[str]:
        """Of all series but a hierarchy's totals."""
        own, options = self._tested.drop(self._totals, errors="ignore"), self._spec.options
        periods = f"the latest {counted(options.horizon, self.unit)}{' of the bottom series' * bool(self._totals)}"
        return accuracy_sentences(own.sum(), periods, options.level) if len(own) else []


def horizon_sentences(
    rows: pd.DataFrame, totals: pd.DataFrame | None, effects: pd.DataFrame | None, unit: str
) -> list[str]:
    """Of one series in one scenario. A job of an earlier release has no `totals`."""
    points = rows["forecast"].sum()
    if len(rows) == 1:
        return [f"The forecast for the next {unit} is {amount(points)}.", *effect_sentences(effects)]
    total, kind = (points, "The forecasts add up to") if totals is None else (totals["expected"].iloc[0], "Expect")
    return [
        f"{kind} {amount(total)} in the next {counted(len(rows), unit)}, {amount(total / len(rows))} on average.",
        *median_sentences(points, total),
        *effect_sentences(effects),
    ]


def median_sentences(points: float, expected: float) -> list[str]:
    said = f"Each period's forecast is a median. They add up to {amount(points)}, which isn't a total to plan on."
    return [said] * bool(abs(points - expected) > _NOTABLE * abs(expected))


def effect_sentences(effects: pd.DataFrame | None) -> list[str]:
    if effects is None:
        return []
    sums = effects.loc[:, "baseline":].sum()
    parts = sums[1:][sums[1:].abs() > 0.002 * abs(sums["baseline"])].sort_values(key=abs, ascending=False)[:4]
    said = [f"{name} {'adds' if size > 0 else 'takes away'} {amount(abs(size))}" for name, size in parts.items()]
    said = [
        text.replace(" adds", " add").replace(" takes", " take") if text.startswith(("holidays ", "events ")) else text
        for text in said
    ]
    return [f"From a baseline of {amount(sums['baseline'])}, {joined(said)}."] if said else []
