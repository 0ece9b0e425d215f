"""From a global model's fixed windows to forecasts at any horizon and season."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.pool.distributions import accumulate_shocks, normal_quantiles
from chordcast.pool.learned.families import Family
from chordcast.pool.learned.network import PROBABILITIES, SIDE
from chordcast.pool.learned.windows import Windows, windows_at
from chordcast.pool.preparation import is_constant, recent, repeated_seasons, standardise
from chordcast.pool.protocol import Forecast
from chordcast.pool.quantile_grid import values_at

SCORES = normal_quantiles(PROBABILITIES)
_BATCH = 2048
_DAMPING = 0.7
_RESIDUALS = 36
_LIFT_RANGES = 3


class GlobalModel(Protocol):
    @property
    def family(self) -> Family: ...

    def quantiles(self, windows: Windows) -> FloatArray:
        """(batch, PROBABILITIES, the family's horizon), in the windows' units."""


def global_quantiles(model: GlobalModel, histories: Sequence[FloatArray], seasons: Seasons, horizon: int) -> FloatArray:
    """(histories, PROBABILITIES, horizon)."""
    blocks = []
    for start in range(0, len(histories), _BATCH):
        parts = [without_other_seasons(model.family, y, seasons, horizon) for y in histories[start : start + _BATCH]]
        adjusted, future = zip(*parts, strict=True)
        blocks.append(_extended(model, list(adjusted), horizon) + np.array(future)[:, None])
    return np.concatenate(blocks)


def without_other_seasons(
    family: Family, y: FloatArray, seasons: Seasons, horizon: int
) -> tuple[FloatArray, FloatArray]:
    """The history less the seasons that the family doesn't model, and those seasons' next `horizon` values."""
    future = np.zeros(horizon)
    if all(round(season) in family.lags for season in seasons):
        return y, future
    from scipy.ndimage import uniform_filter1d

    from chordcast.numerics.stl import decompose

    y = recent(y, seasons)
    if is_constant(y) or not (repeated := repeated_seasons(seasons, len(y))):
        return y, future
    series = standardise(y)
    parts = decompose(series.values, repeated)
    for period, seasonal in zip(parts.periods, parts.seasonal, strict=True):
        if period not in family.lags:
            # Over few cycles STL passes noise off as season, so keep only as much as has repeated.
            width = main_season(seasons) if family.lags and period > main_season(seasons) else 1
            pattern, detrended = (uniform_filter1d(part, width) for part in (seasonal, seasonal + parts.remainder))
            repetition = detrended[period:] @ detrended[:-period] / max(detrended[period:] @ detrended[period:], 1e-30)
            pattern *= series.scale * np.clip(2.5 * repetition, 0, 1)
            y, future = y - pattern, future + pattern[-period:][np.arange(horizon) % period]
    return y, future


def positive_views(y: FloatArray) -> list[FloatArray]:
    """The weights learned from positive series, which grow and have a floor at zero.

    One that goes below zero has neither, so it is shown far above zero, both upright and upside down.
    """
    if y.min() >= 0:
        return [y]
    lift = _LIFT_RANGES * np.ptp(y)
    return [y - y.min() + lift, y.max() - y + lift]


def _predict(model: GlobalModel, histories: Sequence[FloatArray]) -> FloatArray:
    kept = [y[-4 * model.family.span :] for y in histories]
    views = [positive_views(y) for y in kept]
    quantiles = _predict_as_given(model, [seen[0] for seen in views])
    if signed := [row for row, seen in enumerate(views) if len(seen) > 1]:
        mirrored = _predict_as_given(model, [views[row][1] for row in signed])
        for row, upside_down in zip(signed, mirrored, strict=True):
            moves = quantiles[row] - views[row][0][-1], upside_down[::-1] - views[row][1][-1]
            quantiles[row] = kept[row][-1] + (moves[0] - moves[1]) / 2
    return quantiles


def _predict_as_given(model: GlobalModel, histories: Sequence[FloatArray]) -> FloatArray:
    lengths = np.array([len(y) for y in histories])
    ends = np.cumsum(lengths)
    windows = windows_at(model.family, np.concatenate(histories), ends - lengths, ends)
    return model.quantiles(windows) * windows.unit[:, None, None] + windows.last[:, None, None]


def _extended(model: GlobalModel, histories: list[FloatArray], horizon: int) -> FloatArray:
    """Past the family's horizon, the median continues from itself with an ever more damped trend."""
    family, first = model.family, _predict(model, histories)
    if horizon <= family.horizon:
        return first[:, :, :horizon]
    medians, steps, lag = [first[:, SIDE]], np.arange(1, family.horizon + 1), max(family.lags, default=1)
    for turn in range(1, -(-horizon // family.horizon)):
        histories = [np.r_[y[-4 * family.span :], median] for y, median in zip(histories, medians[-1], strict=True)]
        ahead = _predict(model, histories)[:, SIDE]
        for y, row in zip(histories, ahead, strict=True):
            back = min(lag, len(y))
            joined = np.r_[y[-back:], row]
            row -= (1 - _DAMPING**turn) * np.mean(joined[back:] - joined[:-back]) / back * steps
        medians.append(ahead)
    return np.hstack(medians)[:, None, :horizon] + _widened(first - first[:, [SIDE]], horizon)


def _widened(offsets: FloatArray, horizon: int) -> FloatArray:
    """Continue the quantiles' distances from the median at the power of the step by which they have grown."""
    known = offsets.shape[2]
    early, late = offsets[:, :, : known // 2].mean(axis=2), offsets[:, :, known // 2 :].mean(axis=2)
    growth = np.ptp(late, axis=1) / np.maximum(np.ptp(early, axis=1), 1e-300)
    power = np.clip(np.log(np.maximum(growth, 1)) / np.log(3), 0.3, 0.8)[:, None, None]
    further = late[:, :, None] * (np.arange(known + 1, horizon + 1) / (0.75 * known + 0.5)) ** power
    return np.concatenate([offsets, further], axis=2)


class GlobalForecast(Forecast):
    """The point forecast is the median. Paths have the quantiles exactly, and persist as much as the spread grows."""

    is_median = True

    def __init__(self, model: GlobalModel, y: FloatArray, seasons: Seasons, horizon: int) -> None:
        self._model, self._y, self._seasons = model, y, seasons
        self.grid = global_quantiles(model, [y], seasons, horizon)[0]
        self.mean = self.grid[SIDE]
        self.description = f"global, {model.family.name}"

    @cached_property
    def residuals(self) -> FloatArray:  # type: ignore[override]
        y, _ = without_other_seasons(self._model.family, self._y, self._seasons, 1)
        origins = range(max(len(y) - _RESIDUALS, 2), len(y))
        return y[origins] - _predict(self._model, [y[:end] for end in origins])[:, SIDE, 0] if origins else np.zeros(0)

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        return values_at(self.grid, normal_quantiles(probabilities)[:, None], SCORES)

    def simulate(self, shocks: FloatArray) -> FloatArray:
        spread = self.grid[-2] - self.grid[1]
        if not spread[0] > 0:
            return np.tile(self.mean, (len(shocks), 1))
        variance = np.maximum.accumulate(spread / spread[0]) ** 2
        psi = np.sqrt(np.diff(variance, prepend=0))
        return values_at(self.grid, accumulate_shocks(shocks, psi) / np.sqrt(variance), SCORES)


@dataclass(frozen=True)
class Trained:
    """A global member with the weights that a model holds, rather than the shipped ones."""

    name: str
    model: GlobalModel

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return GlobalForecast(self.model, y, seasons, horizon)
