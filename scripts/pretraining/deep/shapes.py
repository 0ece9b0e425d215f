"""The parts from which series are generated."""

import numpy as np
from scipy.signal import lfilter

from chordcast.arrays import FloatArray


class Dice:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.random.random()

    def size(self, low: float, high: float) -> float:
        """Uniform on a log scale."""
        return low * (high / low) ** self.random.random()

    def whole(self, low: int, high: int) -> int:
        """Ends included."""
        return low + int((high - low + 1) * self.random.random())

    def noise(self, count: int) -> FloatArray:
        """Of about unit size, and half of the time with heavy tails."""
        values = self.random.standard_normal(count)
        if self.chance(0.5):
            values *= np.where(self.random.random(count) < self.size(0.005, 0.15), self.size(2, 5), 0.9)
        return values

    def wander(self, count: int, memory: float, smooth: bool = False) -> FloatArray:
        """A stationary walk of about unit size that forgets over `memory` points."""
        if memory > 40 and (smooth or self.chance(0.5)):
            stride = memory / 8
            knots = self.wander(int(count / stride) + 2, 8, smooth)
            return np.interp(np.arange(count) / stride, np.arange(len(knots)), knots)
        kept, shocks = np.exp(-1 / memory), self.noise(count)
        shocks[0] /= np.sqrt(1 - kept**2)
        values = lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks)
        if smooth:
            kept = np.exp(-1 / (memory * self.between(0.1, 0.6)))
            values = lfilter([1 - kept], [1, -kept], values)
        return values

    def events(self, count: int, expected: float) -> FloatArray:
        """Ones at about `expected` random places."""
        marks = np.zeros(count)
        marks[self.random.integers(0, count, self.random.poisson(min(expected, count)))] = 1
        return marks

    def regimes(self, count: int, changes: float, states: int = 0) -> FloatArray:
        """A level that jumps now and then: onward, or among a few states."""
        spell = np.cumsum(self.events(count, changes)).astype(int)
        if states:
            return self.random.standard_normal(states)[self.random.integers(0, states, spell[-1] + 1)][spell]
        return np.cumsum(self.random.standard_normal(spell[-1] + 1))[spell]

    def curve(self, points: int) -> FloatArray:
        """One cycle, with mean 0 and unit size: waves, peaks, a plateau, or no order at all."""
        phase, kind = np.arange(points) / points, self.random.random()
        if points <= 7 and kind < 0.5:
            values = self.random.standard_normal(points) * self.between(0.05, 0.4)
            values[-2:] += self.random.choice([-1, 1]) * self.random.uniform(0.5, 1.3, 2)
            values = np.roll(values, self.whole(0, points))
        elif points <= 7 or kind < 0.05:
            values = self.random.standard_normal(points)
        elif kind < 0.5:
            orders = np.arange(1, min(int(self.size(1, 14)), points // 2) + 1)
            sizes = self.random.standard_normal(len(orders)) / orders ** self.between(0.6, 2)
            values = sizes @ np.cos(2 * np.pi * (orders[:, None] * phase + self.random.random((len(orders), 1))))
        else:
            opening = np.cos(2 * np.pi * (phase - self.random.random())) + self.between(-0.4, 0.8)
            values = np.tanh(opening * self.size(1, 12)) * self.between(0, 1)
            for _ in range(self.whole(1, 4)):
                apart = (phase - self.random.random() + 0.5) % 1 - 0.5
                values += np.exp(-((apart / self.size(0.015, 0.15)) ** 2)) * self.between(-0.4, 1.6)
        return (values - values.mean()) / (values.std() + 1e-9)


def around(curve: FloatArray, phases: FloatArray) -> FloatArray:
    """A cycle read at `phases`, which count whole turns."""
    position = phases % 1 * len(curve)
    below = position.astype(int)
    closed = np.append(curve, curve[:2])
    return closed[below] + (position - below) * (closed[below + 1] - closed[below])


def fading(marks: FloatArray, memory: float) -> FloatArray:
    return lfilter([1], [1, -np.exp(-1 / memory)], marks)


def lasting(marks: FloatArray, length: int) -> FloatArray:
    totals = np.cumsum(marks)
    totals[length:] -= totals[:-length].copy()
    return totals
