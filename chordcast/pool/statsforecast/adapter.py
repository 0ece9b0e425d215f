"""From a statsforecast model to a `Forecast`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.errors import FitError
from chordcast.pool.distributions import (
    ResidualForecast,
    ShiftedForecast,
    accumulate_shocks,
    constant_forecast,
    normal_quantiles,
)
from chordcast.pool.preparation import is_constant, require_length
from chordcast.pool.protocol import Forecast

_LEVELS = (50, 80, 95, 99)
_BOUND_KEYS = [f"lo-{level}" for level in reversed(_LEVELS)] + [f"hi-{level}" for level in _LEVELS]
_BOUND_SCORES = normal_quantiles(0.5 + np.array([-level for level in reversed(_LEVELS)] + list(_LEVELS)) / 200)


def forecast_with_intervals(model_name: str, y: FloatArray, horizon: int, **settings: Any) -> Forecast:
    if is_constant(y):
        return constant_forecast(y, horizon)
    require_length(y, 7)
    values, scale = _rescaled(y)
    with _statsforecast_model(model_name, settings) as model:
        predicted = model.fit(values).predict(horizon, level=list(_LEVELS))
        bounds = np.array([predicted[key] for key in _BOUND_KEYS], dtype=np.float64)
        inner = _TabulatedForecast(np.asarray(predicted["mean"], dtype=np.float64), _residuals(model, values), bounds)
    return ShiftedForecast(inner, 0.0, scale, model_name)


def forecast_demand(model_name: str, y: FloatArray, horizon: int) -> Forecast:
    """For models with no intervals of their own."""
    if is_constant(y):
        return constant_forecast(y, horizon)
    if y.min() < 0:
        raise FitError("it models demand, and the series has negative values")
    values, scale = _rescaled(y)
    with _statsforecast_model(model_name, {}) as model:
        mean = np.asarray(model.fit(values).predict(horizon)["mean"], dtype=np.float64)
        inner = ResidualForecast(mean, _residuals(model, values))
    return ShiftedForecast(inner, 0.0, scale, model_name)


def _rescaled(y: FloatArray) -> tuple[FloatArray, float]:
    """Its optimisers' paths depend on the units, so every series is given the same ones, with rounding removed."""
    scale = float(np.abs(y).mean()) / 1000
    return np.round(y / scale, 9), scale


@contextmanager
def _statsforecast_model(name: str, settings: dict[str, Any]) -> Iterator[Any]:
    with warnings.catch_warnings():
        from statsforecast import models

        warnings.simplefilter("ignore")
        try:
            yield getattr(models, name)(**settings)
        except Exception as error:  # It raises bare exceptions.
            raise FitError(f"statsforecast's {name} failed ({error})") from error


def _residuals(model: Any, y: FloatArray) -> FloatArray:
    errors = y - np.ravel(model.predict_in_sample()["fitted"])
    undefined = np.flatnonzero(~np.isfinite(errors))
    return errors[undefined[-1] + 1 :] if len(undefined) else errors


class _TabulatedForecast(Forecast):
    """Known at a few levels, and linear in the normal score between and beyond them.

    Paths have these margins, and the dependence of a linear model whose variance grows as the intervals do.
    """

    def __init__(self, mean: FloatArray, residuals: FloatArray, bounds: FloatArray) -> None:
        self.mean = mean
        self.residuals = residuals
        self._bounds = np.sort(bounds, axis=0)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return self._values_at(np.repeat(normal_quantiles(probabilities)[:, None], len(self.mean), axis=1))

    def simulate(self, shocks: FloatArray) -> FloatArray:
        variances = np.maximum.accumulate((self._bounds[-2] - self._bounds[1]) ** 2) + 1e-200
        psi = np.sqrt(np.diff(variances, prepend=0.0))
        return self._values_at(accumulate_shocks(shocks, psi) / np.sqrt(variances))

    def _values_at(self, scores: FloatArray) -> FloatArray:
        below = np.clip(np.searchsorted(_BOUND_SCORES, scores) - 1, 0, len(_BOUND_SCORES) - 2)
        share = (scores - _BOUND_SCORES[below]) / (_BOUND_SCORES[below + 1] - _BOUND_SCORES[below])
        steps = np.arange(len(self.mean))
        return self._bounds[below, steps] + share * (self._bounds[below + 1, steps] - self._bounds[below, steps])
