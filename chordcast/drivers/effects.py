"""What a collection has taught about its drivers, and what that makes of one series."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from chordcast.archive import Arrays
from chordcast.arrays import BoolArray, FloatArray, Json
from chordcast.drivers.closing import closed_by
from chordcast.drivers.design import MOST_NEGATIVE, Design, negative_share
from chordcast.drivers.likeness import Likeness, kinds_of
from chordcast.drivers.occasions import Occasions
from chordcast.drivers.pooling import Pooled
from chordcast.drivers.regression import Nuisance, regress
from chordcast.drivers.terms import Driver, View
from chordcast.series import Series

_LARGEST = 3.5  # in logs, or in a series' units of three standard deviations
_LEAST_STRETCH, _MOST_STRETCH = 0.4, 3.0
_DOUBT_OF_A_STRANGER = 1.0  # of the common effect: a holiday not seen before may be a great one, or hardly kept


@dataclass(frozen=True)
class Estimate:
    """One series' effects over its history and horizon: logs of ratios, or amounts."""

    by_driver: dict[str, FloatArray]
    closed: dict[str, BoolArray]
    stretch: FloatArray  # (horizon,) how noisy each step is beside the history, once the effects are out
    doubt: FloatArray  # (horizon,) the standard deviation of the effects' sum
    surprises: tuple[str, ...]


@dataclass(frozen=True)
class Effects:
    design: Design
    trust: dict[tuple[str, str], float]  # of each driver's groups that are trusted at all
    pooled: Pooled  # over those groups' terms
    likenesses: tuple[Likeness, ...]
    closing: frozenset[tuple[str, str]]
    noise_slopes: tuple[float, float]  # of the log of the noise, on the effects' sum above and below its usual value
    _by_term: list[FloatArray] = field(default_factory=list, init=False, repr=False, compare=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(driver.name for driver in self.design.drivers)

    @property
    def trusted(self) -> tuple[Driver, ...]:
        return tuple(each for each in self.design.drivers if any(name == each.name for name, _ in self.trust))

    def estimate(self, series: Series) -> Estimate:
        design, view, length = self.design, View(series, self.design.clock), len(series)
        closed = closed_by(design, view, self.closing)
        surprises = [said for driver in design.drivers if series.horizon and (said := driver.surprise(view))]
        by_driver: dict[str, FloatArray] = {name: np.zeros(len(series.scale)) for name in self.names}
        if design.is_ratio and negative_share(series) > 3 * MOST_NEGATIVE:
            surprises.append(
                "It is often negative, unlike the other series, so their effects, which are ratios, don't suit it."
            )
        elif self.trust:
            open_series = series.forgetting(np.any(list(closed.values()), axis=0)[:length]) if closed else series
            table, groups, _ = design.terms(view, frozenset(self.trust))
            trust, owners = self._trust_and_owners(groups)
            # The members' level takes up any error in the effects of the recent past.
            recent = table[max(length - 2 * series.horizon, 0) : length]
            ahead = np.multiply(table[length:] - recent.sum(axis=0) / max(len(recent), 1), trust, order="C")
            coefficients, variances, unit = self._posterior(open_series, table, ahead)
            parts = (owners * (coefficients * trust)) @ table.T
            total, doubt = parts.sum(axis=0), unit * np.sqrt(np.maximum(variances, 0))
            by_driver = dict(
                zip(self.names, parts * (unit * _LARGEST / np.maximum(np.abs(total), _LARGEST)), strict=True)
            )
            for driver in design.drivers:
                if isinstance(driver, Occasions):
                    borrowed = by_driver[driver.name] * driver.near_strangers(view)
                    doubt = np.hypot(doubt, _DOUBT_OF_A_STRANGER * borrowed[length:])
            return Estimate(by_driver, closed, self._stretch(total, open_series), doubt, tuple(surprises))
        return Estimate(by_driver, closed, np.ones(series.horizon), np.zeros(series.horizon), tuple(surprises))

    def _trust_and_owners(self, groups: list[tuple[str, str]]) -> tuple[FloatArray, FloatArray]:
        """Each term's trust, and (drivers, terms) of 0 and 1. Every series has the same terms."""
        if not self._by_term:
            owners = [[float(name == owner) for owner, _ in groups] for name in self.names]
            self._by_term[:] = np.array([self.trust[key] for key in groups]), np.array(owners)
        return self._by_term[0], self._by_term[1]

    def _posterior(self, series: Series, table: FloatArray, ahead: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """The coefficients, the variance of the effect of each row of `ahead`, and their unit."""
        from chordcast.numerics.ridge import solve_ridge

        pooled, is_ratio = self.pooled, self.design.is_ratio
        mean, variance = pooled.common, pooled.variance
        if self.likenesses:
            (mean,) = pooled.means(kinds_of(self.likenesses, [series.attributes]))
        found = regress(series, table, Nuisance.of(series, self.design.clock), is_ratio, mean, variance)
        if found is None:
            return mean, (ahead * ahead * variance).sum(axis=1), float(is_ratio)
        (coefficients,) = solve_ridge(found.products, 1 / variance, (found.products[-1, :-1] + mean / variance)[None])
        unsure = solve_ridge(found.products, 1 / (variance + pooled.common_variance), ahead)
        return coefficients, (ahead * unsure).sum(axis=1), 1.0 if is_ratio else found.unit

    def _stretch(self, total: FloatArray, series: Series) -> FloatArray:
        if not any(self.noise_slopes) or not len(past := total[: len(series)][series.observed]):
            return np.ones(series.horizon)
        away = total - np.median(past)
        noise = np.exp(self.noise_slopes[0] * np.maximum(away, 0) + self.noise_slopes[1] * np.maximum(-away, 0))
        usual = noise[: len(series)][series.observed][-max(200, 4 * series.horizon) :].mean()
        return np.clip(noise[len(series) :] / usual, _LEAST_STRETCH, _MOST_STRETCH)

    def state(self) -> tuple[Json, Arrays]:
        content = {
            "design": self.design.to_json(),
            "trust": [[*key, value] for key, value in self.trust.items()],
            "likenesses": [[each.values, each.cuts] for each in self.likenesses],
            "closing": sorted(self.closing),
            "noise_slopes": self.noise_slopes,
        }
        pooled = self.pooled
        arrays = {"common": pooled.common, "variance": pooled.variance, "common_variance": pooled.common_variance}
        return content, arrays | {f"shifts{place}": shift for place, shift in enumerate(pooled.shifts)}

    @classmethod
    def restore(cls, content: Json, arrays: Arrays) -> Self:
        likenesses = tuple(Likeness(tuple(values), tuple(cuts)) for values, cuts in content["likenesses"])
        shifts = tuple(arrays[f"shifts{place}"] for place in range(len(likenesses)))
        return cls(
            Design.from_json(content["design"]),
            {(name, group): value for name, group, value in content["trust"]},
            Pooled(arrays["common"], shifts, arrays["variance"], (), arrays["common_variance"]),
            likenesses,
            frozenset((name, state) for name, state in content["closing"]),
            (content["noise_slopes"][0], content["noise_slopes"][1]),
        )
