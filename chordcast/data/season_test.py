"""Choosing a season for series that have no dates."""

import zlib
from functools import lru_cache

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons
from chordcast.data.collection import Collection

USUAL_SEASONS = (4, 7, 12, 24, 52)
_MOST_SERIES, _MOST_POINTS = 1500, 1100
_MOST_HARMONICS, _NEIGHBOURS = 8, 12
_SERIES_SCORE = 2.33  # passed by 1% of series without a season
_COLLECTION_SCORE = 3.2
_LEAST_SHARE = 0.08
_CLEAR_SHARE = 0.4


class SeasonTest:
    """Keeps a sample of the series that it is shown. Neither their order nor their batches change the sample."""

    def __init__(self, withhold: int = 0) -> None:
        self._withhold = withhold
        self._sample: list[tuple[int, str, FloatArray]] = []

    def show(self, collection: Collection) -> None:
        tickets = np.array([zlib.crc32(name.encode(errors="replace")) for name in collection.ids])
        for index in np.argsort(tickets)[:_MOST_SERIES].tolist():
            # A gap that reaches the cut was filled from a value beyond it.
            known = collection.observed_points(index)[: max(collection.lengths[index] - self._withhold, 0)]
            y = collection.series(index)[: np.flatnonzero(known).max(initial=-1) + 1]
            self._sample.append((int(tickets[index]), collection.ids[index], y[-_MOST_POINTS:].copy()))
        self._sample = sorted(self._sample, key=lambda entry: entry[:2])[:_MOST_SERIES]

    def choose(self) -> Seasons:
        changes = [_changes(y) for _, _, y in self._sample if len(y) > 2 * USUAL_SEASONS[0]]
        strengths = {season: _strength(changes, season) for season in USUAL_SEASONS}
        best = max(USUAL_SEASONS, key=lambda season: strengths[season])
        # A year of months also repeats, in part, every four; the longer season holds the shorter.
        for season in USUAL_SEASONS:
            if season % best == 0 and strengths[season] >= _CLEAR_SHARE * strengths[best]:
                best = season
        return (best,) if strengths[best] > 0 else ()


def _changes(y: FloatArray) -> FloatArray:
    """Differences, which remove the trend, cut back so that one outlier can't drown a pattern."""
    changes = np.diff(np.log(y) if y.min() > 0 else y / (np.abs(y).max() or 1))
    changes -= np.median(changes)
    limit = 3 * np.quantile(np.abs(changes), 0.9)
    return np.clip(changes, -limit, limit) if limit > 1e-12 else np.where(np.abs(changes) > 1e-12, changes, 0)


def _strength(changes: list[FloatArray], season: int) -> float:
    """The share of all series that show the season, or 0 if chance could explain it."""
    scores = np.array([_score(series, season) for series in changes if len(series) >= 2 * season])
    if len(scores) == 0 or scores.sum() / np.sqrt(len(scores)) < _COLLECTION_SCORE:
        return 0.0
    share = float(np.sum(scores > _SERIES_SCORE)) / len(changes)
    return share if share >= _LEAST_SHARE else 0.0


def _score(changes: FloatArray, season: int) -> float:
    """How far the periodogram stands above its surroundings at the season's own frequencies, as a z-score.

    Frequencies that a shorter usual season shares are left out. Each ratio of powers has an F distribution when there
    is no season, and the p-values are joined by Fisher's method.
    """
    cycles = len(changes) // season
    power = np.abs(np.fft.rfft(changes[-cycles * season :])) ** 2
    peaks, neighbours = _bins(season, cycles)
    if power[1:].sum() == 0:
        return 0.0
    ratios = power[peaks] / (power[neighbours].sum(axis=1) + 1e-9 * power[1:].mean())
    surprise = neighbours.shape[1] * np.log1p(ratios).sum()
    count = len(peaks)
    return float(((surprise / count) ** (1 / 3) - 1 + 1 / (9 * count)) * 3 * np.sqrt(count))  # Wilson and Hilferty


@lru_cache(maxsize=2000)
def _bins(season: int, cycles: int) -> tuple[IntArray, IntArray]:
    """The season's own bins of the periodogram, and for each the nearest that are no harmonic of it."""
    shorter = [other for other in USUAL_SEASONS if other < season and season % other == 0]
    own = [harmonic for harmonic in range(1, season // 2 + 1) if all(harmonic * other % season for other in shorter)]
    # Monthly totals vary with their number of working days at 0.43 cycles a month, which would pass for 3 in 7.
    own = own[:2] if season == 7 else own
    peaks = np.array(own[:_MOST_HARMONICS]) * cycles
    others = np.array([index for index in range(1, cycles * season // 2 + 1) if index % cycles])
    return peaks, others[np.argsort(np.abs(others - peaks[:, None]), axis=1, kind="stable")[:, :_NEIGHBOURS]]
