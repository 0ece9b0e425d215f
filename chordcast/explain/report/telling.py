"""All that the report says of one series' forecast. The dearer parts are worked out for the first series alone."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.faults import counted
from chordcast.explain.report.driver_story import driver_sentences
from chordcast.explain.report.holdouts import Record, tried
from chordcast.explain.report.story import level_and_trend, patterns
from chordcast.explain.report.words import amount, joined, period_word
from chordcast.pipeline.forecasting import job_method
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.results import Result
from chordcast.series import Series, UnusableSeries

_MOST_HOLDOUTS, _FEWEST_HOLDOUTS, _MOST_ORIGINS, _POINTS_IN_HOLDOUTS = 90, 8, 3, 300_000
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
        length = spec.info.point_count / spec.info.series_count + 1
        self._holdouts_left = int(np.clip(_POINTS_IN_HOLDOUTS / length, _FEWEST_HOLDOUTS, _MOST_HOLDOUTS))
        self._origins = int(np.clip(self._holdouts_left // spec.info.series_count, 1, _MOST_ORIGINS))
        self._points_left = _POINTS_WITH_EFFECTS
        self._level = min(spec.options.level, default=None)
        self._records: list[Record] = []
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
            "How accurate it has been": self._accuracy(series, alone),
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

    def _accuracy(self, series: Series, alone: Collection) -> list[str]:
        if self._holdouts_left < self._origins:
            return []
        self._holdouts_left -= self._origins
        record = tried(self._method, series, self._origins)
        if not record.count:
            return []
        tree = self._intake.tree
        self._records += [record] * (tree is None or bool(alone.positions[0] >= tree.total_count))
        return record.sentences(f"its last {counted(round(record.count), self.unit)}", self._level)

    def overall_accuracy(self) -> list[str]:
        """Of the series told so far, but for a hierarchy's totals."""
        if not self._records:
            return []
        count, tree = len(self._records), self._intake.tree
        some = (
            ""
            if count == (len(tree.order) if tree else self._spec.info.series_count)
            else f" of {count:,} of the series"
        )
        return Record.total(self._records).sentences(f"the latest {self.unit}s{some}", self._level)


def horizon_sentences(rows: pd.DataFrame, effects: pd.DataFrame | None, unit: str) -> list[str]:
    """Of one series' forecasts in one scenario."""
    total, span = (
        rows["forecast"].sum(),
        f"the next {counted(len(rows), unit)}" if len(rows) > 1 else f"the next {unit}",
    )
    average = f", {amount(total / len(rows))} on average" * (len(rows) > 1)
    return [
        f"The forecast for {span} is {amount(total)}{' in all' * (len(rows) > 1)}{average}.",
        *effect_sentences(effects),
    ]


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
