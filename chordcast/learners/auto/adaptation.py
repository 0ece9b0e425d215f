"""Moving the weights and the calibration from their pretrained values, as far as a collection's holdouts confirm.

Both minimise the quantile loss, held back by a penalty. It never vanishes: however many holdouts there are, they share
one stretch of time, whose luck won't repeat.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.learners.auto.combining import NO_CALIBRATION, averaged, calibrated, stretch_terms
from chordcast.learners.auto.holdouts import Holdout
from chordcast.pool.quantile_grid import LOWER, MEDIAN, PROBABILITIES, UPPER
from chordcast.series import Series

_LEVELS = PROBABILITIES[:, None]
# The outer quantiles' losses are small, and would otherwise hardly move them.
_EMPHASIS = np.where(np.abs(_LEVELS - 0.5) > 0.42, 2.0, 1.0)
_WEIGHT_PENALTY, _WEIGHT_PENALTY_OF_ONE = 0.06, 1.5
_STRETCH_PENALTY, _STRETCH_PENALTY_OF_ONE = 0.12, 2.0
# Of a share. Holdouts flatter the members that see drivers' effects taken out, which were estimated on those very days.
_KEPT = 0.6
_WILD, _RECENT_POINTS = 3.0, 500
_TRUSTS, _TRUST_PENALTY_OF_ONE, _LEAST_GAIN = (0.0, 0.5, 1.0, 1.5), 0.3, 0.002


@dataclass(frozen=True)
class Evidence:
    quantiles: FloatArray  # (holdouts, members, PROBABILITIES, horizon)
    actuals: FloatArray  # (holdouts, 1, horizon), 0 where unknown
    floors: FloatArray  # (holdouts, 1, 1)
    costs: FloatArray  # (holdouts, PROBABILITIES, horizon) of an error of one unit; 0 where the actual is unknown

    @classmethod
    def of(cls, quantiles: FloatArray, holdouts: Sequence[Holdout], weights: FloatArray) -> "Evidence":
        """Errors count in units of each series' usual change, as in MASE. Only wild ones count for less.

        Weighing by anything that depends on the actuals would favour intervals that are too narrow.
        """
        actuals, floors = (
            np.array(each) for each in zip(*((own.actuals, own.series.lowest) for own in holdouts), strict=True)
        )
        mean, usual = averaged(quantiles, weights), np.array([_usual_change(own.series) for own in holdouts])
        widths = np.mean(mean[:, UPPER] - mean[:, LOWER], axis=1)
        sizes = np.maximum(usual + widths / 2, np.nanmean(np.abs(actuals - mean[:, MEDIAN]), axis=1) / _WILD)
        costs = _EMPHASIS * (np.isfinite(actuals) / np.where(sizes > 0, sizes, np.inf)[:, None])[:, None]
        unscaled = cls(quantiles, np.nan_to_num(actuals)[:, None], floors[:, None, None], costs)
        return replace(unscaled, costs=costs / (unscaled.loss(mean)[0] or 1))

    def loss(self, forecast: FloatArray) -> tuple[float, FloatArray]:
        """And its slope in each quantile."""
        slopes = self.costs * ((forecast > self.actuals) - _LEVELS)
        slopes *= (forecast > self.floors) | (self.actuals > self.floors)
        return float(np.sum(slopes * (np.maximum(forecast, self.floors) - self.actuals))), slopes


def _usual_change(series: Series) -> float:
    return float(np.abs(np.diff(series.values[-_RECENT_POINTS:])).mean())


def fitted_shares(evidence: Evidence, pretrained: FloatArray, usual: FloatArray, is_tried: BoolArray) -> FloatArray:
    """Each member's share in every series. What is left goes by the `pretrained` weights, of (holdouts, members)."""
    from scipy.optimize import minimize

    start, mean_weights = averaged(evidence.quantiles, pretrained), pretrained.mean(axis=0)
    moves = np.moveaxis(evidence.quantiles - start[:, None], 1, 0).reshape(len(usual), -1)
    effect = np.eye(len(usual)) - mean_weights[:, None]  # of the shares on the mean weights
    penalty = _WEIGHT_PENALTY + _WEIGHT_PENALTY_OF_ONE / len(start)

    def penalised(shares: FloatArray) -> tuple[float, FloatArray]:
        loss, slopes = evidence.loss(start + (shares @ moves).reshape(start.shape))
        away = effect @ (shares - usual)
        return 100 * (loss + penalty * away @ away), 100 * (moves @ slopes.ravel() + 2 * penalty * away @ effect)

    limits = {
        "bounds": [(least, 1 if tried else 0) for least, tried in zip(_KEPT * usual, is_tried, strict=True)],
        "constraints": {"type": "ineq", "fun": lambda shares: 1 - shares.sum()},
    }
    best = minimize(penalised, usual, jac=True, method="SLSQP", options={"maxiter": 25, "ftol": 1e-4}, **limits).x
    shares: FloatArray = best.clip(0) / max(best.clip(0).sum(), 1)
    return shares


def fitted_trust(evidence: Evidence, weights_at: Callable[[float], FloatArray]) -> float:
    """In the second of two members, which is dear. With too small a gain there is none, and it is never run."""

    def penalised(trust: float) -> float:
        weights = weights_at(trust)
        loss, _ = evidence.loss(averaged(evidence.quantiles, np.column_stack([1 - weights, weights])))
        return loss + _LEAST_GAIN * (trust > 0) + _TRUST_PENALTY_OF_ONE / len(weights) * (trust - 1) ** 2

    return min(_TRUSTS, key=penalised)


def fitted_calibration(evidence: Evidence, weights: FloatArray) -> FloatArray:
    from scipy.optimize import minimize

    mean = averaged(evidence.quantiles, weights)
    horizon, penalty = mean.shape[2], _STRETCH_PENALTY + _STRETCH_PENALTY_OF_ONE / len(mean)

    def penalised(calibration: FloatArray) -> tuple[float, FloatArray]:
        loss, slopes = evidence.loss(forecast := calibrated(mean, calibration, horizon))
        gradient = np.einsum("kph,sph->k", stretch_terms(horizon, horizon), slopes * (forecast - mean[:, [MEDIAN]]))
        return 100 * float(loss + penalty * calibration @ calibration), 100 * (gradient + 2 * penalty * calibration)

    bounds = [(-1, 1)] * len(NO_CALIBRATION)
    best: FloatArray = minimize(penalised, NO_CALIBRATION, jac=True, bounds=bounds, options={"maxiter": 15}).x
    return best
