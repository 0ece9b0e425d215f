"""The network's inputs: a row for each origin, and one for each of its steps.

Every candidate is given as its distance from a starting forecast, in units of that forecast's past error at the same
step. So the network sees a nearly exact series as sharply as a noisy one, at any scale.
"""

from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel
from chordcast.pool.deep import candidates as cd
from chordcast.pool.deep import trace as tr
from chordcast.pool.deep.candidates import (
    RULES,
    TESTED,
    level_forecasts,
    long_forecasts,
    short_forecasts,
    trend_forecasts,
    year_forecasts,
)
from chordcast.pool.deep.likeness import (
    LIKE_CANDIDATES,
    SEARCHED_CYCLES,
    SEARCHED_POINTS,
    hidden_period,
    like_forecasts,
    weigh_cycles,
)
from chordcast.pool.deep.lines import LINE_CANDIDATES, LINE_INPUTS, MEMORIES, fit_lines, line_forecasts, window_for
from chordcast.pool.deep.origin_inputs import ORIGIN_INPUTS, describe_origin, log_ratio, squash
from chordcast.pool.deep.shifts import SHIFT_CANDIDATES, shift_forecasts
from chordcast.pool.deep.trace import Trace, simple_forecast, value_at

_LEVELS = len(RULES)
_SHORT = _LEVELS + cd.LEVEL_CANDIDATES
_LIKE = _SHORT + cd.SHORT_CANDIDATES
_TRENDS = _LIKE + LIKE_CANDIDATES
_LONG = _TRENDS + cd.TREND_CANDIDATES
_YEARS = _LONG + cd.LONG_CANDIDATES
_SHIFTS = _YEARS + cd.YEAR_CANDIDATES
_LINES = _SHIFTS + SHIFT_CANDIDATES
CANDIDATES = _LINES + LINE_CANDIDATES
ALL_ORIGIN_INPUTS = ORIGIN_INPUTS + LINE_INPUTS
STEP_INPUTS = CANDIDATES + TESTED + 15
_TRIALS = 10


class Inputs(NamedTuple):
    origins: FloatArray  # (origins, ALL_ORIGIN_INPUTS) float32
    steps: FloatArray  # (origins, steps, STEP_INPUTS) float32, the squashed candidates first
    starts: FloatArray  # (origins, steps)
    units: FloatArray  # (origins, steps)


def inputs_at(trace: Trace, origins: IntArray, steps: IntArray) -> Inputs:
    """`origins` count the points seen, one of which must be observed. `steps` is (origins, steps), from 1."""
    origins, steps = np.array(origins, dtype=np.int64), np.array(steps, dtype=np.int64, order="C")
    return Inputs(*_inputs(trace, origins, steps))


