"""Sample paths of one member, of an ensemble, of a combination, and of any forecast that has quantiles."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Forecast
from chordcast.seeds import stable_seed

_FEWEST_RESIDUALS = 4
_NORMAL_GRID = np.linspace(-4, 4, 65)
_PROBABILITY_GRID = np.array([NormalDist().cdf(z) for z in _NORMAL_GRID])


@dataclass(frozen=True)
class Simulator:
    """Draws (count, horizon) paths for one series, seeded by its id and the member's name."""

    fits: PoolFits
    count: int
    bootstrap: bool

    def member(self, name: str, count: int | None = None) -> FloatArray:
        forecast, random = self.fits[name], self._random(name)
        shape = (self.count if count is None else count, self.fits.horizon)
        errors = _standardised(forecast.innovations) if self.bootstrap else None
        return forecast.simulate(_antithetic(random, shape) if errors is None else random.choice(errors, shape))

    def ensemble(self, weights: dict[str, float]) -> FloatArray:
        """Members' paths pooled in proportion to their weights, in a random order."""
        names = sorted(weights)
        counts = _apportion(np.array([weights[name] for name in names]), self.count)
        paths = np.vstack([self.member(name, count) for name, count in zip(names, counts, strict=True) if count])
        return self._random("ensemble").permutation(paths)

    def combination(self, weights: dict[str, float]) -> FloatArray:
        """The weighted average of members' paths, driven by shocks as correlated as their past errors."""
        names = sorted(weights)
        shocks = self._correlated_shocks([self.fits[name] for name in names])
        return np.sum([weights[name] * self.fits[name].simulate(shocks[i]) for i, name in enumerate(names)], axis=0)

    def _correlated_shocks(self, forecasts: list[Forecast]) -> FloatArray:
        random, shape = self._random("combination"), (self.count, self.fits.horizon)
        shared = min(len(forecast.innovations) for forecast in forecasts)
        columns = [_standardised(f.innovations[len(f.innovations) - shared :]) for f in forecasts]
        usable = [column for column in columns if column is not None]
        if len(usable) < len(forecasts):
            # With no measure of the correlation, assume the worst: the members err together.
            return np.repeat(_antithetic(random, shape)[None], len(forecasts), axis=0)
        errors = np.array(usable)
        if self.bootstrap:
            return errors[:, random.integers(shared, size=shape)]
        values, vectors = np.linalg.eigh(errors @ errors.T / shared)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        return np.moveaxis(_antithetic(random, (*shape, len(forecasts))) @ root, 2, 0)

    def _random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(stable_seed("paths", self.fits.series_id, self.fits.seed, purpose))


def with_quantiles(paths: FloatArray, quantiles: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """Keep each path's rank at every step, and so the dependence between steps, but take on these quantiles."""
    from scipy.special import ndtri

    grid = np.sort(quantiles(_PROBABILITY_GRID), axis=0)
    normal = ndtri((np.arange(len(paths)) + 0.5) / len(paths))
    ordered = np.column_stack([np.interp(normal, _NORMAL_GRID, column) for column in grid.T])
    moved = np.empty_like(ordered)
    np.put_along_axis(moved, np.argsort(paths, axis=0, kind="stable"), ordered, axis=0)
    return moved


def _antithetic(random: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    """Normal draws in mirrored pairs, which takes the noise out of the paths' centre."""
    half = random.standard_normal(((shape[0] + 1) // 2, *shape[1:]))
    return np.concatenate([half, -half])[: shape[0]]


def _standardised(errors: FloatArray) -> FloatArray | None:
    if len(errors) < _FEWEST_RESIDUALS or not (spread := errors.std()) > 0:
        return None
    standard: FloatArray = (errors - errors.mean()) / spread
    return standard


def _apportion(weights: FloatArray, total: int) -> IntArray:
    return np.diff(np.round(np.cumsum(np.r_[0, weights]) / weights.sum() * total)).astype(int)
