"""The network's forecasts of a series seen in other ways. They err differently, so a blend often beats each.

The plain view leaves the drivers' effects in, since those are estimated with error. The phase view takes each hour of
the day, or each weekday, as a series of its own, and so reaches years back where the usual view sees months.
"""

from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray, IntArray
from chordcast.pool.deep.forecast import series_inputs
from chordcast.pool.deep.inputs import Inputs, inputs_at
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import COUNT, ROUGHNESS, Cycles, trace_of
from chordcast.pool.quantile_grid import PROBABILITIES
from chordcast.series import Series

_FEWEST_CYCLES = 14


def plain_knots(network: DeepNetwork, series: Series, origins: IntArray, steps: IntArray) -> FloatArray | None:
    """(origins * steps, PROBABILITIES) in the prepared series' units. None where nothing was removed."""
    if np.ptp(series.scale) == 0 and np.ptp(series.offset) == 0:
        return None
    length = len(series)
    whole = replace(series, values=series.offset[:length] + series.scale[:length] * series.values)
    targets = np.minimum(origins[:, None] + steps - 1, len(series.scale) - 1).reshape(-1, 1)
    knots = network.answer(series_inputs(whole, origins, steps, lifts=False))[1].reshape(len(targets), -1)
    return (knots - series.offset[targets]) / series.scale[targets]


def phase_knots(network: DeepNetwork, series: Series, origins: IntArray, steps: IntArray) -> FloatArray:
    """(origins * steps, PROBABILITIES), NaN where the target's phase has had too few points, or has never moved."""
    short, long, _ = Cycles.of(series.seasons)
    cycles, size = Cycles.of((long / short,)), np.abs(series.values).max() or 1.0
    starts = np.repeat(origins, steps.shape[1])
    targets = starts + steps.ravel() - 1
    phases = targets % short
    own_origins = np.maximum(-((phases - starts) // short), 0)
    own_steps = targets // short - own_origins + 1
    parts, places = [], []
    for phase in np.unique(phases[phases < len(series)]):
        trace, rows = trace_of(series.known[phase::short] / size, cycles), np.flatnonzero(phases == phase)
        tallies = trace.tallies[own_origins[rows]]
        places.append(rows := rows[(tallies[:, COUNT] >= _FEWEST_CYCLES) & (tallies[:, ROUGHNESS] > 0)])
        parts.append(inputs_at(trace, own_origins[rows], own_steps[rows, None]))
    knots = np.full((len(targets), len(PROBABILITIES)), np.nan)
    if any(map(len, places)):
        inputs = Inputs(*map(np.concatenate, zip(*parts, strict=True)))
        knots[np.concatenate(places)] = size * network.answer(inputs)[1][:, 0]
    return knots
