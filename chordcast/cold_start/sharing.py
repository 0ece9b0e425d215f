"""Numbers that series with like attributes share: a common part, and a shrunk shift for each attribute's value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import FloatArray, IntArray

_ROUNDS = 6


@dataclass(frozen=True)
class Shared:
    common: FloatArray  # (numbers,)
    shifts: tuple[FloatArray, ...]  # for each attribute (values + 1, numbers); the last row, for any other, is zero
    doubts: tuple[FloatArray, ...]  # for each attribute (values + 1,) the variance that is left in each shift
    variance: FloatArray  # () of a series' own part

    @classmethod
    def fitted(
        cls, rows: FloatArray, weights: FloatArray, kinds: IntArray, sizes: Sequence[int], usual: float | None = None
    ) -> Self:
        """From (series, numbers) with NaN for what is unknown. The common part is drawn toward `usual`, if given."""
        said, rows = weights[:, None] / weights.mean() * ~np.isnan(rows), np.nan_to_num(rows)
        counts, points = np.maximum(said.sum(axis=0), 1e-9), max(float(said.sum()), 1e-9)
        common = np.where(said.any(axis=0), np.sum(said * rows, axis=0) / counts, usual or 0)
        rest = rows - common
        variance = float(np.sum(said * rest**2)) / max(points - rows.shape[1], points / 4) + 1e-12
        shifts, spreads = [np.zeros((size + 1, rows.shape[1])) for size in sizes], [variance / 2] * len(sizes)
        doubts = [np.zeros(size + 1) for size in sizes]
        for _ in range(_ROUNDS if sizes else 0):
            spent = float(rows.shape[1])
            for at, size in enumerate(sizes):
                belongs = (kinds[:, at] == np.arange(size + 1)[:, None]) * 1.0
                rest, seen = rest + shifts[at][kinds[:, at]], belongs @ said
                trust = seen / (seen + variance / spreads[at])
                shifts[at] = trust * (belongs @ (said * rest)) / np.maximum(seen, 1e-300)
                rest, spent = rest - shifts[at][kinds[:, at]], spent + float(trust.sum())
                spreads[at] = float(np.sum(shifts[at] ** 2) / max(trust.sum(), 1e-9)) + 1e-6 * variance
                doubts[at] = spreads[at] * (1 - trust.mean(axis=1))
            variance = float(np.sum(said * rest**2)) / max(points - spent, points / 4) + 1e-12
        if usual is not None:
            noise = np.sum(said * (rows - common) ** 2) / points / counts
            signal = max(float(np.mean(((common - usual) ** 2 - noise)[said.any(axis=0)] if said.any() else 0)), 0)
            common = usual + (common - usual) * signal / (signal + noise + 1e-300)
        return cls(common, tuple(shifts), tuple(doubts), np.array(variance))

    def at(self, kinds: IntArray) -> FloatArray:
        return sum((shift[kind] for shift, kind in zip(self.shifts, kinds, strict=True)), self.common)

    def variance_at(self, kinds: IntArray) -> float:
        """Of a new series around `at`."""
        return float(self.variance + sum(doubt[kind] for doubt, kind in zip(self.doubts, kinds, strict=True)))

    def to_arrays(self) -> Arrays:
        by_attribute = {"shifts": self.shifts, "doubts": self.doubts}
        parts = {f"{name}{at}": array for name, arrays in by_attribute.items() for at, array in enumerate(arrays)}
        return {"common": self.common, "variance": self.variance, **parts}

    @classmethod
    def from_arrays(cls, arrays: Arrays, attributes: int) -> Self:
        shifts, doubts = (tuple(arrays[f"{name}{at}"] for at in range(attributes)) for name in ("shifts", "doubts"))
        return cls(arrays["common"], shifts, doubts, arrays["variance"])
