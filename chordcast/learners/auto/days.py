"""For data finer than daily: a kernel ridge regression of what followed each past day on that day and its week.

It has a row for each day, at the origin's hour, so it learns that hour's own habits, such as what a morning says of the
afternoon.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chordcast.arrays import FloatArray, IntArray
from chordcast.learners.auto.asinh_scale import AsinhScaled, Sources
from chordcast.pool.deep.trace import Cycles
from chordcast.series import Series, filled

_MOST_DAYS, _FEWEST_DAYS, _HALF_LIFE = 500, 21, 120
_PENALTIES, _MOST_ZEROS = np.array([0.003, 0.008, 0.02, 0.05, 0.12, 0.3, 0.7, 2, 5]), 0.25
_JUDGED_SERIES = 2
_SPANS = 3  # of the horizon, each with its own regression
_SPAN_EMPHASIS, _LIKENESS_REACH = 1.5, 3.0


@dataclass(frozen=True)
class Days:
    sources: Sources
    parameters: FloatArray  # the penalty in each span

    @classmethod
    def fitted(cls, sample: Sequence[Series], sources: Sources) -> Self:
        """With the penalties that best predict each day from the others. The series must suit."""
        errors = np.zeros((_SPANS, len(_PENALTIES)))
        for series in sample[:_JUDGED_SERIES]:
            for place, span in enumerate(_Table(series, sources).spans()):
                errors[place] += np.log(span.left_out_errors() + 1e-9)
        return cls(sources, _PENALTIES[errors.argmin(axis=1)])

    @staticmethod
    def suits(series: Series) -> bool:
        day, week, _ = Cycles.of(series.seasons)
        is_fine = day > 3 and week in (5 * day, 6 * day, 7 * day) and series.horizon <= 2 * week
        is_fine = is_fine and series.is_zero[-_MOST_DAYS:].sum() <= _MOST_ZEROS * series.observed[-_MOST_DAYS:].sum()
        return is_fine and series.observed[-_MOST_DAYS * day :].sum() >= _FEWEST_DAYS * day + week + series.horizon

    def median(self, series: Series, usual: FloatArray) -> FloatArray:
        """The series must suit."""
        table = _Table(series, self.sources)
        parts = [span.forecast(penalty) for span, penalty in zip(table.spans(), self.parameters, strict=False)]
        return table.scaled.prepared(table.level[0] + np.concatenate(parts))


class _Span(NamedTuple):
    """One regression. The days' weights are folded into the kernel and the targets."""

    kernel: FloatArray  # (days, days)
    today: FloatArray  # (days,) the origin's row of the kernel
    targets: FloatArray  # (days, steps), less `mean`
    mean: FloatArray
    roots: FloatArray  # (days,) of the weights

    def forecast(self, penalty: float) -> FloatArray:
        from scipy.linalg import cho_factor, cho_solve

        self.kernel[np.diag_indices(len(self.kernel))] += penalty
        root = cho_factor(self.kernel.T, lower=True, overwrite_a=True, check_finite=False)
        forecast: FloatArray = self.mean + cho_solve(root, self.today, check_finite=False) @ self.targets
        return forecast

    def left_out_errors(self) -> FloatArray:
        """For each of _PENALTIES."""
        sizes, axes = np.linalg.eigh(self.kernel)
        inverses, turned = 1 / (sizes + _PENALTIES[:, None]), axes.T @ self.targets
        misses = [axes @ (turned * inverse[:, None]) / (axes**2 @ inverse)[:, None] for inverse in inverses]
        errors: FloatArray = np.abs(misses).mean(axis=2) @ self.roots
        return errors


