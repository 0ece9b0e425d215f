"""The engine of `auto`: members give quantiles, a meta-learner weighs them, and a calibration stretches the result."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto import combining, slow_sellers
from chordcast.learners.auto.adaptation import Evidence, fitted_calibration, fitted_shares, fitted_trust
from chordcast.learners.auto.holdouts import Holdout
from chordcast.learners.auto.members import DEEP, FOUNDATION, RESIDUAL, Members, foundation_quantiles, start_foundation
from chordcast.learners.auto.meta_learner import MEMBERS, MetaLearner, features_of
from chordcast.learners.protocol import Combined
from chordcast.pool.deep.forecast import QuantileForecast
from chordcast.pool.deep.lumps import with_lumps
from chordcast.pool.fits import PoolFits
from chordcast.pool.protocol import Member
from chordcast.pool.quantile_grid import PROBABILITIES
from chordcast.pool.slow_seller import SlowSeller

SLOW_SELLER = "slow_seller"
_STRANGER_WEIGHT = 0.1  # of a member that the meta-learner never saw, beside the best of those that it did
_BATCH = 32
_FOUNDATION_WEIGHTS = 0.15, 0.9  # with less it doesn't repay its time


@dataclass(frozen=True)
class Engine:
    members: Members
    meta_learner: MetaLearner
    names: tuple[str, ...]  # of the members that it may use
    least_weight: float
    horizon: int
    shares: dict[str, float] = field(default_factory=dict)  # in every series; the rest goes by the meta-learner
    calibration: FloatArray = field(default_factory=combining.NO_CALIBRATION.copy)
    foundation_trust: float = 0.0  # what multiplies that model's pretrained weight
    foundation_reads_drivers: bool = True
    slow_rates: tuple[float, ...] = slow_sellers.USUAL_RATES
    slow_factor: float = 1.0  # what multiplies a slow seller's mean

    def foundation_weights(self, features: FloatArray) -> FloatArray:
        """It joins after the calibration, so that it needn't be run on the holdouts."""
        least, most = _FOUNDATION_WEIGHTS
        weights = np.minimum(self.foundation_trust * self.meta_learner.foundation_weights(features), most)
        return weights * (weights >= least)

    def start_batch(self, batch: Sequence[PoolFits]) -> list[PoolFits]:
        views = self.members.of_batch(batch)
        if self.foundation_trust:
            chosen = [fits for fits in views if self.foundation_weights(features_of(fits.series)[None])[0]]
            start_foundation(chosen, self.foundation_reads_drivers)
        return views

    def weights(self, features: FloatArray) -> FloatArray:
        """(series, names), as served."""
        shares = np.array([self.shares.get(name, 0.0) for name in self.names])
        weights = (1 - shares.sum()) * self._pretrained_weights(features) + shares
        return combining.served_weights(weights, self.least_weight)

    def _pretrained_weights(self, features: FloatArray) -> FloatArray:
        """The residual learner is `deep` with its errors corrected, and starts with that member's weight."""
        known = dict(zip(MEMBERS, self.meta_learner.weights(features).T + 1e-9, strict=True))
        if self.members.residual and DEEP in self.names:
            known |= {RESIDUAL: known[DEEP], DEEP: 0 * known[DEEP]}
        best = np.max([known[name] for name in self.names if name in known] or [np.ones(len(features))], axis=0)
        weights = np.column_stack(
            [known.get(name, best * _STRANGER_WEIGHT * (name not in self.shares)) for name in self.names]
        )
        return combining.served_weights(weights, self.least_weight)

    def forecast(self, fits: PoolFits) -> Combined:
        """`fits` comes from `start_batch`."""
        series, features = fits.series, features_of(fits.series)[None]
        wanted = self.weights(features)[0]
        weights = {name: weight for name, weight in zip(self.names, wanted.tolist(), strict=True) if weight}
        found = {name: grid for name in weights if (grid := self.members.quantiles(fits, name)) is not None}
        weights = {name: weights[name] / sum(map(weights.__getitem__, found)) for name in found} or {DEEP: 1.0}
        grids = list(found.values()) or [fits[DEEP].quantiles(PROBABILITIES)]
        mean = combining.averaged(np.array([grids]), np.array([list(weights.values())]))
        grid = combining.calibrated(mean, self.calibration, self.horizon)[0]
        share = self.foundation_weights(features)[0] if self.foundation_trust else 0.0
        if share and (other := foundation_quantiles(fits, self.foundation_reads_drivers)) is not None:
            grid = (1 - share) * grid + share * other
            weights = {name: (1 - share) * weight for name, weight in weights.items()} | {FOUNDATION: share}
        grid = with_lumps(np.sort(grid, axis=0), series)
        forecast = QuantileForecast(combining.snapped_to_floor(grid, series), series, self.members.network)
        if not slow_sellers.sells_slowly(series):
            return Combined(forecast.mean, weights, forecast.quantiles, (), fits, dependence=DEEP)
        fits.add(SlowSeller(self.slow_rates))
        point = self.slow_factor * slow_sellers.blended_mean(grid, series, fits[SLOW_SELLER].mean)
        weights = {name: (1 - slow_sellers.SHARE) * weight for name, weight in weights.items()}
        weights[SLOW_SELLER] = weights.get(SLOW_SELLER, 0) + slow_sellers.SHARE
        return Combined(point, weights, forecast.quantiles, (), fits, point, DEEP)

    def adapted(
        self,
        holdouts: Sequence[Holdout],
        pool: Sequence[Member],
        always_tried: Sequence[str],
        seed: int,
        on_foundation: int,
    ) -> Self:
        """With the shares and the calibration that these holdouts support. So many judge the foundation model."""
        features = np.array([features_of(holdout.series) for holdout in holdouts])
        pretrained, usual = (
            self._pretrained_weights(features),
            np.array([self.shares.get(name, 0.0) for name in self.names]),
        )
        is_tried = np.isin(self.names, [*always_tried, *self.shares]) | (pretrained.mean(axis=0) >= self.least_weight)
        is_needed, grids = iter(is_tried | (pretrained > 0)), []
        for start in range(0, len(holdouts), _BATCH):
            batch = holdouts[start : start + _BATCH]
            own = [PoolFits.of(holdout.series, seed, pool) for holdout in batch]
            views = self.members.of_batch(own, [holdout.ages for holdout in batch])
            grids += [
                self._grids(fits, needed) for fits, needed in zip(views, islice(is_needed, len(batch)), strict=True)
            ]
        evidence = Evidence.of(np.array(grids), holdouts, self.weights(features))
        shares = fitted_shares(evidence, pretrained, usual, is_tried).tolist()
        weighed = replace(
            self,
            shares={
                name: share
                for name, share in zip(self.names, shares, strict=True)
                if share > 0.01 or name in self.shares
            },
        )
        weighed = replace(weighed, calibration=fitted_calibration(evidence, weighed.weights(features)))
        ours = combining.averaged(evidence.quantiles, weighed.weights(features))
        ours = combining.calibrated(ours, weighed.calibration, self.horizon)
        rates, factor = slow_sellers.fitted_smoothing(ours, holdouts)
        weighed = replace(weighed, slow_rates=rates, slow_factor=factor)
        if not (self.foundation_trust and on_foundation):
            return weighed
        some, features = slice(on_foundation), features[:on_foundation]
        all_fits = [PoolFits.of(holdout.series, seed, pool) for holdout in holdouts[some]]
        start_foundation(all_fits, self.foundation_reads_drivers)
        theirs = [foundation_quantiles(fits, self.foundation_reads_drivers) for fits in all_fits]
        both = np.array([[own, own if other is None else other] for own, other in zip(ours[some], theirs, strict=True)])
        evidence = Evidence.of(both, holdouts[some], np.full((len(both), 2), [1.0, 0.0]))
        trust = fitted_trust(evidence, lambda each: replace(self, foundation_trust=each).foundation_weights(features))
        return replace(weighed, foundation_trust=trust)

    def _grids(self, fits: PoolFits, is_needed: Sequence[bool]) -> list[FloatArray | None]:
        """The network stands in for a member that fails or isn't needed."""
        found = [
            self.members.quantiles(fits, name) if needed else None
            for name, needed in zip(self.names, is_needed, strict=True)
        ]
        stand_in = self.members.quantiles(fits, RESIDUAL)
        return [stand_in if grid is None else grid for grid in found]
