"""A forecast distribution on its way out, as each step of preparation is undone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.distributions import mean_of_quantiles

_MEDIAN, _DEVIATIONS = np.array([0.5]), np.array([0.1587, 0.5, 0.8413])
_LEAST_CHANCE, _FADING = 1e-3, 0.4  # the share of a doubted tail over which the doubt fades


@dataclass(frozen=True)
class Distribution:
    """Quantiles and paths are computed when they are asked for."""

    point: FloatArray  # (horizon,) the method's own forecast
    quantiles: Callable[[FloatArray], FloatArray]  # (P,) ascending probabilities to (P, horizon), uncrossed
    paths: Callable[[], FloatArray]  # (paths, horizon)
    expected: FloatArray | None = None  # the mean, where it is known without adding up the quantiles

    @cached_property
    def mean(self) -> FloatArray:
        return mean_of_quantiles(self.quantiles) if self.expected is None else self.expected

    @cached_property
    def median(self) -> FloatArray:
        median: FloatArray = self.quantiles(_MEDIAN)[0]
        return median

    def stretched(self, factors: FloatArray | float, added: FloatArray | float = 0.0) -> Self:
        """With each step's spread around its median multiplied, and then a further standard deviation added."""

        found: list[FloatArray] = []

        def centre_and_stretch() -> list[FloatArray]:
            if not found:
                lower, median, upper = self.quantiles(_DEVIATIONS)
                spread = (upper - lower) / 2
                extra = np.divide(added, spread, out=np.zeros(len(spread)), where=spread > 0)
                found.extend([median, np.hypot(factors, extra)])
            return found

        def change(values: FloatArray) -> FloatArray:
            median, stretch = centre_and_stretch()
            return median + stretch * (values - median)

        return type(self)(
            self.point,
            lambda probabilities: change(self.quantiles(probabilities)),
            lambda: change(self.paths()),
            self.expected,
        )

    def doubting(self, taken: FloatArray, chance: FloatArray | float) -> Self:
        """Where each step owes `taken` to a pattern that may be none, the far tail goes without it, by that chance."""
        if not np.any(np.asarray(chance) > _LEAST_CHANCE):
            return self

        def doubted(values: FloatArray, probabilities: FloatArray) -> FloatArray:
            tails = np.where(taken > 0, probabilities, 1 - probabilities)
            return values - taken * np.clip((1 - tails / np.maximum(chance, _LEAST_CHANCE)) / _FADING, 0, 1)

        def paths() -> FloatArray:
            drawn = self.paths()
            return doubted(drawn, (drawn.argsort(axis=0).argsort(axis=0) + 0.5) / len(drawn))

        return replace(self, quantiles=lambda each: doubted(self.quantiles(each), each[:, None]), paths=paths)

    def mapped(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        """`change` works on the last axis of any array, and keeps the order of the values at each step."""
        return type(self)(
            change(self.point),
            lambda probabilities: change(self.quantiles(probabilities)),
            lambda: change(self.paths()),
            None if self.expected is None else change(self.expected),
        )
