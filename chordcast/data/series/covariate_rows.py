"""Covariates by series and period, with the rows of one period merged."""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import BoolArray, FloatArray, IntArray
from chordcast.data.collection import stretches
from chordcast.data.faults import Faults
from chordcast.data.grids.placement import Rows, commonest
from chordcast.data.source import Column


@dataclass(frozen=True)
class CovariateRows:
    """One row a series and period, sorted."""

    codes: IntArray
    periods: IntArray
    covariates: FloatArray

    def __getitem__(self, chosen: BoolArray) -> "CovariateRows":
        if chosen.all():
            return self
        places = np.flatnonzero(chosen)
        return CovariateRows(self.codes[places], self.periods[places], self.covariates.take(places, axis=0))

    def of(self, codes: IntArray) -> "CovariateRows":
        """The rows of these series, which are then numbered by their place in `codes`."""
        starts = np.searchsorted(self.codes, codes.astype(self.codes.dtype))
        counts = np.searchsorted(self.codes, codes.astype(self.codes.dtype), "right") - starts
        return CovariateRows(
            np.repeat(np.arange(len(codes)), counts),
            *(stretches(each, starts, counts) for each in (self.periods, self.covariates)),
        )


class CovariateMerger:
    """A number is averaged, a flag is on if it ever was, and the commonest category stands. `last` takes the last."""

    def __init__(self, name: str, ids: list[str], columns: tuple[Column, ...], aggregate: str | None) -> None:
        self.conflicts = Faults(name)
        self.has_merged = False
        self._ids, self._columns, self._aggregate = ids, columns, aggregate

    def merge(self, rows: Rows, periods: IntArray, remedy: str) -> CovariateRows:
        covariates = np.empty((len(periods), 0)) if rows.covariates is None else rows.covariates
        repeated = rows.continues & (periods[1:] == periods[:-1])
        if not repeated.any():
            return CovariateRows(rows.codes, periods, covariates)
        self.has_merged = True
        is_first = np.concatenate([[True], ~repeated])
        groups, merged = np.cumsum(is_first) - 1, np.full((int(is_first.sum()), len(self._columns)), np.nan)
        for place, column in enumerate(self._columns):
            known = np.flatnonzero(~np.isnan(covariates[:, place]))
            # Each period is a run of its own, as a series is elsewhere.
            cells = Rows(groups[known], rows.codes[known], covariates[known, place], rows.numbers[known])
            if len(known):
                merged[cells.codes[cells.firsts], place] = self._one_each(cells, column, remedy)
            if len(known) and column.role == "price" and self._aggregate == "sum":
                merged[cells.codes[cells.firsts], place] = _weighted(cells, np.nan_to_num(rows.values[known]))
        return CovariateRows(rows.codes[is_first], periods[is_first], merged)

    def _one_each(self, cells: Rows, column: Column, remedy: str) -> FloatArray:
        if self._aggregate is None and (differs := cells.continues & (np.diff(cells.values) != 0)).any():
            first = int(np.argmax(differs))
            name = self._ids[cells.stamps[first]]
            self.conflicts.add(
                f"rows {cells.numbers[first]} and {cells.numbers[first + 1]}",
                f"series {name!r} has two values of {column.name!r} for one period",
                remedy,
                int(differs.sum()),
            )
        if self._aggregate in (None, "last"):
            return cells.values[cells.firsts + cells.counts - 1]
        if column.kind == "flag" and column.role != "in_stock":
            return np.maximum.reduceat(cells.values, cells.firsts)
        if column.kind == "category":
            return commonest(cells, cells.values.astype(np.int64))[0].astype(np.float64)
        # Summed in order of size, so that row order can't change the last digit.
        sums: FloatArray = np.add.reduceat(cells.values[np.lexsort((cells.values, cells.codes))], cells.firsts)
        return sums if column.role in ("floor", "cap") and self._aggregate == "sum" else sums / cells.counts

    def notes(self) -> list[str]:
        if not (self.has_merged and self._columns and self._aggregate):
            return []
        if self._aggregate == "last":
            return ["Where rows were merged, each covariate is its last value in the period."]
        return [
            "Where rows were merged, a covariate that is a number is their mean, a flag is yes if any row's is, "
            "and a category is the commonest."
        ]


def _weighted(cells: Rows, quantities: FloatArray) -> FloatArray:
    """The price at which a period's quantity brings what its rows did."""
    order = np.lexsort((quantities, cells.values, cells.codes))
    money, sold, plain = (
        np.add.reduceat(each[order], cells.firsts) for each in (cells.values * quantities, quantities, cells.values)
    )
    prices: FloatArray = np.divide(money, sold, out=plain / cells.counts, where=sold > 0)
    return prices
