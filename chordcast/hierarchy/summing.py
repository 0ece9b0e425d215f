"""Adding up the bottom series' values and covariates, for a bounded number of totals at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray, main_season
from chordcast.data.collection import Collection, ranges
from chordcast.hierarchy.census import Census, skips_of
from chordcast.hierarchy.tree import Tree

_MOST_CELLS = 24_000_000
_MOST_ESTIMATED = 0.2  # of a total's usual size: with more of it missing in a period, that period is no guide
_SEASONS_BACK, _DIGITS = 3, 12


@dataclass(frozen=True)
class Summing:
    """The arrays of bottom series follow the input's order."""

    tree: Tree
    census: Census
    totals_of: IntArray
    largest: IntArray  # the largest part of each total
    is_category: BoolArray  # of each covariate
    scenarios: int
    horizon: int  # of the covariates

    @property
    def _start(self) -> int:
        return int(self.census.starts[self.census.lengths > 0].min())

    @property
    def _length(self) -> int:
        return self.tree.first_period - self.tree.skip - self._start

    def lengths(self) -> IntArray:
        """Of each total, which starts with its earliest part."""
        end, lengths = self._start + self._length, np.zeros(self.tree.total_count, dtype=np.int64)
        for totals in self.totals_of:
            np.maximum.at(lengths, totals, (end - self.census.starts) * (self.census.lengths > 0))
        return lengths

    def blocks(self) -> list[range]:
        periods = self._length + (self.tree.skip + self.horizon) * self.scenarios
        size = max(_MOST_CELLS // (periods * (5 + 2 * len(self.is_category))), 1)
        return [
            range(start, min(start + size, self.tree.total_count)) for start in range(0, self.tree.total_count, size)
        ]

    def totals(self, block: range, batches: Iterable[Collection]) -> Collection:
        """Without their ids and attributes. The batches' positions count the bottom series from 0."""
        length, ahead = self._length, (self.tree.skip + self.horizon) * bool(self.horizon)
        # The sum as read, the sum with estimates, the size of the parts, of those not whole, and of those unknown.
        values = np.zeros((5, len(block), length))
        covariates = np.zeros((2, len(self.is_category), len(block), length + ahead * self.scenarios))
        for batch in batches:
            self._add_values(values, block, batch)
            if len(self.is_category):
                self._add_covariates(covariates, block, batch, ahead)
        lengths = self.lengths()[block]
        alive = np.arange(length) >= length - lengths[:, None]
        with np.errstate(invalid="ignore"):
            means = np.moveaxis(_rounded(covariates[0] / covariates[1]), 0, 2)
        future = means[:, length:].reshape(len(block), ahead, self.scenarios, len(self.is_category))
        # A total of nothing but new series has no history to skip from.
        skips = self.tree.skip * (lengths > 0)
        wanted = np.arange(ahead) >= (self.tree.skip - skips)[:, None]
        is_estimated = (values[3] > 0) & (values[4] <= _MOST_ESTIMATED * values[2])
        return replace(
            batch,
            values=_rounded(values[0])[alive],
            observed=(values[3] == 0)[alive],
            estimates=np.where(is_estimated, _rounded(values[1]), np.nan)[alive] if is_estimated.any() else None,
            lengths=lengths,
            positions=np.array(block),
            starts=self.tree.first_period - skips - lengths,
            phases=np.full(len(block), self.census.phases[self.census.lengths.argmax()]),
            skips=skips if skips.any() else None,
            delays=None,
            past_covariates=means[:, :length][alive] if len(self.is_category) else None,
            future_covariates=future[wanted] if len(self.is_category) and ahead else None,
        )

    def _weights(self, batch: Collection) -> FloatArray:
        weights: FloatArray = self.census.sizes[batch.positions] + 1e-9 * (self.census.sizes.max() or 1)
        return weights

    def _add_values(self, sums: FloatArray, block: range, batch: Collection) -> None:
        late = (skips_of(batch) - self.tree.skip) * (batch.lengths > 0)
        lengths = batch.lengths + late * (late <= self.tree.patience)
        offsets, owners = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(batch)), lengths)
        given, y, observed = ranges(offsets, batch.lengths), np.zeros(len(owners)), np.zeros(len(owners), dtype=bool)
        y[given], observed[given] = batch.values, True if batch.observed is None else batch.observed
        amount = _from_the_past(y, observed, offsets[owners], main_season(batch.seasons))
        is_unknown = ~observed
        if batch.estimates is not None:
            is_unknown[given] &= np.isnan(batch.estimates)
            amount[given] = np.where(np.isnan(batch.estimates), amount[given], batch.estimates)
        weights, periods = self._weights(batch)[owners], ranges(batch.starts - self._start, lengths)
        for totals in self.totals_of[:, batch.positions] - block.start:
            if (inside := ((totals >= 0) & (totals < len(block)))[owners]).any():
                cells = (totals[owners] * sums.shape[2] + periods)[inside]
                parts = y, amount, weights, weights * ~observed, weights * is_unknown
                for target, amounts in zip(sums, parts, strict=True):
                    np.add.at(target.reshape(-1), cells, amounts[inside])

    def _add_covariates(self, sums: FloatArray, block: range, batch: Collection, ahead: int) -> None:
        """A number or flag is the mean of the parts, weighted by their size. A category is the largest part's."""
        assert batch.past_covariates is not None
        owners, rows = np.repeat(np.arange(len(batch)), batch.lengths), batch.past_covariates
        columns = ranges(batch.starts - self._start, batch.lengths)
        if batch.future_covariates is not None:
            counts = np.diff(batch.future_offsets)
            later = ranges(batch.starts + batch.lengths - self._start, counts)[:, None] - self._length
            scenario = np.arange(self.scenarios)
            kept = (later < ahead) & ((later >= 0) | (scenario == 0)) & (later >= -self._length)
            future_owners = np.broadcast_to(np.repeat(np.arange(len(batch)), counts)[:, None], kept.shape)
            places = self._length + np.where(later < 0, later, later * self.scenarios) + scenario
            planned = np.broadcast_to(batch.future_covariates, (*kept.shape, rows.shape[1]))
            owners, columns = np.r_[owners, future_owners[kept]], np.r_[columns, places[kept]]
            rows = np.concatenate([rows, planned[kept]])
        for totals in self.totals_of[:, batch.positions]:
            inside = ((totals >= block.start) & (totals < block.stop))[owners]
            cells = ((totals[owners] - block.start) * sums.shape[3] + columns)[inside]
            by_kind = (self._weights(batch)[owners], (self.largest[totals] == batch.positions)[owners] * 1.0)
            for place, is_category in enumerate(self.is_category.tolist() if inside.any() else ()):
                x = rows[inside, place]
                weights = by_kind[is_category][inside] * ~np.isnan(x)
                np.add.at(sums[0, place].reshape(-1), cells, weights * np.nan_to_num(x))
                np.add.at(sums[1, place].reshape(-1), cells, weights)


def _from_the_past(y: FloatArray, observed: BoolArray, firsts: IntArray, season: int) -> FloatArray:
    """A gap takes an earlier season's value, or else the last one. A straight line would leak into backtests."""
    if observed.all():
        return y.copy()
    places = np.arange(len(y))
    sources = np.maximum.accumulate(np.where(observed, places, -1))
    for back in range(_SEASONS_BACK * season, 0, -season) if season > 1 else ():
        sources = np.where((places - back >= firsts) & observed[np.maximum(places - back, 0)], places - back, sources)
    return np.where(observed, y, y[sources] * (sources >= firsts))


def _rounded(sums: FloatArray) -> FloatArray:
    """To twelve digits, so that the order of the rows doesn't show in the last ones."""
    scale = 10.0 ** np.clip(_DIGITS - 1 - np.floor(np.log10(np.abs(sums) + 1e-300)), 0, 22)
    rounded: FloatArray = np.where(scale < 1e22, np.round(sums * scale) / scale, sums)
    return rounded
