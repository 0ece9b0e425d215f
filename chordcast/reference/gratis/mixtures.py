"""Random mixture autoregressions, and the series that they generate.

The number of components, their weights, coefficients and differences follow Talagala (2019, chapter 5, Table 4).
That table is silent on the orders and the noise, whose ranges are those that the gratis package's vignette states.
"""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, Seasons

MOST_COMPONENTS = 5
COEFFICIENT_SPREAD = 0.5
_DIFFERENCE_CHANCE, _SEASONAL_DIFFERENCE_CHANCE = 0.9, 0.4
_HIGHEST_ORDER, _HIGHEST_SEASONAL_ORDER = 3, 2
_NOISE_RANGE = (1.0, 5.0)
_BURN_IN_STEPS, _BURN_IN_SEASONS = 30, 10
_LARGEST_GROWTH = 10
"""Of the steps' size, from the series' first half to its second."""
_LARGEST_STEP = 100
"""In median steps."""


class Component(NamedTuple):
    """A seasonal ARIMA(p,d,0)(P,D,0) process."""

    ar: FloatArray
    seasonal_ar: FloatArray
    differenced: bool
    seasonally_differenced: bool
    sigma: float
    weight: float

    @property
    def is_stationary(self) -> bool:
        """After its differences."""
        return _has_no_unit_root(self.ar.tolist()) and _has_no_unit_root(self.seasonal_ar.tolist())

    def lag_polynomial(self, period: int) -> FloatArray:
        ordinary = np.convolve([1.0, *-self.ar], [1.0, -1.0][: 1 + self.differenced])
        seasonal = np.convolve([1.0, *-self.seasonal_ar], [1.0, -1.0][: 1 + self.seasonally_differenced])
        spaced = np.zeros((len(seasonal) - 1) * period + 1)
        spaced[::period] = seasonal
        return np.convolve(ordinary, spaced)


class Mixture(NamedTuple):
    """Each step follows one component, drawn by weight. A series with several seasons sums one mixture for each."""

    period: int
    components: tuple[Component, ...]
    share: float


def periods_of(seasons: Seasons) -> list[int]:
    return [round(season) for season in seasons] or [1]


def draw_component(period: int, generator: np.random.Generator) -> Component:
    seasonal = period > 1
    return Component(
        _draw_coefficients(int(generator.integers(_HIGHEST_ORDER + 1)), generator),
        _draw_coefficients(int(generator.integers(_HIGHEST_SEASONAL_ORDER + 1)) * seasonal, generator),
        generator.random() < _DIFFERENCE_CHANCE,
        seasonal and generator.random() < _SEASONAL_DIFFERENCE_CHANCE,
        generator.uniform(*_NOISE_RANGE),
        1 - generator.random(),
    )


def draw_mixture(period: int, generator: np.random.Generator, count: int | None = None) -> Mixture:
    count = count or int(generator.integers(1, MOST_COMPONENTS + 1))
    return Mixture(period, tuple(draw_component(period, generator) for _ in range(count)), 1 - generator.random())


def draw_series(seasons: Seasons, length: int, generator: np.random.Generator) -> FloatArray:
    """An explosive draw is replaced by one with as many components, so that their number stays uniform."""
    total = np.zeros(length)
    for period in periods_of(seasons):
        mixture = draw_mixture(period, generator)
        while (part := simulate(mixture, length, generator)) is None:
            mixture = draw_mixture(period, generator, len(mixture.components))
        total += part
    return total


def simulate(mixture: Mixture, length: int, generator: np.random.Generator) -> FloatArray | None:
    """Values with a standard deviation of the mixture's share. None if they explode, as stable components' can."""
    from chordcast.numerics.mixture_autoregression import run_mixture

    steps = _BURN_IN_STEPS + _BURN_IN_SEASONS * mixture.period + length
    polynomials = [component.lag_polynomial(mixture.period) for component in mixture.components]
    table = np.zeros((len(polynomials), max(map(len, polynomials))))
    for row, polynomial in zip(table, polynomials, strict=True):
        row[1 : len(polynomial)] = -polynomial[1:]
    lags = np.flatnonzero(table.any(axis=0))
    weights = np.cumsum([component.weight for component in mixture.components])
    choices = np.searchsorted(weights, generator.random(steps) * weights[-1])
    sigmas = np.array([component.sigma for component in mixture.components])
    values = sigmas[choices] * generator.standard_normal(steps)
    run_mixture(lags, np.ascontiguousarray(table[:, lags]), choices, values)
    if _explodes(values):
        return None
    kept = values[-length:]
    return mixture.share * (kept - kept.mean()) / (kept.std() or 1.0)


def _explodes(values: FloatArray) -> bool:
    with np.errstate(all="ignore"):
        changes = np.abs(np.diff(values))
        half = len(changes) // 2
        steady = changes[half:].mean() < _LARGEST_GROWTH * changes[:half].mean()
        return not (steady and changes.max() < _LARGEST_STEP * np.median(changes))


def _draw_coefficients(order: int, generator: np.random.Generator) -> FloatArray:
    while True:
        coefficients = generator.normal(0, COEFFICIENT_SPREAD, order)
        if _has_no_unit_root(coefficients.tolist()):
            return coefficients


def _has_no_unit_root(coefficients: list[float]) -> bool:
    """The stationary region of an autoregression of order three or less."""
    first, second, third = (*coefficients, 0.0, 0.0, 0.0)[:3]
    return first + second + third < 1 and second - first - third < 1 and abs(second + first * third) < 1 - third**2
