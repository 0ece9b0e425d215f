"""The forecast distribution of a fitted ARIMA model."""

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.numerics.polynomials import extend_recursion
from chordcast.pool.arima.differencing import Differences
from chordcast.pool.arima.fitting import ArmaFit
from chordcast.pool.distributions import GaussianForecast, root_mean_square
from chordcast.pool.protocol import Forecast


def arima_forecast(fit: ArmaFit, differences: Differences, y: FloatArray, horizon: int) -> Forecast:
    problem = fit.problem
    # The filter's last state holds what the past adds to each coming step, before the AR terms between those steps.
    changes = fit.mean + extend_recursion(problem.ar, np.zeros(0), _padded(problem.state, horizon))
    responses = extend_recursion(problem.ar, np.zeros(0), _padded(np.concatenate([[1.0], -problem.ma]), horizon))
    summing = _summing_polynomial(differences)
    mean, psi = extend_recursion(summing, y, changes), extend_recursion(summing, np.zeros(0), responses)
    sigma = root_mean_square(fit.residuals, lost_degrees=len(fit.x))
    return GaussianForecast(mean, fit.residuals, sigma, psi, _describe(fit, differences))


def _padded(values: FloatArray, length: int) -> FloatArray:
    return np.concatenate([values, np.zeros(length)])[:length]


def _summing_polynomial(differences: Differences) -> FloatArray:
    product = np.ones(1)
    for lag in differences.lags:
        product = np.concatenate([product, np.zeros(lag)]) - np.concatenate([np.zeros(lag), product])
    return -product[1:]


def _describe(fit: ArmaFit, differences: Differences) -> str:
    p, q, seasonal_p, seasonal_q, constant = fit.orders
    text = f"ARIMA({p},{differences.ordinary},{q})"
    if seasonal_p or differences.seasonal or seasonal_q:
        text += f"({seasonal_p},{differences.seasonal},{seasonal_q})[{differences.period}]"
    return text + (" with drift" if differences.total else " with mean") * constant
