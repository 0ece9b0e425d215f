"""Made-up monthly, quarterly and yearly signals, in logs: growth that persists, business cycles and seasons."""

import numpy as np
from scipy.signal import lfilter

from chordcast.arrays import FloatArray
from chordcast.pool.deep.trace import Cycles
from scripts.pretraining.deep.shapes import Dice, fading


def economic_signal(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    year = max(cycles.short, 1.5)
    volatility = np.exp(dice.wander(count, year * dice.size(0.5, 8)).clip(-3, 3) * dice.between(0, 0.6))
    usual = dice.between(-0.7, 1.3) * dice.size(0.003, 0.15) * dice.chance(0.7)
    growth = usual + dice.wander(count, year * dice.size(0.3, 15)) * dice.size(0.003, 0.1) * dice.chance(0.65)
    shocks = dice.noise(count) * volatility * dice.size(0.004, 0.2) / np.sqrt(year) * dice.chance(0.8)
    shocks = lfilter([1], [1, -dice.between(-0.2, 0.7)], shocks)
    signal = np.cumsum(growth) / year + fading(shocks, year * dice.size(0.5, 200))
    if dice.chance(0.3):  # Recessions come fast and heal slowly.
        blows = dice.events(count, count / year / dice.size(5, 15)) * dice.random.exponential(1, count)
        slumps = fading(fading(blows, length := year * dice.size(0.1, 0.8)), year * dice.size(1, 8)) / (1 + length)
        signal += slumps * dice.size(0.02, 0.5) * (1 if dice.chance(0.3) else -1)
    if cycles.short > 1 and dice.chance(0.6):
        phases = np.arange(count) % cycles.short
        season = dice.curve(cycles.short)[phases] * (1 + dice.wander(count, 5 * year) * dice.size(0.01, 0.3))
        season += dice.curve(cycles.short)[phases] * dice.wander(count, 8 * year) * dice.size(0.01, 0.4)
        signal += season * dice.size(0.01, 0.8)
    return signal - signal.mean()
