"""Covariates as drivers: numbers, flags and categories."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.drivers.terms import MAIN, Term, View
from chordcast.series import Series, filled

_KNOT_SHARES = (0.12, 0.3, 0.5, 0.7, 0.88)
_LEAST_REACH, _MOST_REACH = 0.25, 0.6  # of the range seen
_SMOOTHING_DAYS = (0.125, 1.0, 3.0)
_MOST_LEVELS = 40
_BLANK = -1


@dataclass(frozen=True)
class Number:
    """Its effect is a broken line, in the logarithm where ratios mean something, as they do for a price."""

    name: str
    column: int
    transform: str  # log, arcsinh for amounts that are often zero, or none
    unit: float
    centre: float | None  # None where the series differ too much for one scale, and each is centred on its own
    spread: float
    knots: tuple[float, ...]
    seen: tuple[float, float]  # the least and greatest standardised values
    largest_step: float = 0.0  # from one period to the next: it may well move as far again

    @classmethod
    def of(cls, name: str, column: int, sample: Sequence[Series], is_ratio: bool) -> Self:
        parts = [x[~np.isnan(x)] for series in sample if not np.isnan(x := series.drivers[:, column]).all()] or [
            np.zeros(1)
        ]
        whole, transform, unit = np.concatenate(parts), "none", 1.0
        if is_ratio and all(x.min() > 0.1 * np.median(x) > 0 for x in parts):
            transform = "log"
        elif whole.min() >= 0 and whole.max() > 0 and np.mean(whole) > 1.5 * np.median(whole):
            transform, unit = "arcsinh", float(np.median(whole[whole > 0]))
        parts = [_transformed(x, transform, unit) for x in parts]
        medians = np.array([np.median(x) for x in parts])
        spread = float(np.sqrt(np.mean([x.var() for x in parts])))
        spread = spread if spread > 1e-9 * np.abs(medians).max() else float(np.abs(medians).max() or 1)
        centre = float(np.median(medians)) if medians.std() < 0.7 * spread else None
        z = (
            np.concatenate([x - (own if centre is None else centre) for x, own in zip(parts, medians, strict=True)])
            / spread
        )
        knots = [knot for knot in np.unique(np.quantile(z, _KNOT_SHARES)).tolist() if z.min() < knot < z.max()]
        step = max(float(np.abs(np.diff(x)).max(initial=0)) for x in parts) / spread
        return cls(name, column, transform, unit, centre, spread, tuple(knots), (float(z.min()), float(z.max())), step)

    @property
    def reach(self) -> float:
        """How far beyond the range seen its effect goes on growing."""
        span = self.seen[1] - self.seen[0]
        return min(max(1.05 * self.largest_step, _LEAST_REACH * span), _MOST_REACH * span)

    def standardised(self, series: Series) -> tuple[FloatArray, float]:
        """Over the history and the horizon, and the series' usual value."""
        from chordcast.numerics.medians import quantile

        x, length = _transformed(series.drivers[:, self.column], self.transform, self.unit), len(series)
        usual = quantile(x[:length])
        usual = (
            float(np.nan_to_num(quantile(x) if self.centre is None else self.centre)) if math.isnan(usual) else usual
        )
        if np.count_nonzero(np.isnan(x)):
            x = np.concatenate([_without_gaps(x[:length], usual), _without_gaps(x, usual)[length:]])
        centre = usual if self.centre is None else self.centre
        return (x - centre) / self.spread, (usual - centre) / self.spread

    def _standardised_in(self, view: View) -> tuple[FloatArray, float]:
        if self.column not in view.standardised:
            view.standardised[self.column] = self.standardised(view.series)
        return view.standardised[self.column]

    def terms(self, view: View) -> Iterator[Term]:
        z, usual = self._standardised_in(view)
        least, most = self.seen
        z = np.minimum(np.maximum(z, least - self.reach), most + self.reach)
        usual = min(max(usual, least), most)
        away = z - usual

        def bends(values: FloatArray, knots: Sequence[float]) -> FloatArray:
            column = np.array(knots)[:, None]
            return np.maximum(values, column) - np.maximum(usual, column)

        yield Term(MAIN, away, 0.4)
        if view.wants("curve") and self.knots:
            yield Term("curve", bends(z, self.knots), 0.15)
        few = (-np.inf, *self.knots[1::2])
        if view.clock.per_day > 1:
            from chordcast.numerics.fading import fading_mean

            if view.wants("by hour"):
                yield from (Term("by hour", bend * view.tents, 0.08) for bend in bends(z, few))
            for days in _SMOOTHING_DAYS * view.wants("lagged"):
                rate = min(2 / (days * view.clock.per_day + 1), 0.9)
                yield Term("lagged", bends(z[0] + fading_mean(z - z[0], rate), few), 0.1)
        else:
            if view.wants("lagged"):
                yield Term("lagged", view.earlier(away), 0.1)
            yield from view.carried_over(away, 0.1)
        if view.clock.per_day and view.clock.has_dates and view.wants("by day"):
            yield Term("by day", bends(z, few) * view.is_weekend, 0.06)

    def states(self, view: View) -> Iterator[tuple[str, BoolArray]]:
        return iter(())

    def surprise(self, view: View) -> str | None:
        (least, most), ahead = self.seen, self._standardised_in(view)[0][len(view.series) :]
        beyond = np.maximum(least - ahead, ahead - most)
        if not np.count_nonzero(beyond > self.reach + 1e-6):
            return None
        value = view.series.drivers[len(view.series) + int(beyond.argmax()), self.column]
        return f"{self.name} reaches {value:g}, far beyond what the history holds. Its effect stops near that range."


