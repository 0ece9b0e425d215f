"""Generated series with the traits that M3 and M4 are short of: strong short seasons, noise, shifts and decline."""

import numpy as np
from scipy.signal import lfilter

from chordcast.arrays import FloatArray


def structural_series(length: int, periods: tuple[int, ...], random: np.random.Generator) -> FloatArray:
    """A wandering level and slope, evolving seasons and correlated noise, each of a random size."""

    def size(low: float, high: float, chance: float = 1.0) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high)))) * (random.random() < chance)

    def shocks() -> FloatArray:
        return random.standard_t(random.choice([3, 6, 30]), length)

    slope = lfilter([1], [1, -random.uniform(0.7, 0.995)], shocks() * size(0.002, 0.15, 0.5))
    slope += random.normal() * size(0.005, 0.5, 0.6)
    jumps = (random.random(length) < 1 / size(30, 300)) * random.normal(size=length) * size(1, 8, 0.3)
    level = np.cumsum(slope + jumps) + lfilter([1], [1, -random.choice([1, 1, 0.97])], shocks() * size(0.02, 2, 0.8))
    noise = lfilter([1], [1, -random.choice([0, 0, random.uniform(-0.3, 0.9)])], shocks() * size(0.2, 1.5, 0.9))
    spikes = (random.random(length) < 0.02) * random.normal(size=length) * size(3, 12, 0.25)
    seasons = sum(_season(length, period, random) * size(0.3, 15, 0.85) for period in periods)
    signal = level + noise + spikes + seasons + random.normal(size=length) * 0.05
    signal = (signal - signal.mean()) / signal.std()
    if random.random() < 0.6:
        return np.exp(signal * size(0.05, 0.6))
    return signal + (size(0.2, 30) - signal.min() if random.random() < 0.9 else random.normal())


def _season(length: int, period: int, random: np.random.Generator) -> FloatArray:
    cycles = length // period + 1
    decay = np.arange(1, period // 2 + 1) ** -random.uniform(0, 2)

    def shapes(count: int) -> FloatArray:
        waves = (random.normal(size=(count, len(decay))) + 1j * random.normal(size=(count, len(decay)))) * decay
        drawn = np.fft.irfft(np.hstack([np.zeros((count, 1)), waves]), period)
        return drawn / drawn.std()

    drifting = np.cumsum(shapes(cycles), axis=0) * random.choice([0, 0.02, 0.05, 0.15])
    return (shapes(1) + drifting).ravel()[:length]
