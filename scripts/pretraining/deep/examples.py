"""The rows that the network learns from: an origin, a few of its steps, and what then happened."""

from collections.abc import Iterator

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.inputs import ALL_ORIGIN_INPUTS, STEP_INPUTS, inputs_at
from chordcast.pool.deep.trace import COUNT, LOWEST, ROUGHNESS, TOTAL, Cycles, trace_of
from scripts.pretraining.deep.corpus import Corpus
from scripts.pretraining.deep.generated import Drawn, drawn_series
from scripts.pretraining.deep.shapes import Dice

STEPS = 6  # of each origin
PARTS = ALL_ORIGIN_INPUTS, STEPS * STEP_INPUTS, STEPS * 3  # of a row; a step's answer is its actual, floor and weight
# The shares of the origins, by a series' family and whether it is monthly or coarser. More real series score worse.
SHARES = {
    **{("real", False): 0.05, ("business", False): 0.37, ("textbook", False): 0.06, ("total", False): 0.06},
    **{("real", True): 0.12, ("business", True): 0.09, ("textbook", True): 0.07, ("total", True): 0.04},
    ("nature", False): 0.14,
}
_AFTER_AN_ONSET = 0.3
_BLOCK = 2048


def blocks(corpus: Corpus, dice: Dice) -> Iterator[FloatArray]:
    """New rows without end, some thousands at a time."""
    while True:
        yield np.concatenate([rows for kind, share in SHARES.items() for rows in _of_kind(corpus, dice, *kind, share)])


def _of_kind(corpus: Corpus, dice: Dice, family: str, is_coarse: bool, share: float) -> Iterator[FloatArray]:
    made, is_real = 0, family == "real"
    while made < share * _BLOCK:
        drawn = corpus.draw(dice, is_coarse) if is_real else drawn_series(dice, is_coarse, family)
        yield (rows := _rows_of(dice, drawn, is_real, is_coarse))
        made += len(rows)


def _rows_of(dice: Dice, drawn: Drawn, is_real: bool, is_coarse: bool) -> FloatArray:
    y, cycles, _ = drawn
    # Yearly data that is only numbered doesn't show its frequency.
    trace = trace_of(y, cycles._replace(months=0) if cycles.short == 1 and dice.chance(0.5) else cycles)
    origins = _origins(dice, drawn, is_real)
    origins = origins[trace.tallies[origins, COUNT] > 0]
    origins = origins[(trace.tallies[origins, ROUGHNESS] > 0) | (trace.tallies[origins, TOTAL] != 0)]
    if not len(origins):
        return np.empty((0, sum(PARTS)), np.float16)
    horizons = np.minimum([_horizon(dice, cycles) for _ in origins], len(y) - origins)
    spread = (np.arange(STEPS) + dice.random.random((len(origins), STEPS))) / STEPS
    steps = 1 + (horizons[:, None] * spread ** (1 if is_coarse else 1.25)).astype(int)
    inputs = inputs_at(trace, origins, steps)
    actuals = (y[origins[:, None] + steps - 1] - inputs.starts) / inputs.units
    floors = np.where(trace.tallies[origins, LOWEST, None] >= 0, -inputs.starts / inputs.units, -np.inf)
    # A series' restless spells cost its user more than its calm ones.
    sizes = inputs.units.mean(axis=1, keepdims=True)
    weights = np.isfinite(actuals) * inputs.units / sizes * np.sqrt(sizes / np.median(sizes)).clip(0.4, 2.5)
    answers = np.stack([np.nan_to_num(actuals).clip(-1e4, 1e4), floors.clip(-2e4, 2e4), weights], axis=-1)
    rows = np.hstack(
        [part.reshape(len(origins), -1) for part in (inputs.origins, inputs.steps, answers)], dtype=np.float16
    )
    return rows[weights.any(axis=1) & np.isfinite(rows).all(axis=1)]


def _origins(dice: Dice, drawn: Drawn, is_real: bool) -> IntArray:
    """Late ones more often, one after a short history, and some soon after a behaviour has begun."""
    (y, cycles, onsets), random = drawn, dice.random
    block = max(cycles.short, 4)
    if cycles.months and is_real:
        memory, latest = max(5 * cycles.short, 12), len(y) - min(max(cycles.short, 3), len(y) // 2)
        return latest - (-memory * np.log1p(random.random(3) * np.expm1(-max(latest - 3, 1) / memory))).astype(int)
    count = min(max(len(y) // (2 * block), 6), 32)
    origins = (len(y) * random.random(count) ** 0.6).astype(int)
    origins[0] = dice.size(1, 8 * block)
    if onsets:
        later = random.choice(onsets, count) + 1 + random.gamma(2, block * 0.2 * 20 ** random.random(count)).astype(int)
        origins = np.where(random.random(count) < _AFTER_AN_ONSET, later, origins)
    return origins[origins < len(y)]


def _horizon(dice: Dice, cycles: Cycles) -> int:
    if cycles.months:
        return int(max(4 + 1.2 * cycles.short, 6) * (dice.size(1.5, 5) if dice.chance(0.12) else dice.size(0.8, 1.4)))
    if dice.chance(0.05):
        return int(dice.size(10, max(1.5 * cycles.long, 200)))
    if cycles.short <= 7:
        return int(dice.size(6, 55) if cycles.short == 1 else dice.size(10, 90))
    return int(cycles.short * (1, 1, 2, 2, 3, 7)[dice.whole(0, 5)])
