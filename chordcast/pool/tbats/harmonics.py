"""Which harmonics a season may have, and a first guess at how many it needs."""

import functools
import math

import numpy as np

from chordcast.arrays import FloatArray, IntArray, Seasons

MOST_HARMONICS = 14
"""For each season. A fit's cost grows with their number."""


@functools.lru_cache(maxsize=64)
def available_frequencies(seasons: Seasons) -> tuple[tuple[float, ...], ...]:
    """Cycles per step for each season, leaving out those of a shorter season that divides it."""
    available = []
    for index, season in enumerate(seasons):
        frequencies = (order / season for order in range(1, min(int(season / 2), 10 * MOST_HARMONICS) + 1))
        own = [each for each in frequencies if not any(_is_whole(each * shorter) for shorter in seasons[:index])]
        available.append(tuple(own[:MOST_HARMONICS]))
    return tuple(available)


@functools.lru_cache(maxsize=1024)
def harmonic_table(seasons: Seasons, counts: tuple[int, ...]) -> tuple[FloatArray, IntArray, int]:
    """Each harmonic's (cosine, sine), its season's index, and the number of free seasonal states."""
    chosen = [each for own, count in zip(available_frequencies(seasons), counts, strict=True) for each in own[:count]]
    # The harmonic that alternates in sign has no quadrature part, and rounding must not give it one.
    rotations = [(math.cos(math.tau * each), 0.0 if each == 0.5 else math.sin(math.tau * each)) for each in chosen]
    owners = [index for index, count in enumerate(counts) for _ in range(count)]
    return np.array(rotations).reshape(-1, 2), np.array(owners, dtype=np.int64), 2 * len(chosen) - chosen.count(0.5)


def first_counts(z: FloatArray, seasons: Seasons) -> tuple[int, ...]:
    """The counts with the least AIC for fixed waves in the differenced series, whose waves are nearly orthogonal."""
    changes = z[1:] - z[:-1]
    changes = changes - changes.mean()
    n, unexplained, counts = len(changes), float((changes * changes).sum()), []
    floor = 1e-3 * unexplained + 1e-300
    for own in available_frequencies(seasons):
        frequencies = np.array(own)
        states = np.where(frequencies == 0.5, 1, 2)
        amplitudes = (np.exp(1j * math.tau * frequencies[:, None] * np.arange(n)) * changes).sum(axis=1)
        left = np.maximum(unexplained - np.cumsum(states * np.abs(amplitudes) ** 2 / n), floor)
        count = int(np.argmin(n * np.log(left) + 2 * np.cumsum(states))) + 1 if own else 0
        unexplained = float(left[count - 1]) if own else unexplained
        counts.append(count)
    return tuple(counts)


def _is_whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-9
