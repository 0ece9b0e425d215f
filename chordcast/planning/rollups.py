"""Calendar months, quarters and years: how much of each of a series' periods falls in them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.data.collection import Collection
from chordcast.periods import period_spans, shares_within

MONTHS = {"month": 1, "quarter": 3, "year": 12}
_LONGEST_YEAR = 366 * 86_400_000_000


@dataclass(frozen=True)
class Windows:
    """The calendar periods that a horizon touches."""

    kinds: list[str]
    starts: IntArray  # on the local clock
    past: FloatArray  # (windows, the periods just before the horizon) the share of each that lies inside
    ahead: FloatArray  # (windows, horizon)
    covered: FloatArray  # the share of each window that lies before the horizon's end

    @classmethod
    def of(cls, batch: Collection, index: int, horizon: int, kinds: tuple[str, ...]) -> Self:
        first = int(batch.starts[index] + batch.lengths[index]) + batch.skip(index)
        starts, ends = period_spans(batch, index, first, horizon)
        back = _LONGEST_YEAR // int((ends - starts).min()) + 1
        spans, beyond = (
            period_spans(batch, index, first - back, back + horizon),
            period_spans(batch, index, first + horizon, 1)[0][0],
        )
        months = np.array([starts[0], ends[-1] - 1]).astype("M8[us]").astype("M8[M]").astype(int)
        names, edges = [], []
        for kind in kinds:
            size = MONTHS[kind]
            for number in range(months[0] // size, months[1] // size + 1):
                names.append(kind)
                edges.append((size * np.array([number, number + 1])).astype("M8[M]").astype("M8[us]").astype(np.int64))
        shares, (firsts, stops) = np.array([shares_within(spans, *each) for each in edges]), np.transpose(edges)
        return cls(
            names, firsts, shares[:, :back], shares[:, back:], np.minimum((beyond - firsts) / (stops - firsts), 1)
        )

    def so_far(self, history: FloatArray) -> FloatArray:
        """From a history that ends just before the horizon."""
        count = min(len(history), self.past.shape[1])
        return self.past[:, self.past.shape[1] - count :] @ np.nan_to_num(history[len(history) - count :])
