"""Series from the textbook's own models, which the network should forecast as well as those models do."""

import numpy as np
from scipy.signal import lfilter

from chordcast.arrays import FloatArray
from chordcast.pool.deep.trace import Cycles
from scripts.pretraining.deep.shapes import Dice, around


def textbook_series(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """In its own units or in logs. One that falls may reach zero, and stays there."""
    model = (_random_walk, _arima, _arima, _smoothing, _smoothing, _lines, _waves)[dice.whole(0, 6)]
    y = model(dice, cycles, count)
    if model in (_random_walk, _lines) and cycles.short > 1 and dice.chance(0.4):
        y += dice.curve(cycles.short)[np.arange(count) % cycles.short] * dice.size(0.3, 8)
    y, kind = (y - y.min()) / (np.ptp(y) + 1e-9), dice.random.random()
    if kind < 0.3:
        return np.exp(y * dice.size(0.1, 4))
    if kind < 0.4:
        return y - dice.between(0, 1)
    return np.maximum(y - dice.between(0, 0.3), 0) if kind < 0.48 else y + dice.size(0.05, 10)


def _shocks(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    restlessness = dice.wander(count, max(cycles.short, 3) * dice.size(1, 30)).clip(-3, 3)
    return dice.noise(count) * np.exp(restlessness * dice.between(0, 0.6) * dice.chance(0.4))


def _random_walk(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    drift = dice.between(-0.6, 1) * dice.size(0.1, 8) / np.sqrt(min(count, 100)) * dice.chance(0.4)
    moves = _shocks(dice, cycles, count) + drift
    if dice.chance(0.15):  # like a list price or a policy rate, which mostly stays as it is
        moves *= dice.wander(count, dice.size(0.3, 10)) > dice.between(0, 1.5)
    return np.cumsum(moves) + dice.noise(count) * dice.size(0.1, 3) * dice.chance(0.4)


def _arima(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    block = max(cycles.short, 4)
    y = _shocks(dice, cycles, count + 5 * block)
    for _ in range(dice.whole(0, 2)):
        y = lfilter([1, dice.between(-0.9, 0.9)], [1, -np.tanh(dice.between(-0.5, 2))], y)
    if dice.chance(0.25):  # a cycle whose length varies
        kept, turn = 1 - dice.size(0.01, 0.3), 2 * np.pi / dice.size(3, 10 * block)
        y = lfilter([1], [1, -2 * kept * np.cos(turn), kept**2], y)
    if cycles.short > 1 and dice.chance(0.7):
        kept, rounds = 1 if dice.chance(0.5) else dice.between(0.3, 1), -(-len(y) // cycles.short)
        by_cycle = np.resize(y, (rounds, cycles.short))
        by_cycle = lfilter([1, -kept * dice.between(0.3, 0.98)], [1, -kept], by_cycle, axis=0)
        season = dice.curve(cycles.short) * y.std() * dice.size(0.3, 10) * dice.chance(0.8)
        y = (by_cycle + season).ravel()[: len(y)]
    y = y[-count:]
    return np.cumsum(y) if dice.chance(0.5 if cycles.months else 0.2) else y


def _smoothing(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Level, damped trend and seasons, each with shocks of its own, under noise."""
    pace = 1 / np.sqrt(max(cycles.short / 4, 1))
    slope = lfilter([1], [1, dice.size(0.003, 0.3) - 1], dice.noise(count)) * dice.size(0.003, 0.5) * pace**2
    slope = (slope + dice.between(-0.5, 1) * dice.size(0.02, 1) * pace**2) * dice.chance(0.6 if cycles.months else 0.3)
    y = np.cumsum(slope + _shocks(dice, cycles, count) * dice.size(0.03, 2) * pace) + _shocks(dice, cycles, count)
    for period in (cycles.short, cycles.long):
        if period > 1 and dice.chance(0.75):
            points, turns = min(round(period), 170), np.arange(count) / period
            y += around(dice.curve(points), turns) * dice.size(0.5, 12)
            for _ in range(3):
                y += around(dice.curve(points), turns) * dice.wander(count, period * 15) * dice.size(0.05, 2)
    return y


def _lines(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    slope = dice.random.choice([-1, 1]) + dice.regimes(count, dice.size(0.05, 4)) * dice.between(0, 1)
    noise = dice.noise(count) + dice.wander(count, dice.size(1, 30)) * dice.size(0.1, 2) * dice.chance(0.5)
    return np.cumsum(slope) / count * dice.size(2, 200) + noise


def _waves(dice: Dice, cycles: Cycles, count: int) -> FloatArray:
    """Smooth swells at several scales, and waves that keep no calendar."""
    y = dice.noise(count) * dice.size(0.005, 0.5)
    for _ in range(dice.whole(1, 4)):
        length = dice.size(3, max(count / 3, 6))
        part = dice.wander(count, length, True)
        if dice.chance(0.5):
            part = np.sin(2 * np.pi * (np.arange(count) / length + part * dice.size(0.003, 0.3) + dice.between(0, 1)))
        y += part * dice.size(0.2, 1)
    return y
