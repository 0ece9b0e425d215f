"""`auto`'s intervals: the network's quantiles, moved to the combined forecast and stretched to fit holdout errors.

The log of each quantile's stretch is a curve over the steps, plus terms in how the pool sees the series: the width
of its own interval, its disagreement, and how far it moved the forecast.
"""

from dataclasses import dataclass

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.tents import step_tents
from chordcast.pool.learned.network import PROBABILITIES, SIDE

YARDSTICK = "ets"
_OUTER = np.delete(np.arange(len(PROBABILITIES)), SIDE)
_PROBABILITIES = PROBABILITIES[_OUTER][:, None]
_SIDES = np.sign(_PROBABILITIES - 0.5)
_KNOTS, _SIGNALS = 3, 3


@dataclass(frozen=True)
class Calibration:
    reach: int  # the step at the curve's last knot
    parameters: FloatArray  # one stretch for all, a shared curve, each quantile's own curve, then the signals' terms

    def knots(
        self, network: FloatArray, forecasts: FloatArray, weights: FloatArray, local_width: FloatArray
    ) -> FloatArray:
        """(n, PROBABILITIES, horizon) around the combined forecast."""
        combined, offsets, signals = _ingredients(network, forecasts, weights, local_width)
        stretched = offsets * np.exp(self._logs(self.parameters, signals))
        lower, upper = np.sort(stretched[:, :SIDE], axis=1), np.sort(stretched[:, SIDE:], axis=1)
        return combined + np.concatenate([lower, np.zeros_like(combined), upper], axis=1)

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
