"""The forecast distribution of a fitted TBATS model: normal after the Box-Cox transformation."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.distributions import GaussianForecast, root_mean_square
from chordcast.pool.editions import is_corrected
from chordcast.pool.protocol import Forecast
from chordcast.pool.tbats.fitting import TbatsFit
from chordcast.pool.tbats.recursion import generate

_LARGEST_LOGARITHM = 100.0
_STRAIGHT_FROM = 1.5


def tbats_forecast(fit: TbatsFit, y: FloatArray, horizon: int) -> Forecast:
    mean, psi, errors = np.empty(horizon), np.empty(horizon), np.zeros(horizon)
    state, arma = fit.problem.state, fit.problem.arma
    generate(fit.problem._replace(state=state.copy(), arma=arma.copy()), fit.x, errors, mean)
    errors[0] = 1.0
    generate(fit.problem._replace(state=np.zeros_like(state), arma=np.zeros_like(arma)), fit.x, errors, psi)
    sigma = root_mean_square(fit.errors, fit.parameter_count)
    normal = GaussianForecast(mean, fit.errors, sigma, psi, str(fit.structure))
    if fit.structure.power is None:
        return normal
    return _BoxCoxForecast(normal, fit.structure.power, y, fit.problem.z)


class _BoxCoxForecast(Forecast):
    """Its point forecast is the median. The mean can be far above it, and forecasts worse."""

    is_median = True

    def __init__(self, transformed: Forecast, power: float, y: FloatArray, z: FloatArray) -> None:
        self._transformed, self._power = transformed, power
        self._knee = np.inf
        self.mean = self._undo(transformed.mean)
        if is_corrected.get():
            highest = _STRAIGHT_FROM * max(y.max(), self.mean.max())
            self._knee = (highest**power - 1) / power if power else np.log(highest)
        self.residuals = y - self._undo(z - transformed.residuals)
        self.description = transformed.description

    @property
    def innovations(self) -> FloatArray:
        return self._transformed.residuals

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._undo(self._transformed.quantiles(probabilities))

    def simulate(self, shocks: FloatArray) -> FloatArray:
        return self._undo(self._transformed.simulate(shocks))

    def _undo(self, z: FloatArray) -> FloatArray:
        """Far above all that was seen or forecast it goes on as a line, or one leap would explode the interval."""
        values = self._inverse(np.minimum(z, self._knee))
        if (z > self._knee).any():
            return values + values ** (1 - self._power) * np.maximum(z - self._knee, 0)
        return values

    def _inverse(self, z: FloatArray) -> FloatArray:
        if self._power == 0:
            return np.exp(np.minimum(z, _LARGEST_LOGARITHM))
        return np.maximum(1 + self._power * z, 0.0) ** (1 / self._power)