class _Table:
    """Its first row is the origin's, and the rest are the past days' whose horizon has happened."""

    def __init__(self, series: Series, sources: Sources) -> None:
        cycles = Cycles.of(series.seasons)
        self.day, self.week, self.horizon = cycles.short, round(cycles.long), series.horizon
        self.scaled = AsinhScaled.of(series, sources, _MOST_DAYS * self.day + self.week, softness=2)
        length = len(self.scaled.values)
        self.ages = np.r_[0, np.arange(-(-self.horizon // self.day), (length - self.week) // self.day + 1)]
        self.origins: IntArray = length - self.day * self.ages
        self._totals: dict[int, FloatArray] = {}  # running ones, of the values and of each driver
        self.values = _without_gaps(self.scaled.values, self.week)
        self.level = self._means(self.values, -self.week, self.week, 1)
        known = 1 - sliding_window_view(np.isnan(self.scaled.values), self.horizon)[self.origins[1:]].mean(axis=1)
        weights = 0.5 ** (self.ages[1:] / _HALF_LIFE) * np.maximum(known, 0.01)
        self.roots, self.shares = np.sqrt(weights).astype(np.float32), weights / weights.sum()
        self.drivers = [(x, self._means(x, -self.week, self.week, 1)) for x in self.scaled.drivers.T if x.any()]

    def spans(self) -> Iterator[_Span]:
        common = self._products(self._common_inputs(), 1)
        targets = sliding_window_view(self.values, self.horizon)[self.origins[1:]] - self.level[1:]
        for steps in np.array_split(np.arange(self.horizon), min(_SPANS, self.horizon)):
            kernel = self._products(self._span_inputs(steps[0], len(steps)), _SPAN_EMPHASIS)
            kernel += common
            likeness, sizes = kernel * (2 / _LIKENESS_REACH), np.diag(kernel) / _LIKENESS_REACH
            likeness -= sizes
            likeness -= sizes[:, None]
            kernel += np.exp(likeness.clip(-20, 0, out=likeness), out=likeness)
            mean, weighted = self.shares @ targets[:, steps], kernel[:, 1:] * self.roots
            own = (targets[:, steps] - mean) * self.roots[:, None]
            yield _Span(weighted[1:] * self.roots[:, None], weighted[0], own, mean, self.roots)

    def _common_inputs(self) -> list[FloatArray]:
        day, week, y, level = self.day, self.week, self.values, self.level
        inputs = [
            level,
            2 * (self._means(y, -3, 3, 3) - level),
            self._means(y, -day, day, 24) - level,
            0.7 * (self._means(y, -2 * day, day, 12) - level),
            0.7 * (self._means(y, -week, min(self.horizon, week), 24) - level),
            self._means(y, -week, week, week // day) - level,
            self._profile(y, 24) - level,
            1.5 * (self.ages[:, None] % (week // day) == np.arange(week // day)),
        ]
        for x, usual in self.drivers:
            lately = (self._means(x, -day, day, 12), self._profile(x, 12))
            inputs += [usual, self._means(x, 0, self.horizon, 24) - usual, self._means(x, -1, 1, 1) - usual]
            inputs += [0.7 * (each - usual) for each in lately]
        return inputs

    def _span_inputs(self, start: int, length: int) -> list[FloatArray]:
        """The drivers over the span, and the values at its hours of the last day and the last week."""
        day, week = (max(start - lag * -(-(start + length) // lag), -self.week) for lag in (self.day, self.week))
        y, level = self.values, self.level
        inputs = [
            0.7 * level,
            (1 if start else 2) * (self._means(y, -1, 1, 1) - level),
            self._means(y, day, length, 3) - level,
            0.7 * (self._means(y, week, length, 3) - level),
        ]
        for x, usual in self.drivers:
            inputs += [0.5 * usual, self._means(x, start, length, 3), 0.7 * self._means(x, day, length, 3)]
        return inputs

    def _means(self, values: FloatArray, start: int, length: int, count: int) -> FloatArray:
        """(rows, about `count`) of the stretch that begins `start` after each origin."""
        size = max(length // count, 1)
        if id(values) not in self._totals:
            self._totals[id(values)] = np.concatenate([[0], values]).cumsum()
        edges = self.origins[:, None] + np.arange(start + length % size, start + length + 1, size)
        return np.diff(self._totals[id(values)][edges]) / size

    def _profile(self, values: FloatArray, count: int) -> FloatArray:
        """The mean day of the week before each origin."""
        days = sliding_window_view(values, self.week)[self.origins - self.week].reshape(len(self.ages), -1, self.day)
        profile: FloatArray = days[:, :, :: max(self.day // count, 1)].mean(axis=1)
        return profile

    def _products(self, inputs: list[FloatArray], emphasis: float) -> FloatArray:
        table = np.hstack(inputs)
        table = (table - self.shares @ table[1:]).astype(np.float32)
        size = float(np.vdot(table, table)) / len(table) + 1e-12
        products: FloatArray = (table * (emphasis / (1 + _SPAN_EMPHASIS) / size)) @ table.T
        return products


def _without_gaps(values: FloatArray, week: int) -> FloatArray:
    """From the latest week that has the hour, or else a straight line."""
    if not np.isnan(values).any():
        return values
    weeks = np.r_[values, np.full(-len(values) % week, np.nan)].reshape(-1, week)
    latest = np.maximum.accumulate(np.where(np.isnan(weeks), 0, np.arange(len(weeks))[:, None]), axis=0)
    values = np.take_along_axis(weeks, latest, axis=0).ravel()[: len(values)]
    return filled(values, ~np.isnan(values))
