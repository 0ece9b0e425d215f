"""What each `method` makes of one series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import TypeAlias

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners import blending
from chordcast.learners.model import Model
from chordcast.learners.protocol import Combined
from chordcast.pipeline.options import POOL_METHODS, Options
from chordcast.pipeline.paths import Simulator, with_quantiles
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.pool.registry import FFORMA_POOL
from chordcast.preparation.chain import Preparation, Prepared
from chordcast.preparation.distribution import Distribution
from chordcast.series import Series

Started: TypeAlias = tuple[Prepared, PoolFits] | Exception


@dataclass(frozen=True)
class Prediction:
    """One series' forecast distribution, in its own units and within its bounds, and how it came about."""

    distribution: Distribution
    point: FloatArray  # what the `forecast` column holds
    combined: Combined
    prepared: Prepared
    fits: PoolFits
    effects: Mapping[str, FloatArray] | None  # the baseline and each driver's part, if there are drivers

    @property
    def remarks(self) -> tuple[tuple[str, str], ...]:
        return (*self.prepared.remarks, *self.combined.remarks)


@dataclass
class SharedFits:
    """Lets methods and scenarios that prepare a series alike fit each member once."""

    members: tuple[Member, ...]
    seed: int
    _made: list[PoolFits] = field(default_factory=list)

    def of(self, series: Series) -> PoolFits:
        if earlier := next((fits for fits in self._made if fits.serves(series)), None):
            return earlier.for_series(series)
        self._made.append(PoolFits.of(series, self.seed, self.members))
        return self._made[-1]


@dataclass(frozen=True)
class Method:
    """A member, a rule over the pool, or a trained model. `ensemble` and `combination` may take a model's weights."""

    name: str
    options: Options
    model: Model | None = None
    learned: Preparation = Preparation()  # from this job's collection, where there is no model to hold it

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The columns of `weights`."""
        if self.model:
            return self.model.learner.outputs
        if self.name in POOL_METHODS:
            return tuple(member.name for member in self.options.pool) or FFORMA_POOL
        return (self.name,)

    @cached_property
    def preparation(self) -> Preparation:
        found = self.model.preparation if self.model else self.learned
        return found if self.options.repair is None else replace(found, repairs=self.options.repair != "none")

    def predict(self, series: Series, shared: SharedFits) -> Prediction:
        return self.finish(*self.start([(series, shared)]))

    def start(self, batch: Sequence[tuple[Series, SharedFits]]) -> list[Started]:
        """Prepare these series, and run what is quicker for all at once. It doesn't raise for any one of them."""
        started: list[Started] = [
            prepared if isinstance(prepared, Exception) else (prepared, shared.of(prepared.series))
            for prepared, (_, shared) in zip(self.preparation.of_batch([each for each, _ in batch]), batch, strict=True)
        ]
        ready = {place: each for place, each in enumerate(started) if isinstance(each, tuple) and not each[0].forecast}
        if self.model:
            views = self.model.start_batch([fits for _, fits in ready.values()])
            for (place, (prepared, _)), view in zip(ready.items(), views, strict=True):
                started[place] = prepared, view
        elif "chronos" in self.outputs and (all_fits := [fits for _, fits in ready.values()]):
            all_fits[0].start_batch("chronos", [fits.series for fits in all_fits])
        return started

    def finish(self, started: Started) -> Prediction:
        if isinstance(started, Exception):
            raise started
        prepared, fits = started
        if borrowed := prepared.forecast:
            combined = Combined(borrowed.point, {}, borrowed.quantiles, expected=borrowed.mean)
            inner = replace(borrowed, paths=lambda: np.resize(borrowed.paths(), (self.options.paths, fits.horizon)))
        else:
            combined = self._combine(fits)
            fits = combined.fits or fits
            inner = self._distribution(combined, fits)
        kind = self.options.point or "point"
        distribution = prepared.undo(inner)
        point = getattr(distribution, kind)
        return Prediction(distribution, point, combined, prepared, fits, prepared.effects(inner, kind, point))

    def _combine(self, fits: PoolFits) -> Combined:
        if self.model:
            return self.model.combine(fits)
        if self.name == "median":
            return blending.median(fits, self.outputs)
        return blending.weighted_mean(fits, self.outputs, [1.0] * len(self.outputs))

    def _distribution(self, combined: Combined, fits: PoolFits) -> Distribution:
        simulator = Simulator(fits, self.options.paths, self.options.innovations == "bootstrap")
        weights = combined.weights or {next((name for name in self.outputs if name in fits.failures), "naive"): 1.0}
        if combined.dependence and self.name not in ("ensemble", "combination"):
            weights = {combined.dependence: 1.0}
        base = partial(simulator.combination if self.name == "combination" else simulator.ensemble, weights)
        is_member = self.model is None and self.name not in POOL_METHODS
        if self.name in ("ensemble", "combination") or (is_member and simulator.bootstrap):
            draw = cache(base)
            quantiles = _uncrossed(lambda probabilities: np.quantile(draw(), probabilities, axis=0), fits.horizon)
        else:
            draw = cache(base if is_member else lambda: with_quantiles(base(), combined.quantiles))
            quantiles = _uncrossed(combined.quantiles, fits.horizon)
        return Distribution(combined.mean, quantiles, draw, combined.expected)


def _uncrossed(quantiles: Callable[[FloatArray], FloatArray], horizon: int) -> Callable[[FloatArray], FloatArray]:
    return lambda probabilities: (
        np.sort(quantiles(probabilities), axis=0) if len(probabilities) else np.zeros((0, horizon))
    )
