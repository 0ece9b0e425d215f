"""A genetic search over mixture autoregressions for a series with given feature values."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, Seasons
from chordcast.features.registry import feature_vector
from chordcast.reference.gratis.mixtures import (
    COEFFICIENT_SPREAD,
    MOST_COMPONENTS,
    Component,
    Mixture,
    draw_component,
    draw_mixture,
    draw_series,
    periods_of,
    simulate,
)

_CLOSE_ENOUGH = 0.05
"""The search ends when every feature is within this many of its spreads among random series."""

_POPULATION, _SURVIVORS, _GENERATIONS = 30, 8, 40
_SPREAD_SAMPLE = 100


class _Candidate(NamedTuple):
    distance: float
    mixtures: tuple[Mixture, ...]
    noise_seed: int
    values: FloatArray


class FeatureSearch:
    """Looks for series of given seasons whose features are near a target."""

    def __init__(self, target: Mapping[str, float], seasons: Seasons, typical_length: int) -> None:
        self.names = tuple(sorted(target))
        self.wanted = np.array([target[name] for name in self.names], dtype=np.float64)
        self._seasons = seasons
        generator = np.random.default_rng(0)
        draws = (draw_series(seasons, typical_length, generator) for _ in range(_SPREAD_SAMPLE))
        sample = np.ma.masked_invalid([feature_vector(y, seasons, self.names) for y in draws])
        self.undefined = [name for name, count in zip(self.names, sample.count(axis=0), strict=True) if not count]
        self._spreads = np.where(sample.std(axis=0).filled(0) > 0, sample.std(axis=0).filled(0), 1.0)

    def misses(self, y: FloatArray) -> FloatArray:
        """Each feature's distance from its target, in spreads."""
        gaps = np.abs(feature_vector(y, self._seasons, self.names) - self.wanted) / self._spreads
        return np.where(np.isnan(gaps), 1e6, gaps)

    def find(self, length: int, generator: np.random.Generator) -> FloatArray:
        """The nearest series found within a fixed number of generations."""
        population: list[_Candidate] = []
        while len(population) < _POPULATION:
            mixtures = tuple(draw_mixture(period, generator) for period in periods_of(self._seasons))
            population += self._tried(mixtures, int(generator.integers(2**63)), length)
        for _ in range(_GENERATIONS):
            population = sorted(population, key=lambda candidate: candidate.distance)[:_SURVIVORS]
            if population[0].distance < _CLOSE_ENOUGH:
                break
            for first, second in generator.integers(_SURVIVORS, size=(_POPULATION - _SURVIVORS, 2)):
                population += self._child(population[first], population[second], length, generator)
        return min(population, key=lambda candidate: candidate.distance).values

    def _child(
        self, first: _Candidate, second: _Candidate, length: int, generator: np.random.Generator
    ) -> list[_Candidate]:
        pairs = zip(first.mixtures, second.mixtures, strict=True)
        mixtures = tuple(_mutated(_crossed(mine, theirs, generator), generator) for mine, theirs in pairs)
        # Mostly keeping the parent's noise makes a small change in the model a small change in the features.
        noise_seed = first.noise_seed if generator.random() < 0.8 else int(generator.integers(2**63))
        return self._tried(mixtures, noise_seed, length)

    def _tried(self, mixtures: tuple[Mixture, ...], noise_seed: int, length: int) -> list[_Candidate]:
        """The candidate, or nothing if it explodes."""
        noise, values = np.random.default_rng(noise_seed), np.zeros(length)
        for mixture in mixtures:
            if (part := simulate(mixture, length, noise)) is None:
                return []
            values += part
        return [_Candidate(float(np.linalg.norm(self.misses(values))), mixtures, noise_seed, values)]


def _crossed(first: Mixture, second: Mixture, generator: np.random.Generator) -> Mixture:
    if generator.random() < 0.7:
        return first
    both = first.components + second.components
    count = int(generator.integers(1, min(len(both), MOST_COMPONENTS) + 1))
    return first._replace(components=tuple(both[index] for index in generator.permutation(len(both))[:count]))


def _mutated(mixture: Mixture, generator: np.random.Generator) -> Mixture:
    size = 10 ** generator.uniform(-1.5, 0)
    components = tuple(
        draw_component(mixture.period, generator) if generator.random() < 0.1 else _nudged(component, size, generator)
        for component in mixture.components
    )
    return Mixture(mixture.period, components, mixture.share * generator.lognormal(0, size))


def _nudged(component: Component, size: float, generator: np.random.Generator) -> Component:
    nudged = component._replace(
        ar=generator.normal(component.ar, size * COEFFICIENT_SPREAD),
        seasonal_ar=generator.normal(component.seasonal_ar, size * COEFFICIENT_SPREAD),
        sigma=component.sigma * generator.lognormal(0, size),
        weight=component.weight * generator.lognormal(0, size),
    )
    return nudged if nudged.is_stationary else component
