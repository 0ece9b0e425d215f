"""Starting values, the fit of each candidate form, and the choice among them by AICc."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.errors import FitError
from chordcast.numerics.classical import seasonal_figure
from chordcast.numerics.least_squares import EXACT_FIT, new_scratch
from chordcast.pool.ets.recursion import SMALLEST_WEIGHT, Problem, optimise

_ITERATIONS = 40
_TOLERANCE = 0.005
_FREE = (-np.inf, np.inf)
_PHI_RANGE = (0.8, 0.98)
_FIRST_ALPHA, _FIRST_BETA_SHARE, _FIRST_GAMMA_SHARE, _FIRST_PHI = 0.3, 0.2, 0.1, 0.97


class Form(NamedTuple):
    error: str
    trend: str
    season: str

    def __str__(self) -> str:
        return f"ETS({self.error},{self.trend},{self.season})"

    def parameter_count(self, period: int) -> int:
        return 2 + 2 * (self.trend != "N") + (self.trend == "Ad") + period * (self.season != "N")


class EtsFit(NamedTuple):
    form: Form
    aicc: float
    """With -2 log L = n log(sum of squared errors), plus 2 sum(log |fitted|) for multiplicative errors."""
    alpha: float
    beta: float
    gamma: float
    phi: float
    states: FloatArray
    """The last level and slope, then the seasonal states in the order of the series' first season."""
    fitted: FloatArray


class _Start(NamedTuple):
    level: float
    intercept: float
    slope: float
    seasonal: list[float]


@functools.cache
def candidate_forms(error: str | None, trend: str | None, season: str | None, positive: bool) -> tuple[Form, ...]:
    """Simplest first. Additive errors with seasonal factors are left out: their forecast variance is infinite."""
    if not positive and "M" in (error, season):
        raise FitError("a multiplicative form needs positive values that vary")
    forms = [
        Form(each_error, each_trend, each_season)
        for each_season in season or "NAM"
        if positive or each_season != "M"
        for each_trend in ((trend,) if trend else ("N", "A", "Ad"))
        for each_error in error or ("AM" if positive else "A")
    ]
    return tuple(form for form in forms if (form.error, form.season) != ("A", "M"))


def select_ets(y: FloatArray, period: int, forms: Sequence[Form], max_beta: float) -> EtsFit:
    """The best of the forms that the series, of about unit size, is long enough for."""
    starts: dict[str, _Start] = {}
    best = None
    for form in forms:
        if len(y) < form.parameter_count(period) + 3 or (form.season != "N" and not 1 < period <= len(y) / 2):
            continue
        if form.season not in starts:
            starts[form.season] = _first_states(y, period, form.season)
        fit = _fit_form(y, form, starts[form.season], max_beta)
        if math.isfinite(fit.aicc) and (best is None or fit.aicc < best.aicc):
            best = fit
    if best is None:
        raise FitError(f"none of its forms can be fitted to these {len(y)} points")
    return best


def smoothing_parameters(y: FloatArray) -> tuple[float, float]:
    """Alpha and beta of ETS(A,A,N), damped or not by AICc, for a standardised series. NaN if it is too short.

    Beta is bounded by alpha alone.
    """
    try:
        fit = select_ets(y, 1, (Form("A", "A", "N"), Form("A", "Ad", "N")), max_beta=1.0)
    except FitError:
        return math.nan, math.nan
    return fit.alpha, fit.beta


def _first_states(y: FloatArray, period: int, season: str) -> _Start:
    """Seasonal states from a classical decomposition, and a line through the first adjusted points."""
    head, seasonal = y[: 10 if season == "N" else max(10, 2 * period)], []
    if season != "N":
        figure = seasonal_figure(y[: 6 * period], period, season == "M")
        pattern = figure[np.arange(len(head)) % period]
        head, seasonal = head / pattern if season == "M" else head - pattern, figure[:-1].tolist()
    middle = (len(head) + 1) / 2
    times = np.arange(1, len(head) + 1) - middle
    slope = float((times * head).sum() / (times * times).sum())
    intercept = float(head.sum()) / len(head) - slope * middle
    return _Start(float(head[0]), intercept if intercept * head[0] > 0 else float(head[0]), slope, seasonal)


@functools.cache
def _box(trend: str, period: int) -> FloatArray:
    limits = [(SMALLEST_WEIGHT, 1 - SMALLEST_WEIGHT)]
    limits += [(0.0, 1.0), _FREE] * (trend != "N") + [_PHI_RANGE] * (trend == "Ad") + [(0.0, 1.0)] * (period > 1)
    return np.array(limits + [_FREE] * period).T.copy()


def _first_point(form: Form, start: _Start) -> FloatArray:
    point = [
        _FIRST_ALPHA,
        *[_FIRST_BETA_SHARE, start.slope] * (form.trend != "N"),
        *[_FIRST_PHI] * (form.trend == "Ad"),
    ]
    point += [_FIRST_GAMMA_SHARE] * (form.season != "N")
    return np.array([*point, start.level if form.trend == "N" else start.intercept, *start.seasonal])


def _fit_form(y: FloatArray, form: Form, start: _Start, max_beta: float) -> EtsFit:
    n, period = len(y), len(start.seasonal) + 1
    switches = (form.error == "M", form.trend != "N", form.trend == "Ad", form.season == "M")
    problem = Problem(y, *switches, float(max_beta), np.empty(period + 2), np.empty(period + 1))
    x = _first_point(form, start)
    work = new_scratch(len(x), n)
    squares, weights = optimise(problem, x, _box(form.trend, period), work, _ITERATIONS, _TOLERANCE)
    estimated = len(x) + 1
    aicc = n * math.log(max(squares, n * EXACT_FIT)) + 2 * estimated * n / (n - estimated - 1)
    return EtsFit(form, aicc, *weights, problem.states, work.errors)
