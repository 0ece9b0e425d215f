"""Which bottom series lie in which totals."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from chordcast.archive import ArchiveFormat
from chordcast.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FORMAT = ArchiveFormat("hierarchy", 1, "Submit the job again.")


@dataclass(frozen=True, eq=False)
class Tree:
    """Rows are the totals, level by level, and then the bottom series. Both are sorted by their keys, so that the
    input's order doesn't matter. A job's positions are the same but for the bottom series, which keep that order.
    """

    totals_of: IntArray  # (levels above the bottom, bottom series) the row of each one's total at each level
    order: IntArray  # each bottom row's place in the input
    first_period: int = 0  # to be forecast
    skip: int = 0  # periods between the latest value of any series and that one
    patience: int = 0  # periods by which a series may end early and still be taken to go on

    @cached_property
    def total_count(self) -> int:
        return int(self.totals_of.max()) + 1

    def __len__(self) -> int:
        return self.total_count + len(self.order)

    @cached_property
    def levels(self) -> list[slice]:
        """The rows of each, with the bottom last."""
        edges = [*self.totals_of.min(axis=1).tolist(), self.total_count, len(self)]
        return [slice(start, end) for start, end in zip(edges, edges[1:], strict=False)]

    @property
    def bottom(self) -> slice:
        return self.levels[-1]

    @cached_property
    def positions(self) -> IntArray:
        """Of each row."""
        return np.r_[np.arange(self.total_count), self.total_count + self.order]

    @cached_property
    def part_counts(self) -> IntArray:
        """The bottom series in each row, or at each position."""
        return np.r_[np.bincount(self.totals_of.ravel()), np.ones(len(self.order), dtype=int)]

    @cached_property
    def summing(self) -> "csr_array":
        """(totals, bottom series)."""
        from scipy.sparse import csr_array

        parts = np.tile(np.arange(len(self.order)), len(self.totals_of))
        return csr_array((np.ones(len(parts)), (self.totals_of.ravel(), parts)))

    def summed(self, bottom: FloatArray) -> FloatArray:
        """Every row, from the bottom ones."""
        return np.concatenate([self.summing @ bottom, bottom])

    def periods_since_it_ended(self, skip: int) -> int:
        """Of a series' skip, the periods that count as zero because it ended too long ago to be merely late."""
        return skip - self.skip if skip - self.skip > self.patience else 0

    def to_bytes(self) -> bytes:
        timing = {name: getattr(self, name) for name in ("first_period", "skip", "patience")}
        return _FORMAT.pack(timing, {"totals_of": self.totals_of.astype(np.int32), "order": self.order})

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        with _FORMAT.unpack(stored, "The job's hierarchy") as (content, arrays):
            timing = (content[name] for name in ("first_period", "skip", "patience"))
            return cls(arrays["totals_of"].astype(np.int64), arrays["order"], *timing)
