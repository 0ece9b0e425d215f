"""The forecast distribution of a fitted ETS model."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.distributions import GaussianForecast, SimulatedForecast, root_mean_square
from chordcast.pool.ets.recursion import run_relative_paths
from chordcast.pool.ets.selection import EtsFit
from chordcast.pool.protocol import Forecast


def ets_forecast(fit: EtsFit, y: FloatArray, horizon: int) -> Forecast:
    period = len(fit.states) - 2
    steps = np.arange(horizon)
    damped_steps = np.cumsum(fit.phi ** (steps + 1))
    base = fit.states[0] + damped_steps * fit.states[1]
    seasonal = fit.states[2 + (len(y) + steps) % period]
    mean = base * seasonal if fit.form.season == "M" else base + seasonal
    if fit.form.error == "M":
        return _RelativeErrorForecast(fit, y, mean)
    psi = np.ones(horizon)
    psi[1:] = fit.alpha + fit.beta * damped_steps[:-1] + fit.gamma * (steps[1:] % period == 0)
    residuals = y - fit.fitted
    sigma = root_mean_square(residuals, fit.form.parameter_count(period))
    return GaussianForecast(mean, residuals, sigma, psi, str(fit.form))


class _RelativeErrorForecast(SimulatedForecast):
    """Multiplicative errors compound into a skewed distribution, which a normal interval would miss."""

    path_count = 4000

    def __init__(self, fit: EtsFit, y: FloatArray, mean: FloatArray) -> None:
        period = len(fit.states) - 2
        self.mean = mean
        self.residuals = y - fit.fitted
        self.description = str(fit.form)
        self._fit = fit
        self._states = np.concatenate([fit.states[:2], fit.states[2 + (len(y) + np.arange(period)) % period]])
        self._sigma = root_mean_square(self.innovations, fit.form.parameter_count(period))

    @property
    def innovations(self) -> FloatArray:
        return self.residuals / self._fit.fitted

    def simulate(self, shocks: FloatArray) -> FloatArray:
        fit, paths = self._fit, np.ascontiguousarray(self._sigma * shocks, dtype=np.float64)
        weights = (fit.alpha, fit.beta, fit.gamma, fit.phi)
        run_relative_paths(self._states, weights, fit.form.season == "M", np.empty(len(self._states) - 2), paths)
        return paths
