"""The rows that the network learns from: a store in which new ones keep replacing the oldest."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.deep.inputs import STEP_INPUTS, inputs_at
from chordcast.pool.deep.origin_inputs import ORIGIN_INPUTS
from chordcast.pool.deep.trace import COUNT, LOWEST, ROUGHNESS, TOTAL, Cycles, trace_of
from scripts.pretraining.deep.corpus import DAILY, HOURLY, WEEKDAYS, WEEKLY, Corpus
from scripts.pretraining.deep.generated import generated_series
from scripts.pretraining.deep.shapes import Dice

STEPS = 6  # of each origin
_REAL_SHARE = 0.33
_SHARES = {
    DAILY: 0.35,
    HOURLY: 0.23,
    WEEKLY: 0.16,
    WEEKDAYS: 0.025,
    Cycles(6, 313.07): 0.01,
    Cycles(48, 336.0): 0.06,
    Cycles(96, 672.0): 0.025,
    Cycles(144, 1008.0): 0.01,
    Cycles(288, 2016.0): 0.045,
    Cycles(60, 1440.0): 0.01,
    Cycles(12, 84.0): 0.01,
    Cycles(9, 45.0): 0.01,
    Cycles(1, 26.09): 0.01,
    Cycles(1, 0.0): 0.045,
}


class Lessons:
    def __init__(self, capacity: int, seed: int) -> None:
        self.dice, self.corpus, self.made = Dice(np.random.default_rng(seed)), Corpus(), 0
        self.origins = np.empty((capacity, ORIGIN_INPUTS), np.float16)
        self.steps = np.empty((capacity, STEPS, STEP_INPUTS), np.float16)
        self.answers = np.empty((capacity, STEPS, 3), np.float32)  # the actual, the floor and the weight

    def draw(self, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        chosen = self.dice.random.integers(0, min(self.made, len(self.origins)), count)
        return self.origins[chosen], self.steps[chosen], self.answers[chosen]

    def add_series(self) -> None:
        dice = self.dice
        y, cycles = self.corpus.draw(dice) if dice.chance(_REAL_SHARE) else self._generated()
        trace, block = trace_of(y, cycles), max(cycles.short, 4)
        count = min(max(len(y) // (2 * block), 4), 32)
        origins = (len(y) * dice.random.random(count) ** 0.6).astype(int)
        origins[0] = min(dice.size(1, 8 * block), len(y) - 1)
        origins = origins[trace.tallies[origins, COUNT] > 0]
        origins = origins[(trace.tallies[origins, ROUGHNESS] > 0) | (trace.tallies[origins, TOTAL] != 0)]
        horizons = np.minimum([_horizon(dice, cycles) for _ in origins], len(y) - origins)
        spread = (np.arange(STEPS) + dice.random.random((len(origins), STEPS))) / STEPS
        steps = 1 + (horizons[:, None] * spread**1.25).astype(int)
        inputs = inputs_at(trace, origins, steps)
        actuals = (y[origins[:, None] + steps - 1] - inputs.starts) / inputs.units
        floors = np.where(trace.tallies[origins, LOWEST, None] >= 0, -inputs.starts / inputs.units, -np.inf)
        # A series' restless spells cost its user more than its calm ones.
        sizes = inputs.units.mean(axis=1, keepdims=True)
        costs = np.sqrt(sizes / np.median(sizes)).clip(0.4, 2.5) if len(sizes) else sizes
        weights = np.isfinite(actuals) * inputs.units / sizes * costs
        actuals = np.nan_to_num(actuals).clip(-1e4, 1e4)
        answers = np.stack([actuals, floors.clip(-2e4, 2e4), weights], axis=-1)
        kept = np.flatnonzero(weights.any(axis=1) & np.isfinite(answers).all(axis=(1, 2)))
        places = (self.made + np.arange(len(kept))) % len(self.origins)
        self.origins[places], self.steps[places] = inputs.origins[kept], inputs.steps[kept]
        self.answers[places] = answers[kept]
        self.made += len(kept)

    def _generated(self) -> tuple[FloatArray, Cycles]:
        dice = self.dice
        cycles = list(_SHARES)[dice.random.choice(len(_SHARES), p=list(_SHARES.values()))]
        if not cycles.long:
            count = dice.size(30, 900)
        elif cycles.long <= 24 * cycles.short and cycles.short > 1:
            count = min(cycles.long * dice.size(3, 20), 7000)
        else:
            count = cycles.long * dice.size(1.3, 7 if cycles.short > 1 else 12)
        return generated_series(dice, cycles, int(count)), cycles


def _horizon(dice: Dice, cycles: Cycles) -> int:
    if dice.chance(0.05):
        return int(dice.size(10, max(1.5 * cycles.long, 200)))
    if cycles.short <= 7:
        return int(dice.size(6, 55) if cycles.short == 1 else dice.size(10, 90))
    return int(cycles.short * (1, 1, 2, 2, 3, 7)[dice.whole(0, 5)])
