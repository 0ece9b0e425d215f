"""`auto`'s intervals: the network's quantiles, moved to the combined forecast and stretched to fit holdout errors.

The log of each quantile's stretch is a curve over the steps, plus terms in how the pool sees the series: the width
of its own interval, its disagreement, and how far it moved the forecast.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.evidence import Evidence
from chordcast.numerics.tents import step_tents
from chordcast.pool.learned.network import PROBABILITIES, SIDE

YARDSTICK = "ets"
_OUTER = np.delete(np.arange(len(PROBABILITIES)), SIDE)
_PROBABILITIES = PROBABILITIES[_OUTER][:, None]
_SIDES = np.sign(_PROBABILITIES - 0.5)
_EMPHASIS = np.array([[2], [1], [1], [1], [1], [2]])
_SCORE_SIZE = 8.0  # gives the score a curvature of about 1 in the overall stretch
_KNOTS, _SIGNALS = 3, 3
_PRIOR_SERIES = 3.0
_FARTHEST = 8.0  # in mean distances of the quantiles from the forecast
# However many series there are, their holdouts share one stretch of time, whose luck won't repeat.
_LEAST_PULL = 0.5


@dataclass(frozen=True)
class Calibration:
    reach: int  # the step at the curve's last knot
    parameters: FloatArray  # one stretch for all, a shared curve, each quantile's own curve, then the signals' terms

    @classmethod
    def neutral(cls, reach: int) -> Self:
        return cls(reach, np.zeros(1 + (1 + len(_OUTER)) * _KNOTS + _SIGNALS))

    def knots(
        self, network: FloatArray, forecasts: FloatArray, weights: FloatArray, local_width: FloatArray
    ) -> FloatArray:
        """(n, PROBABILITIES, horizon) around the combined forecast. The arguments are shaped as in `Evidence`."""
        combined, offsets, signals = _ingredients(network, forecasts, weights, local_width)
        stretched = offsets * np.exp(self._logs(self.parameters, signals))
        lower, upper = np.sort(stretched[:, :SIDE], axis=1), np.sort(stretched[:, SIDE:], axis=1)
        return combined + np.concatenate([lower, np.zeros_like(combined), upper], axis=1)

    def refitted(
        self, evidence: Evidence, weights: FloatArray, least_pull: float = _LEAST_PULL, shape_pull: float = 0
    ) -> Self:
        """Minimises the quantile score, held toward the present curve as far as the evidence is thin."""
        from scipy.optimize import minimize

        combined, offsets, signals = _ingredients(evidence.knots, evidence.forecasts, weights, evidence.local_width)
        errors, tents = evidence.actuals[:, None] - combined, step_tents(_KNOTS, self.reach, offsets.shape[2])
        # A series with wide intervals counts for no more than a few others.
        size = np.abs(offsets).mean(axis=(1, 2), keepdims=True)
        shares = _EMPHASIS * (evidence.costs > 0)[:, None] / np.maximum(size, 2 * np.median(size) + 1e-12)
        # Nor does one that has left its history far behind, and would pull however far the intervals stretched.
        shares /= np.maximum(np.abs(errors).mean(axis=(1, 2), keepdims=True) / (_FARTHEST * size + 1e-300), 1)
        shares *= _SCORE_SIZE / max(np.sum(shares * np.abs(offsets)), 1e-300)
        pull = least_pull + shape_pull * (np.arange(len(self.parameters)) > _KNOTS)  # on all but the width
        pull += _PRIOR_SERIES / np.sqrt(len(evidence) * evidence.series_count)

        def score(parameters: FloatArray) -> tuple[float, FloatArray]:
            stretched = offsets * np.exp(self._logs(parameters, signals))
            slope = shares * ((errors < stretched) - _PROBABILITIES)
            by_log, away = slope * stretched, parameters - self.parameters
            by_signal = np.einsum("nqh,snh->sq", by_log, signals)
            by_signal[-1] *= _SIDES[:, 0]
            by_knot = by_log.sum(axis=0) @ tents.T
            gradient = np.r_[by_log.sum(), by_knot.sum(axis=0), by_knot.ravel(), by_signal.sum(axis=1)]
            return float(np.sum(slope * (stretched - errors)) + pull * away @ away / 2), gradient + pull * away

        bounds = [(-1.5, 1.5)] * len(self.parameters)
        best = minimize(score, self.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40})
        return type(self)(self.reach, best.x)

    def lasting(self) -> Self:
        """What carries over to other collections and years: the signals and half the skew, but no overall stretch."""
        shares = np.r_[np.zeros(1 + _KNOTS), np.full(len(_OUTER) * _KNOTS, 0.5), np.ones(_SIGNALS)]
        return type(self)(self.reach, shares * self.parameters)

    def _logs(self, parameters: FloatArray, signals: FloatArray) -> FloatArray:
        curves = parameters[1:-_SIGNALS].reshape(-1, _KNOTS) @ step_tents(_KNOTS, self.reach, signals.shape[2])
        width, disagreement, shift = parameters[-_SIGNALS:, None, None] * signals
        return parameters[0] + curves[0] + curves[1:] + (width + disagreement)[:, None] + _SIDES * shift[:, None]


def _ingredients(
    network: FloatArray, forecasts: FloatArray, weights: FloatArray, local_width: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The combined forecast (n, 1, horizon), the network's offsets (n, 6, horizon), and signals (3, n, horizon)."""
    combined, median = weights[:, None] @ forecasts, network[:, [SIDE]]
    width = np.maximum(network[:, -2] - network[:, 1], 1e-300)
    disagreement = (weights[:, None] @ np.abs(forecasts - combined))[:, 0] / width
    relative = np.nan_to_num(np.log(np.clip(local_width / width, 0.2, 5)))
    shift = np.clip((combined - median)[:, 0] / width, -1, 1)
    return combined, network[:, _OUTER] - median, np.array([relative, np.log1p(2 * disagreement), shift])