@dataclass(frozen=True)
class Flag:
    name: str
    column: int
    on: int  # 0 for a flag such as `open`, which acts by its absence
    seen: tuple[int, ...]

    @classmethod
    def of(cls, name: str, column: int, sample: Sequence[Series]) -> Self:
        x = np.concatenate([series.drivers[: len(series), column] for series in sample])
        y = np.concatenate([series.known for series in sample])
        unset = y[(x == 0) & ~np.isnan(y)]
        closes = len(unset) > 0 and np.mean(unset == 0) > 0.95 and np.mean(x == 1) > 0.3
        return cls(name, column, int(not closes), tuple(value for value in (0, 1) if (x == value).any()))

    def terms(self, view: View) -> Iterator[Term]:
        return view.eased_overnight(self._stepped_terms(view))

    def _stepped_terms(self, view: View) -> Iterator[Term]:
        x = view.series.drivers[:, self.column]  # A total of a hierarchy has the share of its parts.
        x = np.where(np.isnan(x), 0, x if self.on else 1 - x)
        yield Term(MAIN, x, 0.6)
        if view.wants("around"):
            before, off = view.earlier(x), 1 - x
            yield Term("around", np.array([before * off, view.later(x) * off, before * x]), 0.12)
        yield from view.carried_over(x, 0.08)
        if view.clock.per_day > 1:
            yield Term("by hour", x * view.tents, 0.2)
        if view.clock.per_day and view.wants("by day"):
            yield Term("by day", x * view.on_weekdays, 0.12)

    def states(self, view: View) -> Iterator[tuple[str, BoolArray]]:
        return ((str(value), view.series.drivers[:, self.column] == value) for value in (0, 1))

    def surprise(self, view: View) -> str | None:
        ahead = view.series.drivers[len(view.series) :, self.column]
        if not (new := [value for value in set(ahead.tolist()) if value % 1 == 0 and value not in self.seen]):
            return None
        return f"{self.name} is {min(new):g} for the first time in any series, so it has no effect."


@dataclass(frozen=True)
class Category:
    """Each level's effect is shrunk toward that of being unusual at all. A blank is a level too."""

    name: str
    column: int
    usual: int
    levels: tuple[int, ...]  # the commonest of the others
    seen: tuple[int, ...]
    is_rare: bool  # whether the usual level is nearly always in force, so that the others are occasions

    @classmethod
    def of(cls, name: str, column: int, sample: Sequence[Series]) -> Self:
        x = np.nan_to_num(np.concatenate([series.drivers[: len(series), column] for series in sample]), nan=_BLANK)
        codes, counts = np.unique(x.astype(int), return_counts=True)
        usual, *others = codes[np.argsort(-counts, kind="stable")].tolist()
        is_rare = bool(counts.max() > 0.7 * counts.sum())
        return cls(name, column, usual, tuple(sorted(others[:_MOST_LEVELS])), tuple(codes.tolist()), is_rare)

    def _codes(self, view: View) -> FloatArray:
        return np.nan_to_num(view.series.drivers[:, self.column], nan=_BLANK)

    def terms(self, view: View) -> Iterator[Term]:
        codes = self._codes(view)
        unusual = ((codes != self.usual) & ((codes != _BLANK) | (_BLANK in self.seen))).astype(float)
        yield Term(MAIN, unusual, 0.3)
        yield from (Term("by hour", unusual * tent, 0.2) for tent in view.tents)
        for level in self.levels:
            x = (codes == level).astype(float)
            yield Term(MAIN, x, 0.4)
            if self.is_rare and view.wants("around"):
                yield from (Term("around", near, 0.08) for near in (view.earlier(x), view.later(x)))

    def states(self, view: View) -> Iterator[tuple[str, BoolArray]]:
        codes = self._codes(view)
        return ((str(level), codes == level) for level in (self.usual, *self.levels))

    def surprise(self, view: View) -> str | None:
        if set(self._codes(view)[len(view.series) :].tolist()) <= {*self.seen, _BLANK}:
            return None
        return f"{self.name} has a category that the history doesn't. It gets what the other categories have in common."


def _transformed(x: FloatArray, transform: str, unit: float) -> FloatArray:
    if transform == "log":
        return np.log(np.maximum(x, 1e-300))
    return np.arcsinh(x / unit) if transform == "arcsinh" else x


def _without_gaps(x: FloatArray, usual: float) -> FloatArray:
    """A gap is bridged near its ends, and is at the usual value further in."""
    known = np.flatnonzero(~np.isnan(x))
    if not len(known):
        return np.full(len(x), usual)
    places = np.arange(len(x))
    after = np.searchsorted(known, places)
    distance = np.minimum(
        np.abs(known[np.minimum(after, len(known) - 1)] - places), np.abs(places - known[np.maximum(after - 1, 0)])
    )
    return usual + (filled(x, ~np.isnan(x)) - usual) * np.clip(1.5 - distance / 6, 0, 1)
