"""Real series for pretraining, and variations of them.

They are the long tables in the folder CHORDCAST_PRETRAINING_CORPUS (default: ../shared/field/corpus), whose names end
in their frequency, and the training parts of M3 and M4.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from chordcast.arrays import FloatArray
from chordcast.pool.deep.trace import Cycles
from scripts.benchmarks.datasets import DATA, M4, load
from scripts.pretraining.deep.behaviours import drawn_behaviours
from scripts.pretraining.deep.generated import (
    DAILY,
    HOURLY,
    MONTHLY,
    QUARTERLY,
    WEEKDAYS,
    WEEKLY,
    YEARLY,
    Drawn,
    with_mishaps,
)
from scripts.pretraining.deep.shapes import Dice

FOLDER = Path(os.environ.get("CHORDCAST_PRETRAINING_CORPUS", DATA.parent / "field" / "corpus"))
_COMPETITIONS = {
    "m4_yearly": (YEARLY, 0.3),
    "m3-yearly": (YEARLY, 0.012),
    "m4_quarterly": (QUARTERLY, 0.39),
    "m3-quarterly": (QUARTERLY, 0.015),
    "m4_monthly_subset": (MONTHLY, 0.15),
    "m4_monthly_short": (MONTHLY, 0.08),
    "m3-monthly": (MONTHLY, 0.053),
}
_KEPT_BACK = 20  # one series in so many is never learned from, so that runs can be compared on it
_CYCLES = {"hourly": HOURLY, "daily": DAILY, "weekdays": WEEKDAYS, "weekly": WEEKLY}


class Corpus:
    def __init__(self, holds_out: bool = True) -> None:
        """With `holds_out`, the training parts lack their last horizon, from which the meta-learner learns."""
        self.groups: list[tuple[list[FloatArray], Cycles]] = []
        for path in [*sorted(FOLDER.glob("*.parquet")), *sorted(DATA.glob("m4_[hdw]*_train.parquet"))]:
            cycles = next(cycles for name, cycles in _CYCLES.items() if name in path.name)
            stop = -M4[path.stem.removesuffix("_train")][0] if holds_out and path.parent == DATA else None
            self._add([y.to_numpy(float)[:stop] for _, y in pd.read_parquet(path).groupby("unique_id").y], cycles)
        shares = np.array([min(sum(map(len, series)), 300_000) for series, _ in self.groups]) ** 0.55
        self.shares = shares / shares.sum()
        self.coarse = [(_training_parts(name, holds_out), cycles) for name, (cycles, _) in _COMPETITIONS.items()]

    def _add(self, series: list[FloatArray], cycles: Cycles) -> None:
        if not series:
            return
        self.groups.append((series, cycles))
        if cycles.short > 1:
            coarser = [_totals(y, cycles.short) for y in series if len(y) > 200 * cycles.short]
            self._add(coarser, DAILY if cycles == HOURLY else WEEKLY)

    def draw(self, dice: Dice, is_coarse: bool) -> Drawn:
        y, cycles = self._coarse(dice) if is_coarse else self._fine(dice)
        if not dice.chance(0.03 if is_coarse else 0.1):
            return Drawn(y, cycles, [])
        factor, onsets = drawn_behaviours(dice, max(cycles.short, 4), len(y))
        return Drawn(y * factor, cycles, onsets)

    def _coarse(self, dice: Dice) -> tuple[FloatArray, Cycles]:
        shares = [share for _, share in _COMPETITIONS.values()]
        series, cycles = self.coarse[dice.random.choice(len(shares), p=shares)]
        y = series[dice.whole(0, len(series) - 1)]
        y = y[dice.whole(0, len(y) - 6) :] if dice.chance(0.2) else y
        return y / y.mean(), cycles

    def _fine(self, dice: Dice) -> tuple[FloatArray, Cycles]:
        """A stretch of a real series, more often than not changed so that it can't be learned by heart."""
        cycles, y = self._stretch(dice, dice.random.choice(len(self.groups), p=self.shares))
        size = np.nanmean(np.abs(y)) if np.isfinite(y).any() else 0
        if not size:
            return self._fine(dice)
        y = y / size
        if dice.chance(0.25):
            alike = self.shares * [other == cycles for _, other in self.groups]
            other = self._stretch(dice, dice.random.choice(len(self.groups), p=alike / alike.sum()))[1][: len(y)]
            if np.nansum(np.abs(other)):
                y = y[: len(other)] + other / np.nanmean(np.abs(other)) * dice.size(0.1, 1)
        if cycles == HOURLY and dice.chance(0.2):
            y, cycles = _at_another_pace(dice, y)
        if dice.chance(0.3):
            y = y * np.exp(dice.wander(len(y), max(cycles.short, 3) * dice.size(3, 100)) * dice.size(0.01, 0.2))
        if cycles == DAILY and dice.chance(0.3):
            y = y * np.exp(dice.curve(7)[np.arange(len(y)) % 7] * dice.size(0.03, 0.5))
        if dice.chance(0.2):
            y = np.sign(y) * np.abs(y) ** dice.size(0.5, 2)
        if dice.chance(0.15):
            counts = dice.random.poisson(np.nan_to_num(y).clip(0, 1e4) * dice.size(0.3, 500))
            y = np.where(np.isnan(y), np.nan, counts)
        elif dice.chance(0.2):
            y = y * np.exp(dice.noise(len(y)) * dice.size(0.005, 0.15))
        return with_mishaps(dice, cycles, y) if dice.chance(0.2) else y, cycles

    def _stretch(self, dice: Dice, group: int) -> tuple[Cycles, FloatArray]:
        series, cycles = self.groups[group]
        y = series[dice.whole(0, len(series) - 1)]
        length = min(len(y), int(cycles.long * (dice.between(4, 20) if cycles == HOURLY else dice.between(1.5, 9))))
        start = dice.whole(0, len(y) - length)
        return cycles, y[start : start + length]


def _training_parts(name: str, holds_out: bool) -> list[FloatArray]:
    dataset = load(name)
    parts = (
        dataset.train.series(index)[: -dataset.horizon if holds_out else None] for index in range(len(dataset.train))
    )
    return [y for index, y in enumerate([y for y in parts if len(y) >= 6]) if index % _KEPT_BACK]


def _totals(y: FloatArray, size: int) -> FloatArray:
    return y[: len(y) // size * size].reshape(-1, size).mean(axis=1)


def _at_another_pace(dice: Dice, y: FloatArray) -> tuple[FloatArray, Cycles]:
    if dice.chance(0.25):
        hours = dice.random.choice([2, 3, 4, 6])
        return _totals(y, hours), Cycles(24 // hours, 168 / hours)
    parts = dice.random.choice([2, 2, 2, 4])
    finer = np.interp(np.arange(len(y) * parts) / parts, np.arange(len(y)), y)
    finer = np.convolve(finer, [0.25, 0.5, 0.25], "valid")
    return finer * (1 + dice.wander(len(finer), 1.5) * dice.size(0.003, 0.05)), Cycles(24 * parts, 168.0 * parts)
