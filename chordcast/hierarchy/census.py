"""What one pass over the bottom series tells of each: enough to check them and to lay out their totals."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.collection import Attributes, Collection, ranges

_SKETCH_SIZE, _SKETCH_PERIODS = 16, 4099
_SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], (_SKETCH_PERIODS, _SKETCH_SIZE))


@dataclass(frozen=True)
class Census:
    ids: list[str]
    attributes: list[Attributes]
    starts: IntArray
    lengths: IntArray
    skips: IntArray
    phases: IntArray
    sizes: FloatArray  # the mean absolute value, before any point that a backtest withholds
    sales: IntArray  # the points that aren't zero
    sketches: FloatArray  # (series, 16) sums with random signs, which add up where the series do

    @classmethod
    def of(cls, batches: Iterable[Collection], withheld: int) -> Self:
        parts = [_counted(batch, withheld) for batch in batches]
        ids, attributes = ([row for part in parts for row in part[place]] for place in range(2))
        return cls(ids, attributes, *map(np.concatenate, zip(*(part[2:] for part in parts), strict=True)))

    def take(self, chosen: IntArray) -> Self:
        columns: list[Any] = [getattr(self, field.name) for field in fields(self)]
        ids, attributes = ([column[index] for index in chosen.tolist()] for column in columns[:2])
        return type(self)(ids, attributes, *(column[chosen] for column in columns[2:]))

    @property
    def firsts(self) -> IntArray:
        """The period from which each is to be forecast."""
        return self.starts + self.lengths + self.skips


def skips_of(batch: Collection) -> IntArray:
    return np.zeros(len(batch), dtype=np.int64) if batch.skips is None else batch.skips


def _counted(batch: Collection, withheld: int) -> tuple[Any, ...]:
    from scipy.sparse import csr_array

    count, skips, periods = len(batch), skips_of(batch), ranges(batch.starts, batch.lengths)
    owners, observed = np.repeat(np.arange(count), batch.lengths), True if batch.observed is None else batch.observed
    known = observed & (periods < (batch.starts + batch.lengths + skips - withheld)[owners])
    sizes = np.bincount(owners, np.abs(batch.values) * known, count) / np.maximum(np.bincount(owners, known, count), 1)
    sales = np.bincount(owners[batch.values != 0], minlength=count)
    by_period = csr_array((batch.values * observed, periods % _SKETCH_PERIODS, batch.offsets), (count, _SKETCH_PERIODS))
    arrays = (batch.starts, batch.lengths, skips, batch.phases, sizes, sales, by_period @ _SIGNS)
    return batch.ids, batch.attribute_rows, *arrays