@kernel
def _inputs(trace: Trace, origins: IntArray, steps: IntArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    origin_rows = np.zeros((len(origins), ALL_ORIGIN_INPUTS), np.float32)
    step_rows = np.zeros((*steps.shape, STEP_INPUTS), np.float32)
    starts, units = np.empty(steps.shape), np.empty(steps.shape)
    records, weights = np.empty((tr.PROFILES, 8)), np.zeros((2, SEARCHED_CYCLES + 1))
    work, search = np.empty(256), np.empty((2, SEARCHED_POINTS), np.float32)
    values, errors = np.full(CANDIDATES, np.nan), np.empty(TESTED)
    window, seasons, lines = (
        np.empty((2, window_for(trace.short))),
        np.empty((2, trace.short)),
        np.empty((2, MEMORIES, 4)),
    )
    unit, period = 0.0, 0
    for number in range(len(origins)):
        origin, described = origins[number], origin_rows[number, :ORIGIN_INPUTS]
        if number and origins[number - 1] == origin:
            for place in range(ALL_ORIGIN_INPUTS):
                origin_rows[number, place] = origin_rows[number - 1, place]
        else:
            unit = describe_origin(trace, origin, described, records)
            period, strength = hidden_period(trace, origin, unit, search)
            described[-3] = log_ratio(weigh_cycles(trace, origin, unit, weights), unit)
            described[-2], described[-1] = log_ratio(period, 20.0), strength
            level_forecasts(trace, origin, work, values[_LEVELS:])
            shift_forecasts(trace, origin, unit, work, values[_SHIFTS:], described[-9:])
            fit_lines(trace, origin, unit, window, seasons, lines, origin_rows[number, ORIGIN_INPUTS:])
        for column in range(steps.shape[1]):
            target, row = origin + steps[number, column] - 1, step_rows[number, column]
            for rule in range(_LEVELS):
                values[rule] = simple_forecast(trace, origin, target, RULES[rule, 0], RULES[rule, 1], RULES[rule, 2])
            zeros = short_forecasts(trace, origin, target, work, values[_SHORT:])
            like_forecasts(trace, origin, target, unit, weights, work, values[_LIKE:])
            trend_forecasts(trace, origin, target, period, values[_TRENDS:])
            line_forecasts(trace, origin, target, seasons, lines, values[_LINES:])
            if trace.long:
                long_forecasts(trace, origin, target, work, values[_LONG:])
                year_forecasts(trace, origin, target, values[_YEARS:])
            trials = _try_rules(trace, origin, target, unit, errors)
            start, step_unit = _starting_forecast(values, errors, unit)
            for place in range(CANDIDATES):
                row[place] = squash((values[place] - start) / step_unit)
            for rule in range(TESTED):
                row[CANDIDATES + rule] = 2 * log_ratio(errors[rule], step_unit)
            _describe_step(trace, origin, target, values, row[CANDIDATES + TESTED :])
            row[-3], row[-2], row[-1] = 2 * zeros, 1 - trials / _TRIALS, 2 * log_ratio(step_unit, unit)
            starts[number, column], units[number, column] = start, step_unit
    return origin_rows, step_rows, starts, units


@helper
def _try_rules(trace: Trace, origin: int, target: int, unit: float, errors: FloatArray) -> int:
    """Each tested rule's mean error at the same phase and step of earlier origins. Gives the number of trials."""
    cycles = (target - origin) // trace.short + 1
    stride, most = trace.short * max(1, cycles // 4), 0
    for rule in range(TESTED):
        total, weights, weight, count = 0.0, 0.0, 1.0, 0
        for trial in range(_TRIALS):
            lag = cycles * trace.short + trial * stride
            if lag >= origin:
                break
            tried = simple_forecast(trace, origin - lag, target - lag, RULES[rule, 0], RULES[rule, 1], RULES[rule, 2])
            miss = abs(trace.y[target - lag] - tried)
            if not np.isnan(miss):
                total, weights, count = total + weight * miss, weights + weight, count + 1
            weight *= 0.93
        doubt = 0.1 if count > 3 else 1.0
        errors[rule], most = (total + doubt * 2 * unit) / (weights + doubt), max(most, count)
    return most


@helper
def _starting_forecast(values: FloatArray, errors: FloatArray, unit: float) -> tuple[float, float]:
    total, start, error = 0.0, 0.0, 0.0
    for rule in range(TESTED):
        if np.isnan(values[rule]):
            errors[rule] = np.nan
            continue
        weight = (unit / errors[rule]) ** 4
        total, start, error = total + weight, start + weight * values[rule], error + weight * errors[rule]
    return start / total, 0.7 * error / total + 0.3 * unit


@helper
def _describe_step(trace: Trace, origin: int, target: int, values: FloatArray, out: FloatArray) -> None:
    step, short = target - origin + 1, trace.short
    since = step + trace.tallies[origin, tr.GAP]
    out[0], out[1], out[2] = log_ratio(since, 10.0), 2 / since, log_ratio(since, trace.block)
    out[3], out[4] = 2 / ((step - 1) // short + 1), ((step - 1) % short + 1) / short
    out[5] = min(step / trace.long, 2.0) if trace.long else 0.0
    out[6] = np.isnan(value_at(trace, target - short * ((step - 1) // short + 1), origin))
    for number, place in enumerate((3, 10, _LONG, _YEARS, _SHORT + 1)):
        out[7 + number] = np.isnan(values[place])
