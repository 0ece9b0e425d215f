"""A network's output and gradient, computed for many cases at once so that every loop is a long vector.

Weights have shape (hidden units + 1, inputs + 2). A unit's row holds its input weights, its bias and its output
weight. The last row begins with the output's bias. The activation is x / sqrt(1 + x^2): a sigmoid that needs no
exponential, and so vectorises.
"""

import math

from chordcast.arrays import FloatArray, IntArray
from chordcast.numerics.jit import helper, kernel, vectorised
from chordcast.numerics.linear_algebra import add_multiple, copy_into, dot, fill


@vectorised
def _activate(values: FloatArray, slopes: FloatArray) -> None:
    for i in range(len(values)):
        scale = 1 / math.sqrt(1 + values[i] * values[i])
        values[i] *= scale
        slopes[i] = scale * scale * scale


@vectorised
def _scale_by(values: FloatArray, factors: FloatArray) -> None:
    for i in range(len(values)):
        values[i] *= factors[i]


@helper
def add_outputs(
    weights: FloatArray, inputs: FloatArray, share: float, units: FloatArray, slopes: FloatArray, total: FloatArray
) -> None:
    """Add `share` of the network's outputs to `total`. `inputs` has shape (inputs + 1, cases), and ends with ones."""
    count = len(inputs)
    add_multiple(total, share * weights[len(units), 0], inputs[count - 1])
    for unit in range(len(units)):
        fill(units[unit], 0.0)
        for i in range(count):
            add_multiple(units[unit], weights[unit, i], inputs[i])
        _activate(units[unit], slopes[unit])
        add_multiple(total, share * weights[unit, count], units[unit])


@helper
def backpropagate(
    weights: FloatArray, inputs: FloatArray, errors: FloatArray, units: FloatArray, slopes: FloatArray, out: FloatArray
) -> None:
    """Add the gradient of half the squared errors (target minus output) to `out`, just after `add_outputs`."""
    count = len(inputs)
    out[len(units), 0] -= dot(errors, inputs[count - 1])
    for unit in range(len(units)):
        out[unit, count] -= dot(errors, units[unit])
        _scale_by(slopes[unit], errors)
        for i in range(count):
            out[unit, i] -= weights[unit, count] * dot(slopes[unit], inputs[i])


@kernel
def run_paths(
    networks: FloatArray, lags: IntArray, values: FloatArray, inputs: FloatArray, units: FloatArray, slopes: FloatArray
) -> None:
    """`values` has shape (longest lag + horizon, paths): the history, then errors, to which forecasts are added."""
    for t in range(lags[len(lags) - 1], len(values)):
        for i in range(len(lags)):
            copy_into(inputs[i], values[t - lags[i]])
        for network in range(len(networks)):
            add_outputs(networks[network], inputs, 1 / len(networks), units, slopes, values[t])
