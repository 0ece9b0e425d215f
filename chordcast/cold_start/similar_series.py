"""What a collection's established series tell of a new one: its level, season, launch and noise, by attribute."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chordcast.archive import Arrays, under_prefix, with_prefix
from chordcast.arrays import FloatArray, IntArray, Json
from chordcast.cold_start.phases import age_phases, launch_length, points_to_stand_alone, week_phases, year_phases
from chordcast.cold_start.sharing import Shared
from chordcast.data.source import Column
from chordcast.drivers.likeness import Likeness, kinds_of
from chordcast.series import YEAR_DAYS, Series

FEWEST_SIMILAR = 5
_FEWEST_LAUNCHES = 3
_YEARS_SEEN, _FEWEST_YEARS = 3, 1.25
_MOST_RATIO = 12.0
_PLAIN = ("count", "days", "lift", "is_count", "far_lag")
_PARTS = ("week", "year", "launch", "level", "noise")


@dataclass(frozen=True)
class SimilarSeries:
    """Patterns are ratios to the level, of values less `lift`."""

    likenesses: tuple[Likeness, ...]
    count: int
    days: float  # in a period; 0 if unknown
    lift: float  # 0, unless the collection goes below it
    is_count: bool
    far_lag: int
    parts: dict[str, Shared]  # `level` is a logarithm; `noise` has the variance, and the covariance near and far

    @classmethod
    def of(cls, sample: Sequence[Series], static: Sequence[Column], horizon: int) -> "SimilarSeries | None":
        """From series without their drivers' effects. None if too few are established."""
        alive = [
            series
            for series in sample
            if np.count_nonzero(series.observed) >= points_to_stand_alone(series.seasons)
            and series.values[series.observed][-_recent(series, horizon) :].any()
        ]
        lows = np.array([np.nanquantile(series.known, 0.05) for series in alive])
        has_negatives = len(alive) > 0 and np.mean(lows < 0) > 0.2
        peers = alive if has_negatives else [series for series, low in zip(alive, lows, strict=True) if low >= 0]
        if len(peers) < FEWEST_SIMILAR:
            return None
        lift = 3 * min(float(np.nanmin(series.known)) for series in peers) if has_negatives else 0.0
        is_count = not lift and np.mean([is_whole(series) for series in peers]) >= 0.8
        likenesses = (Likeness.of(column, [each.attributes[at] for each in peers]) for at, column in enumerate(static))
        days = max(peers, key=len).period_days or 0
        blank = cls(tuple(likenesses), len(peers), days, lift, bool(is_count), max(horizon // 2, 3), {})
        return blank._learned(peers, horizon)

    def _learned(self, peers: Sequence[Series], horizon: int) -> "SimilarSeries":
        kinds, sizes = self.kinds(peers), [len(each) for each in self.likenesses]
        means = np.array([np.nanmean(series.known) - self.lift for series in peers])
        weights = means / (means + 2) if self.is_count else np.ones(len(peers))
        found: SimilarSeries = self
        longest = max(map(len, peers))

        def add(
            name: str, rows: Sequence[FloatArray], weights: FloatArray, usual: float | None = None
        ) -> "SimilarSeries":
            return replace(
                found, parts=found.parts | {name: Shared.fitted(np.array(rows), weights, kinds, sizes, usual)}
            )

        found = add("week", [found._week(series) for series in peers], weights, 1.0)
        found = add("year", [found._year(series) for series in peers], weights, 1.0)
        launches = np.array([found._launch(series, longest) for series in peers])
        launches[:, np.sum(~np.isnan(launches), axis=0) < _FEWEST_LAUNCHES] = np.nan
        found = add("launch", list(launches), weights, 1.0)
        levels, noises = zip(*(found._level_and_noise(series, horizon) for series in peers), strict=True)
        found = add("level", levels, np.ones(len(peers)))
        return add("noise", noises, weights**2)

    def kinds(self, some: Sequence[Series]) -> IntArray:
        blanks = (None,) * len(self.likenesses)
        return kinds_of(self.likenesses, [(*series.attributes, *blanks) for series in some])

    def pattern(self, series: Series) -> FloatArray:
        """The week and the year, as far as they have been learned, over its history and horizon."""
        (kinds,), pattern = self.kinds([series]), np.ones(len(series.scale))
        for name, phases in (("week", week_phases), ("year", year_phases)):
            places, count = phases(series, self.days)
            if name in self.parts and count == len(self.parts[name].common):
                pattern = pattern * np.maximum(self.parts[name].at(kinds), 0)[places]
        return pattern

    def _adjusted(self, series: Series) -> tuple[FloatArray, FloatArray]:
        """The history, and its pattern so far, with NaN in both where either says nothing."""
        pattern = self.pattern(series)[: len(series)]
        pattern = np.where(series.observed & (pattern > 0.02), pattern, np.nan)
        return np.maximum(series.values - self.lift, 0) + 0 * pattern, pattern

    def _week(self, series: Series) -> FloatArray:
        phases, count = week_phases(series, self.days)
        return _ratios(self._adjusted(series)[0], phases, count, count, 26 * count)

    def _year(self, series: Series) -> FloatArray:
        (phases, count), year = year_phases(series, self.days), YEAR_DAYS / (self.days or YEAR_DAYS)
        if len(series) < _FEWEST_YEARS * year:
            return np.full(count, np.nan)
        y, pattern = self._adjusted(series)
        return _ratios(y / pattern, phases, count, round(year), round(_YEARS_SEEN * year))

    def _launch(self, series: Series, longest: int) -> FloatArray:
        """Of a series that began after the others: its first periods over those that followed."""
        from chordcast.numerics.medians import key_means

        length, (y, pattern) = launch_length(self.days), self._adjusted(series)
        ages, first = age_phases(np.arange(length)), int(np.argmax(y > 0))
        first = first if first >= length else 0  # A slow seller's first sale may come long after its launch.
        early, later = (y / pattern)[first : first + length], (y / pattern)[first + length : first + 2 * length]
        if longest - len(series) + first < length / 2 or len(later) < length / 2 or not np.nansum(later) > 0:
            return np.full(ages[-1] + 1, np.nan)
        early[0] = np.nan if first and (later == 0).any() else early[0]  # It is a sale by definition.
        means, counts = key_means(ages, early / np.nanmean(later), int(ages[-1]) + 1)
        return np.where(counts > 0, np.minimum(means, _MOST_RATIO / 2), np.nan)

    def _level_and_noise(self, series: Series, horizon: int) -> tuple[FloatArray, FloatArray]:
        y, pattern = self._adjusted(series)
        recent, first = _recent(series, horizon), int(np.argmax(y > 0))
        seen = np.flatnonzero(~np.isnan(y))[-recent:]
        level = y[seen].sum() / pattern[seen].sum() if len(seen) else 0.0
        window = slice(max(len(y) - 2 * recent, first), len(y))
        expected = pattern[window] * np.nansum(y[window]) / (np.nansum(pattern[window]) + 1e-300)
        if not level > 0 or not np.nansum(expected) > 0:
            return np.full(1, np.nan), np.full(3, np.nan)
        chance = self.is_count / (expected * series.scale[window])
        errors = np.minimum(y[window] / expected, _MOST_RATIO * (1 + chance)) - 1
        squares = (errors**2 - chance, errors[1:] * errors[:-1], errors[self.far_lag :] * errors[: -self.far_lag])
        noise = [np.nanmean(each) if np.isfinite(each).any() else np.nan for each in squares]
        return np.log([level]), np.clip(noise, -_MOST_RATIO, _MOST_RATIO)

    def state(self) -> tuple[Json, Arrays]:
        content = {name: getattr(self, name) for name in _PLAIN}
        arrays = {k: v for name, part in self.parts.items() for k, v in with_prefix(name, part.to_arrays()).items()}
        return content | {"likenesses": [[each.values, each.cuts] for each in self.likenesses]}, arrays

    @classmethod
    def restore(cls, content: Json, arrays: Arrays) -> Self:
        likenesses = tuple(Likeness(tuple(values), tuple(cuts)) for values, cuts in content["likenesses"])
        parts = {name: Shared.from_arrays(under_prefix(name, arrays), len(likenesses)) for name in _PARTS}
        return cls(likenesses, parts=parts, **{name: content[name] for name in _PLAIN})


def is_whole(series: Series) -> bool:
    """Whether it was read as whole numbers, and has only been scaled since."""
    given = (series.values * series.scale[: len(series)])[series.observed]
    return not series.offset.any() and bool(np.all(np.abs(given - np.round(given)) < 1e-6))


def _recent(series: Series, horizon: int) -> int:
    return max(2 * horizon, 2 * points_to_stand_alone(series.seasons))


def _ratios(y: FloatArray, phases: IntArray, count: int, width: int, most_points: int) -> FloatArray:
    """Each phase's mean over that of the level around it."""
    from chordcast.numerics.medians import key_means, running_mean

    if count == 1:
        return np.ones(1)
    y, phases = y[-most_points:].copy(), phases[: len(y)][-most_points:].astype(np.int64)
    own, level = (key_means(phases, each, count)[0] for each in (y, running_mean(y, width) + 0 * y))
    return np.minimum(np.divide(own, level, out=np.full(count, np.nan), where=level > 0), _MOST_RATIO)
